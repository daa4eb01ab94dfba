import { Download } from 'lucide-react'
import type { ReactNode } from 'react'
import { api } from '../api/client'
import { download } from '../api/files'
import { useOne, usePeople } from '../api/queries'
import type { Level } from '../api/types'
import { levelNames } from '../sharing/Path'
import { Readers, type Reader } from '../sharing/Who'
import { ask } from '../ui/ask'
import { Avatar } from '../ui/Avatar'
import { Button } from '../ui/Button'
import { Menu } from '../ui/Menu'
import { Loaded, Row, Section } from '../ui/Page'
import { Picker } from '../ui/Picker'
import { attempt } from '../ui/toast'
import { count, formatMoment, pathOf, titled } from '../ui/words'

interface Grant {
  resource: string
  title: string
  granteeId: string
  granteeName: string
  granteeType: string
  permission: string
  expiresAt: string | null
}

interface Findings {
  visibility: string
  people: (Reader & { role: string; isActive: boolean })[]
  guests: Grant[]
  expiringGrants: Grant[]
  publicNotebooks: { id: string; title: string }[]
  privateNotes: { id: string; authorId: string | null; outsiders?: number }[]
}

function Part({ title, about, rows }: { title: string; about: string; rows: ReactNode[] }) {
  return (
    <Section title={title} about={about}>
      {rows.length ? <ul className="rows">{rows}</ul> : <p className="none">None</p>}
    </Section>
  )
}

function grantRow({ resource, title, granteeId, granteeName, granteeType, permission, expiresAt }: Grant) {
  return (
    <Row
      key={resource + granteeId}
      lead={<Avatar id={granteeId} name={granteeName} isGroup={granteeType === 'group'} />}
      title={`${granteeName} on “${title}”`}
      href={pathOf(resource)}
      detail={[granteeType === 'did' && 'Waits for their first sign-in', expiresAt && `Until ${formatMoment(expiresAt)}`]
        .filter(Boolean)
        .join(' · ')}
    >
      {levelNames[permission as Level] ?? titled(permission)}
    </Row>
  )
}

export function Review({ workspaceId }: { workspaceId: string }) {
  const path = `/api/workspaces/${workspaceId}/access-review`
  const { people, nameOf } = usePeople()
  const nameKeeper = (noteId: string) =>
    ask({
      title: 'Name a new keeper',
      confirm: 'Confirm',
      body: (
        <>
          <p>This works only once the note’s keeper is gone, and is recorded in the audit log.</p>
          <Picker label="Keeper" name="userId" candidates={people.map(({ id, username }) => ({ value: id, label: username }))} />
        </>
      ),
      act: (form) => api('POST', `/api/notes/${noteId}/keeper`, { userId: form.text('userId') }),
    })
  const trash = (noteId: string) =>
    ask({
      title: 'Move the private note to the trash?',
      confirm: 'Move to the trash',
      isDangerous: true,
      act: () => api('DELETE', `/api/notes/${noteId}`),
    })
  const csv = (
    <Button icon={Download} onClick={attempt(() => download(`${path}?format=csv`, 'access-review.csv'))}>
      CSV
    </Button>
  )

  return (
    <Loaded query={useOne<Findings>(path)}>
      {(found) => (
        <>
          <Section title="People" about={`Everyone with a role. Visibility: ${titled(found.visibility).toLowerCase()}.`} actions={csv}>
            <Readers readers={found.people} levelOf={({ role, isActive }) => titled(role) + (isActive ? '' : ' (deactivated)')} />
          </Section>
          <Part title="Guests" about="Shares that let in somebody who is no member." rows={found.guests.map(grantRow)} />
          <Part title="Expiring shares" about="The soonest first." rows={found.expiringGrants.map(grantRow)} />
          <Part
            title="Public notebooks"
            about="Anyone can read these without signing in."
            rows={found.publicNotebooks.map(({ id, title }) => (
              <Row key={id} title={title} href={`/notebooks/${id}`} />
            ))}
          />
          <Part
            title="Private notes"
            about="Being an admin does not open these."
            rows={found.privateNotes.map(({ id, authorId, outsiders }) => (
              <Row key={id} title={`A private note by ${nameOf(authorId)}`} detail={id}>
                {outsiders && <span className="badge medium">Shared with {count(outsiders, 'guest')}</span>}
                <Menu
                  label={`Actions on ${id}`}
                  items={[
                    { label: 'Name a new keeper', act: () => nameKeeper(id) },
                    { label: 'Delete', isDangerous: true, act: () => trash(id) },
                  ]}
                />
              </Row>
            ))}
          />
        </>
      )}
    </Loaded>
  )
}
