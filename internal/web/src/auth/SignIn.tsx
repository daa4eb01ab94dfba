import { useState } from 'react'
import { hasCode } from '../api/client'
import { Field, Form, type Values } from '../ui/Form'
import { signIn } from './account'
import { CodeField } from './CodeField'
import { Gate } from './Gate'
import { ProviderButton } from './provider'

export function SignIn({ about }: { about?: string }) {
  return (
    <Gate title="Sign in to Ambit" about={about}>
      <SignInForm />
    </Gate>
  )
}

export function SignInForm() {
  const [needsCode, setNeedsCode] = useState(false)
  async function submit(form: Values) {
    try {
      await signIn(form.text('username'), form.text('password'), form.text('totp'))
    } catch (error) {
      if (!hasCode(error, 'totp_required')) throw error
      setNeedsCode(true)
    }
  }
  return (
    <>
      <Form confirm="Sign in" act={submit}>
        <Field label="Username or e-mail" name="username" autoComplete="username" autoCapitalize="none" autoFocus required />
        <Field label="Password" name="password" type="password" autoComplete="current-password" required />
        {needsCode && <CodeField autoFocus />}
      </Form>
      <ProviderButton />
    </>
  )
}
