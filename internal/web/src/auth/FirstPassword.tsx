import { changePassword } from '../api/client'
import { useMe } from '../api/queries'
import { Button } from '../ui/Button'
import { Field, Form, NewPassword } from '../ui/Form'
import { attempt } from '../ui/toast'
import { signOut } from './account'
import { CodeField } from './CodeField'
import { Gate } from './Gate'

export function PasswordForm({ onDone }: { onDone?: () => void }) {
  const { username, hasTotp } = useMe()
  return (
    <Form
      confirm="Change password"
      act={async (form) => {
        if (form.text('newPassword') !== form.text('repeated')) throw new Error('The two new passwords differ.')
        await changePassword(username, form.text('currentPassword'), form.text('newPassword'), form.text('totp'))
        form.reset()
        onDone?.()
      }}
    >
      <input hidden readOnly autoComplete="username" value={username} />
      <Field label="Current password" name="currentPassword" type="password" autoComplete="current-password" required />
      <NewPassword />
      <Field label="Repeat it" name="repeated" type="password" autoComplete="new-password" required />
      {hasTotp && <CodeField />}
    </Form>
  )
}

export function FirstPassword() {
  return (
    <Gate title="Choose your password" about="This account still has the password that every new server starts with.">
      <PasswordForm />
      <Button look="quiet" onClick={attempt(() => signOut())}>
        Sign out
      </Button>
    </Gate>
  )
}
