/** A seeded source of choices, for property tests. */
export function chooser(seed: number) {
  const below = (n: number) => Math.floor(((seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32) * n)
  const oneOf = <T>(choices: readonly T[]) => choices[below(choices.length)] as T
  return { below, oneOf, several: (choices: string[], most: number) => Array.from({ length: below(most + 1) }, () => oneOf(choices)) }
}
