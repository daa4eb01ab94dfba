import { useState } from 'react'
import { navigate, useLocationProperty } from 'wouter/use-browser-location'
import { api, hasCode } from '../api/client'
import { useOne } from '../api/queries'
import type { User } from '../api/types'
import { Button } from '../ui/Button'
import { Field, Form, NewPassword } from '../ui/Form'
import { Loading } from '../ui/Page'
import { messageOf } from '../ui/toast'
import { signIn } from './account'
import { Gate } from './Gate'
import { ProviderButton } from './provider'
import { SignInForm } from './SignIn'

interface Offer {
  workspaceName: string
  role: string
  senderName: string
}

/** The token follows the #, so opening the link does not send it. */
export function Invitation({ user }: { user?: User }) {
  const token = useLocationProperty(() => location.hash.slice(1))
  const path = `/api/invites/${encodeURIComponent(token || 'none')}`
  const { data: offer, error } = useOne<Offer>(path)
  const [hasAccount, setHasAccount] = useState(false)

  async function accept(signup?: { username: string; password: string }) {
    const { workspaceId } = await api<{ workspaceId: string }>('POST', `${path}/accept`, signup)
    if (signup) await signIn(signup.username, signup.password)
    navigate(`/workspaces/${workspaceId}`, { replace: true })
  }

  if (hasCode(error, 'account_required')) {
    return (
      <Gate title="You are invited" about="Sign in to see the invitation. It cannot create an account.">
        <SignInForm />
      </Gate>
    )
  }
  if (!offer) {
    return error ? (
      <Gate title="This invitation does not open" about={messageOf(error)}>
        <Button onClick={() => navigate('/')}>Go to Ambit</Button>
      </Gate>
    ) : (
      <Gate title="Invitation">
        <Loading />
      </Gate>
    )
  }
  const offered = `${offer.senderName} invites you to “${offer.workspaceName}” as ${offer.role}.`
  if (user) {
    return (
      <Gate title="You are invited" about={`${offered} You are signed in as ${user.username}.`}>
        <Form confirm="Accept the invitation" act={() => accept()} />
        <Button look="quiet" onClick={() => navigate('/')}>
          Not now
        </Button>
      </Gate>
    )
  }
  return (
    <Gate title="You are invited" about={`${offered} ${hasAccount ? 'Sign in' : 'Create an account'} to join.`}>
      {hasAccount ? (
        <SignInForm />
      ) : (
        <Form
          confirm="Create account and join"
          act={(form) => accept({ username: form.text('username'), password: form.text('password') })}
        >
          <Field label="Username" name="username" autoComplete="username" autoCapitalize="none" autoFocus required />
          <NewPassword label="Password" name="password" />
        </Form>
      )}
      {!hasAccount && <ProviderButton />}
      <Button look="quiet" onClick={() => setHasAccount(!hasAccount)}>
        {hasAccount ? 'I need an account' : 'I have an account'}
      </Button>
    </Gate>
  )
}
