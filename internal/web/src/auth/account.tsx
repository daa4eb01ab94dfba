import { api, elevation } from '../api/client'
import { save } from '../api/files'
import { keepSession, keepTokens } from '../api/session'
import type { Tokens } from '../api/types'
import type { Copy } from '../copy/copy'
import { transact } from '../copy/database'
import { ask } from '../ui/ask'
import { Button } from '../ui/Button'
import { Field } from '../ui/Form'
import { count } from '../ui/words'

export async function signIn(username: string, password: string) {
  keepTokens(await api<Tokens>('POST', '/api/auth/login', { username, password }))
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

elevation.ask = () =>
  ask({
    title: 'Confirm that it is you',
    confirm: 'Continue',
    body: (
      <Field label="Password" name="password" type="password" autoComplete="current-password" hint="It holds for 15 minutes." required />
    ),
    act: (form) => api('POST', '/api/auth/elevate', { password: form.text('password') }),
  })
