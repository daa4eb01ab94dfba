import { X } from 'lucide-react'
import { useGroups, useMe, usePeople } from '../api/queries'
import type { Member } from '../api/types'
import { Avatar } from '../ui/Avatar'
import { IconButton } from '../ui/Button'
import { Choice, Field, Form, Options, type Option } from '../ui/Form'
import { Row } from '../ui/Page'
import { Picker } from '../ui/Picker'
import { attempt } from '../ui/toast'
import { formatMoment, titled } from '../ui/words'
import { confirmChange, type Change } from './Preview'

export interface Party {
  type: Member['type']
  id: string
}

/** How one kind of thing is given to users and groups: a note, a notebook, a workspace or a group. */
export interface Giving {
  verb: string
  /** Those that the user may give. A group has none. */
  roles: Option[]
  firstRole?: string
  mayExpire?: boolean
  give(party: Party, role: string, expiresAt?: string): Change
  take(member: Member): Change
}

export const partyBody = ({ type, id }: Party) => ({ [type === 'did' ? type : `${type}Id`]: id })

const nameOf = (member: Member) => member.username ?? member.groupName ?? member.id

export function AddHolder({ giving, includesMe }: { giving: Giving; includesMe?: boolean }) {
  const me = useMe()
  const people = usePeople().people.filter((person) => includesMe || person.id !== me.id)
  const groups = useGroups().data ?? []
  const candidates = [
    ...people.map(({ id, username }) => ({ value: `user:${id}`, label: username, lead: <Avatar id={id} name={username} /> })),
    ...groups.map(({ id, groupName }) => ({
      value: `group:${id}`,
      label: groupName,
      lead: <Avatar id={id} name={groupName} isGroup />,
      detail: 'Group',
    })),
  ]
  return (
    <Form
      isInline
      confirm={giving.verb}
      act={async (form) => {
        const [type, id] = form.text('party').split(':') as [Party['type'], string]
        const name = candidates.find(({ value }) => value === form.text('party'))?.label
        const title = giving.verb === 'Share' ? `Share with ${name}?` : `Add ${name}?`
        if (await confirmChange(title, 'Confirm', giving.give({ type, id }, form.text('role'), form.endOfDay('until')))) form.reset()
      }}
    >
      <Picker label="Person or group" name="party" candidates={candidates} placeholder="Type a name" />
      {giving.roles.length > 0 && <Choice label="Access" name="role" options={giving.roles} defaultValue={giving.firstRole} />}
      {giving.mayExpire && <Field label="Until (optional)" name="until" type="date" />}
    </Form>
  )
}

export function Holders({ members, giving }: { members: Member[]; giving?: Giving }) {
  const change = attempt((member: Member, role: string) => {
    return (
      giving &&
      confirmChange(`Change the access of ${nameOf(member)}?`, 'Confirm', giving.give(member, role, member.expiresAt ?? undefined))
    )
  })
  const remove = attempt((member: Member) => giving && confirmChange(`Remove ${nameOf(member)}?`, 'Remove', giving.take(member)))
  const isOffered = (role: string) => giving?.roles.some((option) => (typeof option === 'string' ? option : option[0]) === role)

  return (
    <ul className="rows">
      {members.map((member) => (
        <Row
          key={member.id}
          lead={<Avatar id={member.id} name={nameOf(member)} isGroup={member.type === 'group'} />}
          title={nameOf(member)}
          detail={[
            member.type === 'group' && 'Group',
            member.type === 'did' && 'Waits for a first sign-in',
            member.expiresAt && `Until ${formatMoment(member.expiresAt)}`,
          ]
            .filter(Boolean)
            .join(' · ')}
        >
          {giving && isOffered(member.role) ? (
            <select aria-label={`Access of ${nameOf(member)}`} value={member.role} onChange={(event) => change(member, event.target.value)}>
              <Options of={giving.roles} />
            </select>
          ) : (
            member.role && titled(member.role)
          )}
          {giving && <IconButton label={`Remove ${nameOf(member)}`} icon={X} onClick={() => remove(member)} />}
        </Row>
      ))}
    </ul>
  )
}
