import { Field } from '../ui/Form'

export function CodeField({ hint = 'From your authenticator app, or a recovery code.', autoFocus = false }) {
  return <Field label="Code" name="totp" autoComplete="one-time-code" autoCapitalize="none" required {...{ hint, autoFocus }} />
}
