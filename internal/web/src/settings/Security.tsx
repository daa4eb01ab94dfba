import { Monitor } from 'lucide-react'
import { api } from '../api/client'
import { askAgain, useAll, useMe } from '../api/queries'
import { PasswordForm } from '../auth/FirstPassword'
import { Button } from '../ui/Button'
import { Loaded, Row, Section } from '../ui/Page'
import { attempt, toast } from '../ui/toast'
import { When } from '../ui/words'
import { ProviderLink } from './ProviderLink'
import { SecondFactor } from './SecondFactor'

interface Device {
  id: string
  device: string
  address: string
  lastUsedAt: string
  isCurrent: boolean
}

const end = attempt(async (...devices: Device[]) => {
  for (const { id } of devices) await api('DELETE', `/api/auth/sessions/${id}`)
  await askAgain()
})

export function Security() {
  const me = useMe()
  const devices = useAll<Device>('/api/auth/sessions')
  const others = devices.data?.filter((device) => !device.isCurrent) ?? []
  return (
    <>
      {me.hasPassword && (
        <>
          <Section title="Password" about="Changing it signs out your other devices.">
            <PasswordForm onDone={() => toast('Password changed')} />
          </Section>
          <SecondFactor me={me} />
          <ProviderLink />
        </>
      )}
      <Section title="Sessions" actions={others.length > 1 && <Button onClick={() => end(...others)}>End all others</Button>}>
        <Loaded query={devices}>
          {(all) => (
            <ul className="rows">
              {all.map((device) => (
                <Row
                  key={device.id}
                  lead={<Monitor size={16} className="item-icon" />}
                  title={device.device || 'Unknown device'}
                  detail={
                    <>
                      {device.address} · used <When time={device.lastUsedAt} />
                    </>
                  }
                >
                  {device.isCurrent ? <span className="badge accent">This device</span> : <Button onClick={() => end(device)}>End</Button>}
                </Row>
              ))}
            </ul>
          )}
        </Loaded>
      </Section>
    </>
  )
}
