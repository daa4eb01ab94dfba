import { Pencil, Plus, Trash2 } from 'lucide-react'
import { navigate } from 'wouter/use-browser-location'
import { api, isRefusal } from '../api/client'
import { useEntitlements, useMe, useOne, usePages } from '../api/queries'
import type { Group, Member } from '../api/types'
import { AddHolder, Holders, partyBody, type Giving } from '../sharing/Holders'
import { confirmChange } from '../sharing/Preview'
import { ask } from '../ui/ask'
import { Avatar } from '../ui/Avatar'
import { Button } from '../ui/Button'
import { Field, LongField } from '../ui/Form'
import { Menu } from '../ui/Menu'
import { Loaded, Missing, Page, Row, Section } from '../ui/Page'

const allUsers = 'all-users'

function describeGroup(group?: Group) {
  return ask({
    title: group ? 'Edit the group' : 'New group',
    confirm: group ? 'Save' : 'Create',
    body: (
      <>
        <Field label="Name" name="groupName" maxLength={100} defaultValue={group?.groupName} required />
        <LongField label="Description" name="description" maxLength={2000} defaultValue={group?.description} />
      </>
    ),
    async act(form) {
      const body = { groupName: form.text('groupName'), description: form.text('description') }
      if (group) await api('PUT', `/api/groups/${group.id}`, body)
      else navigate(`/groups/${(await api<Group>('POST', '/api/groups', body)).id}`)
    },
  })
}

export function Groups() {
  const create = (
    <Button look="primary" icon={Plus} onClick={() => void describeGroup()}>
      New group
    </Button>
  )
  return (
    <Page title="Groups" about="Share with several people at once. Everyone signed in sees these and their members." actions={create}>
      <Loaded query={usePages<Group>('/api/groups', 100)}>
        {(groups) => (
          <ul className="rows">
            {groups.map(({ id, groupName, description }) => (
              <Row
                key={id}
                lead={<Avatar id={id} name={groupName} isGroup />}
                title={groupName}
                href={`/groups/${id}`}
                detail={description}
              />
            ))}
          </ul>
        )}
      </Loaded>
    </Page>
  )
}

export function GroupPage({ id }: { id: string }) {
  const path = `/api/groups/${encodeURIComponent(id)}`
  const query = useOne<Group & { members: Member[] }>(path)
  const [me, may] = [useMe(), useEntitlements()]
  if (isRefusal(query.error)) return <Missing />
  const mayManage = id !== allUsers && (query.data?.createdBy === me.id || may('groups', 'update'))
  const giving: Giving = {
    verb: 'Add',
    roles: [],
    give: (party) => ({ method: 'POST', path: `${path}/members`, body: partyBody(party) }),
    take: (member) => ({ method: 'DELETE', path: `${path}/members/${member.id}` }),
  }
  const remove = async () =>
    (await confirmChange('Delete the group?', 'Delete', { method: 'DELETE', path }, 'What was shared with it ends.')) && navigate('/groups')

  return (
    <Loaded query={query}>
      {(group) => {
        const items = [
          { label: 'Edit', icon: Pencil, act: () => describeGroup(group) },
          { label: 'Delete', icon: Trash2, isDangerous: true, act: remove },
        ]
        return (
          <Page title={group.groupName} about={group.description} actions={mayManage && <Menu label="More actions" items={items} />}>
            {mayManage && <AddHolder giving={giving} includesMe />}
            <Section title="Members">
              {group.members.length ? (
                <Holders members={group.members} giving={mayManage ? giving : undefined} />
              ) : (
                <p className="none">None yet</p>
              )}
            </Section>
          </Page>
        )
      }}
    </Loaded>
  )
}
