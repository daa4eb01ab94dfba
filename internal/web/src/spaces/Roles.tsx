import { Pencil, ShieldCheck, Trash2 } from 'lucide-react'
import { api } from '../api/client'
import { useAll } from '../api/queries'
import type { CustomRole } from '../api/types'
import { confirmChange } from '../sharing/Preview'
import { ask } from '../ui/ask'
import { Button, IconButton } from '../ui/Button'
import { Check, Field } from '../ui/Form'
import { Loaded, Row, Section } from '../ui/Page'

const capabilities: Record<string, string> = {
  create: 'Create notes and notebooks',
  edit_own: 'Edit their own notes',
  delete_own: 'Delete their own notes',
  edit_any: 'Edit any note',
  delete_any: 'Delete and move any note',
  manage: 'Manage the workspace',
}

const builtIn = [
  ['Viewer', 'Reads notes'],
  ['Participant', 'Also creates notes and notebooks, and edits and deletes their own'],
  ['Editor', 'Also edits any note'],
  ['Moderator', 'Also deletes any note'],
  ['Admin', 'Also restores, and manages members, notebooks and settings'],
  ['Owner', 'An admin whom no other admin can demote or remove'],
]

export function Roles({ workspaceId }: { workspaceId: string }) {
  const path = `/api/workspaces/${workspaceId}/roles`
  const define = (role?: CustomRole) =>
    ask({
      title: role ? 'Edit the role' : 'New role',
      confirm: role ? 'Continue' : 'Create',
      body: (
        <>
          <Field label="Name" name="name" defaultValue={role?.name} hint="Every role can read." required />
          {Object.entries(capabilities).map(([value, label]) => (
            <Check key={value} label={label} name="capabilities" value={value} defaultChecked={role?.capabilities.includes(value)} />
          ))}
        </>
      ),
      act(form) {
        const body = { name: form.text('name'), capabilities: ['read', ...form.all('capabilities')] }
        return role
          ? confirmChange('Change the role?', 'Save', {
              method: 'PUT',
              path: `${path}/${role.id}`,
              body: { ...body, updatedAt: role.updatedAt },
            })
          : api('POST', path, body)
      },
    })
  const remove = ({ id, name }: CustomRole) =>
    ask({ title: `Delete the role ${name}?`, confirm: 'Delete', isDangerous: true, act: () => api('DELETE', `${path}/${id}`) })
  const describe = (role: CustomRole) => role.capabilities.map((name) => capabilities[name] ?? 'Read').join(' · ')

  return (
    <>
      <Section
        title="Custom roles"
        about="Your own sets of capabilities."
        actions={<Button onClick={() => void define()}>New role</Button>}
      >
        <Loaded query={useAll<CustomRole>(path)}>
          {(roles) => (
            <ul className="rows">
              {roles.map((role) => (
                <Row key={role.id} lead={<ShieldCheck size={16} className="item-icon" />} title={role.name} detail={describe(role)}>
                  <IconButton label={`Edit ${role.name}`} icon={Pencil} onClick={() => void define(role)} />
                  <IconButton label={`Delete ${role.name}`} icon={Trash2} onClick={() => void remove(role)} />
                </Row>
              ))}
            </ul>
          )}
        </Loaded>
      </Section>
      <Section title="Built-in roles">
        <ul className="rows">
          {builtIn.map(([name, rights]) => (
            <Row key={name} title={name} detail={rights} />
          ))}
        </ul>
      </Section>
    </>
  )
}
