import { api } from '../api/client'
import { askAgain, useOne } from '../api/queries'
import { leaveForProvider, useProviderName } from '../auth/provider'
import { Button } from '../ui/Button'
import { Section } from '../ui/Page'
import { attempt } from '../ui/toast'

const path = '/api/auth/oidc/link'

export function ProviderLink() {
  const name = useProviderName()
  const link = useOne<{ isLinked: boolean }>(!!name && path).data
  if (!name || !link) return null
  const action = link.isLinked ? (
    <Button onClick={attempt(() => api('DELETE', path).then(askAgain))}>Unlink</Button>
  ) : (
    <Button onClick={attempt(() => leaveForProvider({ reauthenticate: true, links: true }))}>Link</Button>
  )
  const about = link.isLinked
    ? `You can sign in with ${name}. Unlinking also takes you out of its groups.`
    : `Link your account to sign in with ${name}. That asks for no second factor here.`
  return <Section title="Single sign-on" about={about} actions={action} />
}
