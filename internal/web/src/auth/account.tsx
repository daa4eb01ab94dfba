import { api, elevation } from '../api/client'
import { save } from '../api/files'
import { keepSession, keepTokens, session } from '../api/session'
import type { Tokens } from '../api/types'
import type { Copy } from '../copy/copy'
import { transact } from '../copy/database'
import { ask } from '../ui/ask'
import { Button } from '../ui/Button'
import { Field } from '../ui/Form'
import { count } from '../ui/words'
import { CodeField } from './CodeField'
import { ProviderButton } from './provider'

export async function signIn(username: string, password: string, totp?: string) {
  keepTokens(await api<Tokens>('POST', '/api/auth/login', { username, password, totp }))
}

export async function signOut(copy?: Copy) {
  if (copy && !(await mayDiscardUnsent(copy))) return
  await api('POST', '/api/auth/logout', undefined, AbortSignal.timeout(3000)).catch(() => {})
  // With nothing unsent left, the end of the session takes the whole database.
  if (copy) await transact(copy.db, (tx) => Promise.all([...tx.objectStoreNames].map((name) => tx.objectStore(name).clear())))
  keepSession(null)
}

async function mayDiscardUnsent({ db }: Copy): Promise<boolean> {
  const edits = [...(await db.getAll('queue')), ...(await db.getAll('returned'))].map(({ title, patch }) => ({ title, ...patch }))
  const unsent = [...edits, ...(await db.getAll('drafts'))]
  const asText = () => unsent.map((edit) => `# ${edit.title}\n\n${edit.content ?? JSON.stringify(edit)}\n`).join('\n')
  return (
    !unsent.length ||
    ask({
      title: 'Sign out and lose edits?',
      confirm: 'Sign out',
      isDangerous: true,
      body: (
        <>
          <p>This device has {count(unsent.length, 'edit')} that the server does not. Signing out clears the device.</p>
          <Button onClick={() => save(asText(), 'unsent-edits.md')}>Download them</Button>
        </>
      ),
    })
  )
}

elevation.ask = () => {
  const { hasPassword = true, hasTotp = false } = session.get()?.user ?? {}
  return ask({
    title: 'Confirm that it is you',
    confirm: hasPassword ? 'Continue' : undefined,
    body: hasPassword ? (
      <>
        <Field label="Password" name="password" type="password" autoComplete="current-password" hint="It holds for 15 minutes." required />
        {hasTotp && <CodeField />}
      </>
    ) : (
      <>
        <p>Sign in again, and then repeat what you were doing. It holds for 15 minutes.</p>
        <ProviderButton reauthenticate />
      </>
    ),
    act: (form) => api('POST', '/api/auth/elevate', { password: form.text('password'), totp: form.text('totp') }),
  })
}
