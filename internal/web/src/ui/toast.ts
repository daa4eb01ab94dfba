import { Store } from './store'

export interface Toast {
  id: number
  text: string
  kind: 'passing' | 'lasting' | 'error'
  action?: { label: string; act: () => void }
}

export const toasts = new Store<Toast[]>([])

let lastId = 0

/** Returns a function that takes the message away. */
export function toast(text: string, kind: Toast['kind'] = 'passing', action?: Toast['action']) {
  const id = ++lastId
  const dismiss = () => toasts.set(toasts.get().filter((shown) => shown.id !== id))
  const once = action && { ...action, act: () => [dismiss(), action.act()] }
  toasts.set([...toasts.get().filter((shown) => shown.text !== text), { id, text, kind, action: once }])
  if (kind !== 'lasting') setTimeout(dismiss, kind === 'error' || action ? 8000 : 3000)
  return dismiss
}

/** The server's details are clauses, which this makes into sentences. */
export function messageOf(error: unknown): string {
  const text = error instanceof Error ? error.message : String(error)
  return text.charAt(0).toUpperCase() + text.slice(1) + (/[.!?]$/.test(text) ? '' : '.')
}

export function reportError(error: unknown) {
  toast(messageOf(error), 'error')
}

/** Makes an event handler of work that may fail. */
export function attempt<A extends unknown[]>(work: (...args: A) => unknown) {
  return (...args: A) => void (async () => await work(...args))().catch(reportError)
}

export async function copyText(text: string) {
  if (!navigator.clipboard) throw new Error('This browser copies only over HTTPS. Select the text instead.')
  await navigator.clipboard.writeText(text)
  toast('Copied')
}
