import { keepSession, keepTokens, storedSession } from './session'
import type { List, Tokens } from './types'

export class ApiError extends Error {
  constructor(
    /** 0 if no answer came. */
    readonly status: number,
    readonly code: string,
    detail: string,
  ) {
    super(detail)
  }
}

export const hasCode = (error: unknown, code: string) => error instanceof ApiError && error.code === code

/** A refusal is the server's decision, which trying again does not change. */
export const isRefusal = (error: unknown) => error instanceof ApiError && error.status >= 400 && error.status < 500

/** The shell fills this in with a dialog. It resolves to whether the user proved themselves. */
export const elevation = { ask: () => Promise.resolve(false) }

const renewalMargin = 60_000

interface Options {
  body?: unknown
  signal?: AbortSignal
}

async function send(method: string, path: string, { body, signal }: Options, token?: string): Promise<Response> {
  const headers: HeadersInit = token ? { Authorization: `Bearer ${token}` } : {}
  const payload = body === undefined || body instanceof FormData ? body : JSON.stringify(body)
  // Files too stay out of the browser's cache, which signing out cannot clear.
  const response = await fetch(path, { method, headers, body: payload, signal, cache: 'no-store' }).catch(() => {
    throw new ApiError(0, 'offline', 'The server cannot be reached. This needs a connection.')
  })
  if (response.ok) return response
  const problem = (await response.json().catch(() => ({}))) as { code?: string; detail?: string }
  throw new ApiError(response.status, problem.code ?? 'unavailable', problem.detail ?? `The server answered ${response.status}.`)
}

let renewing: Promise<void> | undefined

/** A refresh token works once, and a second use ends the session, so tabs take turns and look before they use it. */
function renew(spent: string): Promise<void> {
  const trade = async () => {
    const tokens = storedSession()?.tokens
    if (tokens?.access !== spent) return
    const isStillOurs = () => storedSession()?.tokens?.refresh === tokens.refresh
    try {
      const renewed = (await (await send('POST', '/api/auth/refresh', { body: { refreshToken: tokens.refresh } })).json()) as Tokens
      if (isStillOurs()) keepTokens(renewed)
    } catch (error) {
      if (hasCode(error, 'invalid_refresh_token') && isStillOurs()) keepSession(null)
      throw error
    }
  }
  return (renewing ??= inTurn(trade).finally(() => (renewing = undefined)))
}

async function inTurn(work: () => Promise<void>) {
  if (!('locks' in navigator)) return work()
  await navigator.locks.request('ambit.renewal', async () => {
    // Another tab's write to localStorage can arrive after its lock does.
    await new Promise((resolve) => setTimeout(resolve, 50))
    await work()
  })
}

/** The change ends every session, so this device signs in again before any tab takes that for a sign-out. A code works only once. */
export async function changePassword(username: string, currentPassword: string, newPassword: string, totp: string) {
  const token = await accessToken()
  const changing = inTurn(async () => {
    await send('PUT', '/api/auth/password', { body: { currentPassword, newPassword, totp } }, token)
    if (totp) return keepSession(null)
    keepTokens((await (await send('POST', '/api/auth/login', { body: { username, password: newPassword } })).json()) as Tokens)
  })
  renewing = changing.catch(() => {}).finally(() => (renewing = undefined))
  await changing
}

/** Returns an access token with time left on it, or none for a visitor and in single-user mode. */
export async function accessToken(): Promise<string | undefined> {
  const tokens = storedSession()?.tokens
  if (tokens && tokens.expiresAt - Date.now() < renewalMargin) await renew(tokens.access)
  return storedSession()?.tokens?.access
}

export async function request(method: string, path: string, options: Options = {}): Promise<Response> {
  const userId = storedSession()?.user.id
  const attempt = async (token?: string) => {
    // What one user began must not go on as another who has signed in since.
    if (storedSession()?.user.id !== userId) throw new ApiError(401, 'unauthenticated', 'You have been signed out.')
    return send(method, path, options, token)
  }
  const token = await accessToken()
  try {
    return await attempt(token)
  } catch (error) {
    if (hasCode(error, 'token_expired') || hasCode(error, 'unauthenticated')) {
      if (token) await renew(token)
      else if (userId && storedSession()?.user.id === userId) keepSession(null)
      else throw error
    } else if (!hasCode(error, 'elevation_required') || !(await elevation.ask())) {
      throw error
    }
    return attempt(await accessToken())
  }
}

export async function api<T = void>(method: string, path: string, body?: unknown, signal?: AbortSignal): Promise<T> {
  const response = await request(method, path, { body, signal })
  return (response.status === 204 ? undefined : await response.json()) as T
}

export const get = <T>(path: string, signal?: AbortSignal) => api<T>('GET', path, undefined, signal)

export function withQuery(path: string, parameters: Record<string, string | number | null | undefined>): string {
  const given = Object.entries(parameters).flatMap(([name, value]) => (value ? [[name, String(value)]] : []))
  return given.length ? `${path}${path.includes('?') ? '&' : '?'}${new URLSearchParams(given)}` : path
}

/** Follows a list to its end. */
export async function getAll<T>(path: string, limit = 1000): Promise<T[]> {
  let items: T[] = []
  let cursor: string | null = null
  do {
    const page: List<T> = await get(withQuery(path, { limit, cursor }))
    items = items.concat(page.items)
    cursor = page.nextCursor
  } while (cursor)
  return items
}

export function newId(): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(24)), (byte) => (byte % 32).toString(32)).join('')
}
