/** Returns the fields that the user changed in a form. Sending the others would undo what somebody else has changed since it opened. */
export function changedFields<T extends object>(fields: T, opened?: Partial<Record<keyof T, unknown>>): Partial<T> {
  const isChanged = ([name, value]: [string, unknown]) => JSON.stringify(value) !== JSON.stringify(opened?.[name as keyof T])
  return Object.fromEntries(Object.entries(fields).filter(isChanged)) as Partial<T>
}
