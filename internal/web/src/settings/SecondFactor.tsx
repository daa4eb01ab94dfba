import { api } from '../api/client'
import { keepUser } from '../api/session'
import type { User } from '../api/types'
import { CodeField } from '../auth/CodeField'
import { ask } from '../ui/ask'
import { Button } from '../ui/Button'
import { Section } from '../ui/Page'
import { showOnce } from '../ui/Secret'
import { attempt } from '../ui/toast'
import { count } from '../ui/words'

const refreshUser = async () => keepUser(await api<User>('GET', '/api/auth/me'))

async function showRecoveryCodes(path: string, body?: object) {
  const { recoveryCodes } = await api<{ recoveryCodes: string[] }>('POST', path, body)
  showOnce(
    'Keep these somewhere safe',
    'Recovery codes',
    recoveryCodes.join('\n'),
    'Each stands in for one code. They are not shown again.',
  )
  await refreshUser()
}

async function turnOn() {
  const { secret, qrCode } = await api<{ secret: string; qrCode: string }>('POST', '/api/auth/totp')
  const picture = URL.createObjectURL(new Blob([Uint8Array.from(atob(qrCode), (byte) => byte.charCodeAt(0))], { type: 'image/png' }))
  await ask({
    title: 'Set up an authenticator app',
    confirm: 'Turn on',
    body: (
      <>
        <img className="qr" src={picture} alt="A QR code to scan with the app" />
        <p>
          Or enter this key: <code data-testid="secret">{secret}</code>
        </p>
        <CodeField hint="The one that the app shows now. Your other devices are signed out." />
      </>
    ),
    act: (form) => showRecoveryCodes('/api/auth/totp/confirm', { totp: form.text('totp') }),
  })
  URL.revokeObjectURL(picture)
}

export function turnOffSecondFactor(userId: string) {
  return ask({
    title: 'Turn the second factor off?',
    body: 'The password alone will then sign in.',
    confirm: 'Turn off',
    isDangerous: true,
    act: () => api('DELETE', `/api/users/${userId}/totp`).then(refreshUser),
  })
}

export function SecondFactor({ me }: { me: User }) {
  const renew = () =>
    ask({
      title: 'Replace your recovery codes?',
      body: 'The present ones stop working.',
      confirm: 'Replace',
      act: () => showRecoveryCodes('/api/auth/totp/recovery-codes'),
    })
  if (!me.hasTotp) {
    return (
      <Section
        title="Second factor"
        about="Ask for a code from an authenticator app at each sign-in."
        actions={<Button onClick={attempt(turnOn)}>Set up</Button>}
      />
    )
  }
  return (
    <Section title="Second factor" about={`On, with ${count(me.recoveryCodesLeft, 'recovery code')} left.`}>
      <div className="row">
        <Button onClick={() => void renew()}>New recovery codes</Button>
        <Button onClick={() => void turnOffSecondFactor(me.id)}>Turn off</Button>
      </div>
    </Section>
  )
}
