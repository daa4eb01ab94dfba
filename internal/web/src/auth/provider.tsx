import { useEffect, useState } from 'react'
import { navigate } from 'wouter/use-browser-location'
import { api } from '../api/client'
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
}

/** Leaves for the identity provider, if the server has one. The attempt stays in this tab, so only it can use the answer. */
export function ProviderButton({ reauthenticate = false }) {
  const name = useOne<{ oidc: string | null }>('/api/auth/methods').data?.oidc
  const leave = attempt(async () => {
    const { url, attempt } = await api<{ url: string; attempt: string }>('POST', '/api/auth/oidc/start', { reauthenticate })
    sessionStorage.setItem(key, JSON.stringify({ attempt, from: location.pathname + location.search + location.hash } satisfies Attempt))
    location.assign(url)
  })
  return name && <Button onClick={leave}>Continue with {name}</Button>
}

async function finish() {
  const answer = new URLSearchParams(location.search)
  const kept = JSON.parse(sessionStorage.getItem(key) ?? 'null') as Attempt | null
  sessionStorage.removeItem(key)
  history.replaceState(null, '', location.pathname)
  if (!kept) throw new Error('This sign-in did not start in this tab.')
  if (!answer.has('code')) throw new Error(`The identity provider did not sign you in (${answer.get('error') ?? 'no reason given'}).`)
  keepTokens(
    await api<Tokens>('POST', '/api/auth/oidc/finish', { attempt: kept.attempt, code: answer.get('code'), state: answer.get('state') }),
  )
  navigate(kept.from, { replace: true })
}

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
