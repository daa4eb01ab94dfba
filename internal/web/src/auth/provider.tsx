import { useEffect, useState } from 'react'
import { navigate } from 'wouter/use-browser-location'
import { api, hasCode } from '../api/client'
import { useOne } from '../api/queries'
import { keepTokens } from '../api/session'
import type { Tokens } from '../api/types'
import { Button } from '../ui/Button'
import { Loading } from '../ui/Page'
import { attempt, messageOf } from '../ui/toast'
import { Gate } from './Gate'

const key = 'ambit.attempt'

interface Attempt {
  attempt: string
  from: string
  /** Whether it links the provider to the account that is signed in. */
  links?: boolean
}

export const useProviderName = () => useOne<{ oidc: string | null }>('/api/auth/methods').data?.oidc

/** The attempt stays in this tab, so only it can use the answer. */
export async function leaveForProvider({ reauthenticate = false, links = false }) {
  const { url, attempt } = await api<{ url: string; attempt: string }>('POST', '/api/auth/oidc/start', { reauthenticate })
  const from = location.pathname + location.search + location.hash
  sessionStorage.setItem(key, JSON.stringify({ attempt, from, links } satisfies Attempt))
  location.assign(url)
}

/** Shows only if the server has an identity provider. */
export function ProviderButton({ reauthenticate = false }) {
  const name = useProviderName()
  return name && <Button onClick={attempt(() => leaveForProvider({ reauthenticate }))}>Continue with {name}</Button>
}

async function finish() {
  const answer = new URLSearchParams(location.search)
  const kept = JSON.parse(sessionStorage.getItem(key) ?? 'null') as Attempt | null
  sessionStorage.removeItem(key)
  history.replaceState(null, '', location.pathname)
  if (!kept) throw new Error('This sign-in did not start in this tab.')
  if (!answer.has('code')) throw new Error(`The identity provider did not sign you in (${answer.get('error') ?? 'no reason given'}).`)
  const body = { attempt: kept.attempt, code: answer.get('code'), state: answer.get('state') }
  const invitation = /^\/invite#(.+)/.exec(kept.from)?.[1]
  if (kept.links) await api('POST', '/api/auth/oidc/link', body)
  else keepTokens(await api<Tokens>('POST', '/api/auth/oidc/finish', { ...body, invitation }))
  navigate(invitation && (await isUsedUp(invitation)) ? '/' : kept.from, { replace: true })
}

/** A new account has accepted its invitation already. */
const isUsedUp = (invitation: string) =>
  api('GET', `/api/invites/${encodeURIComponent(invitation)}`).then(
    () => false,
    (error) => hasCode(error, 'not_found'),
  )

export function ProviderAnswer() {
  const [error, setError] = useState<unknown>()
  useEffect(() => void finish().catch(setError), [])
  if (!error) return <Loading />
  return (
    <Gate title="Not signed in" about={messageOf(error)}>
      <Button onClick={() => navigate('/', { replace: true })}>Try again</Button>
    </Gate>
  )
}
