import { Mail, X } from 'lucide-react'
import { navigate } from 'wouter/use-browser-location'
import { api } from '../api/client'
import { askAgain, useAll, useAskingAgain, useMe, useOne, usePages } from '../api/queries'
import type { CustomRole, Member } from '../api/types'
import { AddHolder, Holders, partyBody, type Giving } from '../sharing/Holders'
import { confirmChange } from '../sharing/Preview'
import { ask } from '../ui/ask'
import { Button, IconButton } from '../ui/Button'
import { Choice, Field, type Option } from '../ui/Form'
import { Loaded, Row, Section } from '../ui/Page'
import { showOnce } from '../ui/Secret'
import { attempt } from '../ui/toast'
import { titled, When } from '../ui/words'

const builtInRoles = ['viewer', 'participant', 'editor', 'moderator', 'admin']

export function Members({ workspaceId, mayManage }: { workspaceId: string; mayManage: boolean }) {
  const me = useMe()
  const path = `/api/workspaces/${workspaceId}`
  const members = usePages<Member>(`${path}/members`, 100)
  useAskingAgain(`${path}/members`)
  const custom = useAll<CustomRole>(mayManage && `${path}/roles`).data ?? []
  const mayHandOver = useOne<{ allowed: boolean }>(`/api/access/explain?resource=workspace:${workspaceId}&permission=hand_over`).data
    ?.allowed
  const giving: Giving = {
    verb: 'Add',
    roles: [...builtInRoles, ...custom.map(({ name }): Option => [name, name]), ...(mayHandOver ? ['owner'] : [])],
    firstRole: 'editor',
    give: (party, role) => ({ method: 'POST', path: `${path}/members`, body: { ...partyBody(party), role } }),
    take: ({ id }) => ({ method: 'DELETE', path: `${path}/members/${id}` }),
  }
  const leave = attempt(async () => {
    const about = 'You lose your role, and what was shared with you in it. What you gave to groups of your own ends too.'
    if (await confirmChange('Leave the workspace?', 'Leave', { method: 'DELETE', path: `${path}/members/${me.id}` }, about)) navigate('/')
  })

  return (
    <>
      {mayManage && <AddHolder giving={giving} />}
      <Section title="Members" actions={members.data?.some(({ id }) => id === me.id) && <Button onClick={leave}>Leave</Button>}>
        <Loaded query={members}>{(all) => <Holders members={all} giving={mayManage ? giving : undefined} />}</Loaded>
      </Section>
      {mayManage && <Invitations path={`${path}/invites`} />}
    </>
  )
}

function Invitations({ path }: { path: string }) {
  useAskingAgain(path)
  const invite = () =>
    ask({
      title: 'Invite with a link',
      confirm: 'Create the link',
      body: (
        <>
          <Choice label="Role" name="role" options={builtInRoles} defaultValue="editor" />
          <Field
            label="E-mail (optional)"
            name="email"
            type="email"
            hint="Only an account with this address can then use it. Ambit sends no mail."
          />
        </>
      ),
      async act(form) {
        const { url } = await api<{ url: string }>('POST', path, { role: form.text('role'), email: form.text('email') || undefined })
        showOnce('Send this link', 'Invitation link', location.origin + url, 'It works once, for 7 days, and is not shown again.')
      },
    })
  const withdraw = attempt((id: string) => api('DELETE', `${path}/${id}`).then(askAgain))

  return (
    <Section
      title="Invitations"
      about="For somebody who may have no account yet."
      actions={<Button onClick={() => void invite()}>Invite</Button>}
    >
      <Loaded query={useAll<{ id: string; role: string; email: string | null; expiresAt: string }>(path)}>
        {(invites) => (
          <ul className="rows">
            {invites.map(({ id, role, email, expiresAt }) => (
              <Row
                key={id}
                lead={<Mail size={16} className="item-icon" />}
                title={email ?? 'Anyone with the link'}
                detail={
                  <>
                    Ends <When time={expiresAt} />
                  </>
                }
              >
                {titled(role)}
                <IconButton label="Withdraw the invitation" icon={X} onClick={() => withdraw(id)} />
              </Row>
            ))}
          </ul>
        )}
      </Loaded>
    </Section>
  )
}
