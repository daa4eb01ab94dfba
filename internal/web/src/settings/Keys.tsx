import { KeyRound } from 'lucide-react'
import { api } from '../api/client'
import { useAll } from '../api/queries'
import { ask } from '../ui/ask'
import { Button } from '../ui/Button'
import { Choice, Field, type Option } from '../ui/Form'
import { Loaded, Row, Section } from '../ui/Page'
import { showOnce } from '../ui/Secret'
import { titled, When } from '../ui/words'

interface Key {
  id: string
  name: string
  scope: string
  expiresAt: string | null
  lastUsedAt: string | null
}

const scopes: Option[] = [
  ['read', 'Read'],
  ['write', 'Read and write'],
  ['admin', 'Also manage members and accounts'],
]

function createKey() {
  return ask({
    title: 'New API key',
    confirm: 'Create',
    body: (
      <>
        <Field label="Name" name="name" required />
        <Choice label="Scope" name="scope" options={scopes} />
        <Field label="Until (optional)" name="until" type="date" />
      </>
    ),
    async act(form) {
      const { key } = await api<{ key: string }>('POST', '/api/auth/keys', {
        name: form.text('name'),
        scope: form.text('scope'),
        expiresAt: form.endOfDay('until'),
      })
      showOnce('Your new key', 'API key', key, 'It is not shown again. Send it as Authorization: Bearer.')
    },
  })
}

const revoke = ({ id, name }: Key) =>
  ask({
    title: `Revoke ${name}?`,
    body: 'What uses it stops working.',
    confirm: 'Revoke',
    isDangerous: true,
    act: () => api('DELETE', `/api/auth/keys/${id}`),
  })

export function Keys() {
  return (
    <Section
      title="API keys"
      about="A key lets a program act as you, with no more than your access."
      actions={
        <Button look="primary" onClick={() => void createKey()}>
          New key
        </Button>
      }
    >
      <Loaded query={useAll<Key>('/api/auth/keys')}>
        {(keys) => (
          <ul className="rows">
            {keys.map((key) => (
              <Row
                key={key.id}
                lead={<KeyRound size={16} className="item-icon" />}
                title={key.name}
                detail={
                  <>
                    {titled(key.scope)} · Last use: <When time={key.lastUsedAt} /> · Expiry: <When time={key.expiresAt} />
                  </>
                }
              >
                <Button onClick={() => void revoke(key)}>Revoke</Button>
              </Row>
            ))}
            {!keys.length && <li className="none">None yet</li>}
          </ul>
        )}
      </Loaded>
    </Section>
  )
}
