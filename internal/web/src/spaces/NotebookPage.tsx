import { Book, FolderInput, Pencil, Trash2, Users } from 'lucide-react'
import { useState } from 'react'
import { api } from '../api/client'
import { Canvas } from '../canvas/Canvas'
import { holds, useCopy, useView } from '../copy/copy'
import { NewNote } from '../notes/NewNote'
import { NoteList } from '../notes/NoteList'
import { transferItems } from '../notes/transfer'
import { confirmChange } from '../sharing/Preview'
import { ShareNotebook } from '../sharing/ShareDialog'
import { outlineOf } from '../shell/outline'
import { ask } from '../ui/ask'
import { Button } from '../ui/Button'
import { Menu } from '../ui/Menu'
import { Empty, Page } from '../ui/Page'
import { NotebookFields, notebookOf, trashSpace, WorkspaceChoice } from './actions'
import { Visited } from './Visitor'

export function NotebookPage({ id, tab }: { id: string; tab?: string }) {
  const copy = useCopy()
  const view = useView()
  const [isSharing, setSharing] = useState(false)
  const notebook = view.notebooks.get(id)
  if (!notebook) return <Visited kind="notebook" id={id} />

  const path = `/api/notebooks/${id}`
  const [mayAdd, mayManage] = [holds(view, notebook, 'add_child'), holds(view, notebook, 'manage')]
  const items = outlineOf(view, copy.userId).childrenOf(`notebook:${id}`)
  const editDetails = () =>
    ask({
      title: 'Edit the notebook',
      confirm: 'Save',
      body: <NotebookFields notebook={notebook} />,
      act: (form) => api('PUT', path, notebookOf(form)),
    })
  const move = () =>
    ask({
      title: 'Move the notebook',
      confirm: 'Continue',
      body: <WorkspaceChoice copy={copy} chosen={notebook.workspaceId} />,
      act: (form) =>
        confirmChange('Move the notebook?', 'Move', { method: 'PUT', path, body: { workspaceId: form.text('workspaceId') || null } }),
    })

  return (
    <Page
      title={notebook.title}
      about={notebook.description}
      isWide={tab === 'canvas'}
      tabs={[
        [`/notebooks/${id}`, 'Notes'],
        [`/notebooks/${id}/canvas`, 'Canvas'],
      ]}
      actions={
        <>
          {notebook.isPublic && <span className="badge">Public</span>}
          {!mayAdd && Object.hasOwn(view.rights, id) && <span className="badge">Read only</span>}
          <Button icon={Users} onClick={() => setSharing(true)}>
            {mayManage ? 'Share' : 'Access'}
          </Button>
          {mayAdd && <NewNote place={{ notebookId: id }} />}
          <Menu
            label="More actions"
            items={[
              mayAdd && { label: 'Edit', icon: Pencil, act: editDetails },
              ...transferItems({ notebookId: id }, notebook.title, mayAdd),
              mayManage && { label: 'Move', icon: FolderInput, act: move },
              mayManage && { label: 'Delete', icon: Trash2, isDangerous: true, act: () => trashSpace('notebook', id, notebook.title) },
            ]}
          />
        </>
      }
    >
      {tab === 'canvas' ? (
        <Canvas notebookId={id} mayArrange={mayAdd} />
      ) : items.length ? (
        <NoteList items={items} />
      ) : (
        <Empty icon={Book}>
          <p>This notebook has no notes yet.</p>
        </Empty>
      )}
      {isSharing && <ShareNotebook {...{ notebook, mayManage }} onClose={() => setSharing(false)} />}
    </Page>
  )
}
