import { Store } from '../ui/store'
import type { Tokens, User } from './types'

export interface Session {
  user: User
  /** Absent in single-user mode. */
  tokens?: { access: string; refresh: string; expiresAt: number }
}

const key = 'ambit.session'

/** Reads what any tab stored last. */
export function storedSession(): Session | null {
  return JSON.parse(localStorage.getItem(key) ?? 'null') as Session | null
}

export const session = new Store(storedSession())

addEventListener('storage', () => session.set(storedSession()))

export function keepSession(next: Session | null) {
  if (next) localStorage.setItem(key, JSON.stringify(next))
  else localStorage.removeItem(key)
  session.set(next)
}

export function keepTokens({ user, token, refreshToken, expiresIn }: Tokens) {
  keepSession({ user, tokens: { access: token, refresh: refreshToken, expiresAt: Date.now() + expiresIn * 1000 } })
}

export function keepUser(user: User) {
  const current = storedSession()
  if (current?.user.id === user.id) keepSession({ ...current, user })
}
