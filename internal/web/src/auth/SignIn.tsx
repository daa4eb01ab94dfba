import { Field, Form } from '../ui/Form'
import { signIn } from './account'
import { Gate } from './Gate'

export function SignIn({ about }: { about?: string }) {
  return (
    <Gate title="Sign in to Ambit" about={about}>
      <SignInForm />
    </Gate>
  )
}

export function SignInForm() {
  return (
    <Form confirm="Sign in" act={(form) => signIn(form.text('username'), form.text('password'))}>
      <Field label="Username or e-mail" name="username" autoComplete="username" autoCapitalize="none" autoFocus required />
      <Field label="Password" name="password" type="password" autoComplete="current-password" required />
    </Form>
  )
}
