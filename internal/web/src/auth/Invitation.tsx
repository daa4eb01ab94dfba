import { useState } from 'react'
import { navigate } from 'wouter/use-browser-location'
import { api } from '../api/client'
import type { User } from '../api/types'
import { Button } from '../ui/Button'
import { Field, Form, NewPassword } from '../ui/Form'
import { signIn } from './account'
import { Gate } from './Gate'
import { SignInForm } from './SignIn'

/** The token follows the #, which no server or proxy sees. */
export const invitationLink = (token: string) => `${location.origin}/invite#${token}`

export function Invitation({ user }: { user?: User }) {
  const [hasAccount, setHasAccount] = useState(false)

  async function accept(signup?: { username: string; password: string }) {
    const path = `/api/invites/${encodeURIComponent(location.hash.slice(1) || 'none')}/accept`
    const { workspaceId } = await api<{ workspaceId: string }>('POST', path, signup)
    if (signup) await signIn(signup.username, signup.password)
    navigate(`/workspaces/${workspaceId}`, { replace: true })
  }

  if (user) {
    return (
      <Gate title="You are invited" about={`Accept to join the workspace as ${user.username}.`}>
        <Form confirm="Accept the invitation" act={() => accept()} />
        <Button look="quiet" onClick={() => navigate('/')}>
          Not now
        </Button>
      </Gate>
    )
  }
  return (
    <Gate title="You are invited" about={hasAccount ? 'Sign in to join the workspace.' : 'Create an account to join the workspace.'}>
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
      <Button look="quiet" onClick={() => setHasAccount(!hasAccount)}>
        {hasAccount ? 'I need an account' : 'I have an account'}
      </Button>
    </Gate>
  )
}
