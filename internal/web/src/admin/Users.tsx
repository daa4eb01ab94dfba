import { api, withQuery } from '../api/client'
import { askAgain, useEntitlements, useMe, usePages, usePeople } from '../api/queries'
import type { User } from '../api/types'
import { turnOffSecondFactor } from '../settings/SecondFactor'
import { ask } from '../ui/ask'
import { Avatar } from '../ui/Avatar'
import { Button } from '../ui/Button'
import { changedFields } from '../ui/changes'
import { Check, Choice, Field, NewPassword } from '../ui/Form'
import { Menu } from '../ui/Menu'
import { Loaded, Row, Section } from '../ui/Page'
import { Picker } from '../ui/Picker'
import { titled, When } from '../ui/words'

const supervisedRoles = ['user', 'developer', 'viewer']
const roles = [...supervisedRoles, 'manager', 'admin']
const roleHint = 'A role governs accounts and tasks. None opens another person’s notes.'

function createUser() {
  return ask({
    title: 'New user',
    confirm: 'Create',
    body: (
      <>
        <Field label="Username" name="username" maxLength={64} required />
        <Field label="E-mail (optional)" name="email" type="email" />
        <NewPassword label="Password" name="password" />
        <Choice label="Role" name="role" options={roles} hint={roleHint} />
      </>
    ),
    act: (form) =>
      api('POST', '/api/users', {
        username: form.text('username'),
        email: form.text('email') || undefined,
        password: form.text('password'),
        role: form.text('role'),
      }),
  })
}

export function Users() {
  const isAdmin = useEntitlements()('users', 'create')
  return (
    <Section
      title="Users"
      actions={
        isAdmin && (
          <Button look="primary" onClick={() => void createUser()}>
            New user
          </Button>
        )
      }
    >
      <Loaded query={usePages<User>('/api/users', 100)}>
        {(users) => (
          <ul className="rows">
            {users.map((user) => (
              <UserRow key={user.id} user={user} isAdmin={!!isAdmin} />
            ))}
          </ul>
        )}
      </Loaded>
    </Section>
  )
}

function UserRow({ user, isAdmin }: { user: User; isAdmin: boolean }) {
  const isMe = useMe().id === user.id
  const { people } = usePeople()
  const path = `/api/users/${user.id}`
  const isLocked = !!user.lockedUntil && Date.parse(user.lockedUntil) > Date.now()
  const change = () =>
    ask({
      title: `Edit ${user.username}`,
      confirm: 'Save',
      body: (
        <>
          {isAdmin && <Field label="Username" name="username" defaultValue={user.username} required />}
          {isAdmin && <Field label="E-mail" name="email" type="email" defaultValue={user.email ?? ''} />}
          {isAdmin && (
            <Check
              label="The address is verified"
              name="isEmailVerified"
              defaultChecked={user.isEmailVerified}
              hint="The identity provider can then sign its holder in to this account. A changed address is not."
            />
          )}
          <Choice label="Role" name="role" options={isAdmin ? roles : supervisedRoles} defaultValue={user.role} hint={roleHint} />
        </>
      ),
      act(form) {
        const identity = {
          username: form.text('username'),
          email: form.text('email') || null,
          isEmailVerified: form.isOn('isEmailVerified'),
        }
        return api('PUT', path, changedFields({ role: form.text('role'), ...(isAdmin && identity) }, user))
      },
    })
  const setPassword = () =>
    ask({
      title: `Set the password of ${user.username}`,
      confirm: 'Set it and end their sessions',
      body: <NewPassword />,
      act: (form) => api('POST', `${path}/change-password`, { newPassword: form.text('newPassword') }),
    })
  const setActive = (isActive: boolean) =>
    ask({
      title: `${isActive ? 'Activate' : 'Deactivate'} ${user.username}?`,
      body: isActive ? 'They can sign in again.' : 'They are signed out everywhere and cannot sign in. Their notes stay.',
      confirm: 'Confirm',
      act: () => api('PUT', path, { isActive }),
    })
  const heirs = people.filter(({ id }) => id !== user.id).map(({ id, username }) => ({ value: id, label: username }))
  const remove = () =>
    ask({
      title: `Delete ${user.username}?`,
      confirm: 'Delete',
      isDangerous: true,
      body: (
        <>
          <p>This cannot be undone. If they own anything, somebody must take it over.</p>
          <Picker label="Hand what they own to" name="heir" candidates={heirs} isOptional />
        </>
      ),
      act: (form) => api('DELETE', withQuery(path, { transferTo: form.text('heir') })),
    })
  const detail = (
    <>
      {user.email && `${user.email} · `}Last sign-in: <When time={user.lastLoginAt} />
    </>
  )

  return (
    <Row lead={<Avatar id={user.id} name={user.username} />} title={user.username} detail={detail}>
      {isLocked && <span className="badge high">Locked</span>}
      {!user.isActive && <span className="badge">Deactivated</span>}
      {titled(user.role)}
      <Menu
        label={`Actions on ${user.username}`}
        items={[
          (isAdmin || !isMe) && { label: 'Edit', act: change },
          isAdmin && !isMe && { label: 'Set the password', act: setPassword },
          isAdmin && user.hasTotp && { label: 'Turn the second factor off', act: () => turnOffSecondFactor(user.id) },
          isAdmin && isLocked && { label: 'Unlock', act: () => api('POST', `${path}/unlock`).then(askAgain) },
          !isMe && { label: user.isActive ? 'Deactivate' : 'Activate', act: () => setActive(!user.isActive) },
          isAdmin && !isMe && { label: 'Delete', isDangerous: true, act: remove },
        ]}
      />
    </Row>
  )
}
