import { navigate } from 'wouter/use-browser-location'
import { api } from '../api/client'
import type { Entity, Notebook, Workspace } from '../api/types'
import { holds, type Copy } from '../copy/copy'
import { ask } from '../ui/ask'
import { Choice, Field, LongField, type Option, type Values } from '../ui/Form'

export const visibilities: Option[] = [
  ['members_only', 'Members only'],
  ['authenticated', 'Anyone signed in can read and join as a viewer'],
  ['public_read', 'Anyone can read, without signing in'],
  ['public', 'Anyone can read, and accounts can join and write'],
]

export function WorkspaceFields({ workspace }: { workspace?: Partial<Workspace> }) {
  return (
    <>
      <Field label="Name" name="name" maxLength={200} defaultValue={workspace?.name} required />
      <LongField label="Description" name="description" maxLength={2000} defaultValue={workspace?.description} />
      <Choice label="Who can see it" name="visibility" options={visibilities} defaultValue={workspace?.visibility} />
    </>
  )
}

export const workspaceOf = (form: Values) => ({
  name: form.text('name'),
  description: form.text('description'),
  visibility: form.text('visibility'),
})

export function NotebookFields({ notebook }: { notebook?: Notebook }) {
  return (
    <>
      <Field label="Title" name="title" maxLength={1000} defaultValue={notebook?.title} required />
      <LongField label="Description" name="description" maxLength={2000} defaultValue={notebook?.description} />
      <Field label="Colour" name="coverColor" type="color" defaultValue={notebook?.coverColor ?? '#0d9488'} />
    </>
  )
}

export const notebookOf = (form: Values) => ({
  title: form.text('title'),
  description: form.text('description'),
  coverColor: form.text('coverColor'),
})

export function WorkspaceChoice({ copy, chosen }: { copy: Copy; chosen?: string | null }) {
  const view = copy.view.get()
  const open = [...view.workspaces.values()].filter((workspace) => holds(view, workspace, 'add_child'))
  const options: Option[] = [['', 'None'], ...open.map(({ id, name }): Option => [id, name])]
  return <Choice label="Workspace" name="workspaceId" options={options} defaultValue={chosen ?? ''} />
}

export function newWorkspace() {
  return ask({
    title: 'New workspace',
    confirm: 'Create',
    body: <WorkspaceFields />,
    act: async (form) => navigate(`/workspaces/${(await api<Entity>('POST', '/api/workspaces', workspaceOf(form))).id}`),
  })
}

export function newNotebook(copy: Copy, workspaceId?: string) {
  return ask({
    title: 'New notebook',
    confirm: 'Create',
    body: (
      <>
        <NotebookFields />
        <WorkspaceChoice copy={copy} chosen={workspaceId} />
      </>
    ),
    async act(form) {
      const { id } = await api<Entity>('POST', '/api/notebooks', {
        ...notebookOf(form),
        workspaceId: form.text('workspaceId') || undefined,
      })
      navigate(`/notebooks/${id}`)
    },
  })
}

export function trashSpace(kind: 'notebook' | 'workspace', id: string, name: string) {
  return ask({
    title: `Delete the ${kind}?`,
    body: `“${name}” goes to the trash with all that is in it, for everyone. You can restore it from there.`,
    confirm: 'Delete',
    isDangerous: true,
    act: () => api('DELETE', `/api/${kind}s/${id}`).then(() => navigate('/')),
  })
}
