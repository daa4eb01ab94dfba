import { Book, Building2 } from 'lucide-react'
import { useState } from 'react'
import { api } from '../api/client'
import { useOne } from '../api/queries'
import type { Workspace } from '../api/types'
import { Audit } from '../admin/Audit'
import { holds, useCopy, useView } from '../copy/copy'
import { NewNote } from '../notes/NewNote'
import { NoteList } from '../notes/NoteList'
import { transferItems } from '../notes/transfer'
import { confirmChange } from '../sharing/Preview'
import { outlineOf } from '../shell/outline'
import { Button } from '../ui/Button'
import { changedFields } from '../ui/changes'
import { Form, type Values } from '../ui/Form'
import { Menu } from '../ui/Menu'
import { Empty, Page, Section } from '../ui/Page'
import { toast } from '../ui/toast'
import { titled } from '../ui/words'
import { newNotebook, trashSpace, WorkspaceFields, workspaceOf } from './actions'
import { Members } from './Members'
import { Review } from './Review'
import { Roles } from './Roles'
import { Visited } from './Visitor'

export function WorkspacePage({ id, tab = '' }: { id: string; tab?: string }) {
  const copy = useCopy()
  const view = useView()
  const workspace = view.workspaces.get(id)
  const role = useOne<{ role: string | null }>(!!workspace && `/api/workspaces/${id}`).data?.role
  if (!workspace) return <Visited kind="workspace" id={id} />

  const [mayAdd, mayManage] = [holds(view, workspace, 'add_child'), holds(view, workspace, 'manage')]
  const items = outlineOf(view, copy.userId).childrenOf(`workspace:${id}`)
  const overview = items.length ? (
    <NoteList items={items} />
  ) : (
    <Empty icon={Building2}>
      <p>Notes and notebooks that are made here are shared with every member.</p>
    </Empty>
  )
  const forAll = [
    ['', 'Notes', overview],
    ['members', 'Members', <Members workspaceId={id} mayManage={mayManage} />],
  ] as const
  const forAdmins = [
    ['roles', 'Roles', <Roles workspaceId={id} />],
    ['review', 'Access review', <Review workspaceId={id} />],
    ['audit', 'Audit log', <Audit workspaceId={id} />],
    ['settings', 'Settings', <WorkspaceSettings key={id} workspace={workspace} />],
  ] as const
  const tabs = mayManage ? [...forAll, ...forAdmins] : forAll

  return (
    <Page
      title={workspace.name}
      about={workspace.description}
      tabs={tabs.map(([name, label]) => [`/workspaces/${id}${name && '/'}${name}`, label])}
      actions={
        <>
          {role && <span className="badge">{titled(role)}</span>}
          {mayAdd && (
            <Button icon={Book} onClick={() => void newNotebook(copy, id)}>
              New notebook
            </Button>
          )}
          {mayAdd && <NewNote place={{ workspaceId: id }} />}
          <Menu label="More actions" items={transferItems({ workspaceId: id }, workspace.name, mayAdd)} />
        </>
      }
    >
      {tabs.find(([name]) => name === tab)?.[2] ?? overview}
    </Page>
  )
}

function WorkspaceSettings({ workspace }: { workspace: Workspace }) {
  const [opened, setOpened] = useState<Partial<Workspace>>(workspace)
  async function save(form: Values) {
    const fields = workspaceOf(form)
    const change = { method: 'PUT', path: `/api/workspaces/${workspace.id}`, body: changedFields(fields, opened) }
    if (!change.body.visibility) await api(change.method, change.path, change.body)
    else if (!(await confirmChange('Change who can see it?', 'Save', change))) return
    setOpened(fields as Partial<Workspace>)
    toast('Saved')
  }
  return (
    <>
      <Form confirm="Save" act={save}>
        <WorkspaceFields workspace={opened} />
      </Form>
      <Section
        title="Delete the workspace"
        about="It goes to the trash with its notebooks and notes."
        actions={
          <Button look="danger" onClick={() => void trashSpace('workspace', workspace.id, workspace.name)}>
            Delete
          </Button>
        }
      />
    </>
  )
}
