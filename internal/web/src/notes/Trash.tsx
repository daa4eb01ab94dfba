import { Book, Building2, FileText, Trash2 } from 'lucide-react'
import { api, get, isRefusal } from '../api/client'
import { askAgain, usePages, usePeople } from '../api/queries'
import type { Visitors } from '../api/types'
import { visitorsPath, VisitorsShift } from '../sharing/Visitors'
import { ask } from '../ui/ask'
import { Button, IconButton } from '../ui/Button'
import { Empty, Loaded, Page, Row } from '../ui/Page'
import { attempt, toast } from '../ui/toast'
import { titled, When } from '../ui/words'

interface Trashed {
  id: string
  type: 'note' | 'notebook' | 'workspace'
  /** Absent for another's private note. */
  title?: string
  parentId?: string
  notebookId?: string
  workspaceId?: string
  authorId: string | null
  deletedAt: string
  /** Set if the user may only undo their own deletion. */
  undoUntil?: string
}

const icons = { note: FileText, notebook: Book, workspace: Building2 }

export const restore = attempt(async ({ type, id }: Pick<Trashed, 'type' | 'id'>) => {
  await api('POST', `/api/${type}s/${id}/restore`)
  toast('Restored')
  await askAgain()
})

/** The place may have been opened to visitors since the deletion. */
const restoreWithCare = attempt(async (item: Trashed) => {
  const notebookId = item.type === 'note' && item.notebookId
  const workspaceId = item.type !== 'workspace' && item.workspaceId
  const place =
    (item.parentId && `note:${item.parentId}`) || (notebookId && `notebook:${notebookId}`) || (workspaceId && `workspace:${workspaceId}`)
  // A place that cannot be asked about is in the trash itself, or hidden and so not open.
  const answer = place
    ? await get<{ visitors: Visitors }>(visitorsPath(place)).catch((error: unknown) =>
        isRefusal(error) ? undefined : Promise.reject(error as Error),
      )
    : undefined
  if (!answer || answer.visitors === 'none') return restore(item)
  await ask({
    title: 'Restore it to an open place?',
    body: <VisitorsShift from="none" to={answer.visitors} />,
    confirm: 'Restore',
    act: () => restore(item),
  })
})

function erase(id: string, title: string) {
  return ask({
    title: 'Erase for good?',
    body: `“${title}” is erased with all that is inside it, its files and its history. This cannot be undone.`,
    confirm: 'Erase',
    isDangerous: true,
    act: () => api('DELETE', `/api/trash/${id}`),
  })
}

export function Trash() {
  const { nameOf } = usePeople()
  return (
    <Page title="Trash" about="What was deleted in the places that you manage, and what you deleted yourself within the last hour.">
      <Loaded query={usePages<Trashed>('/api/trash')}>
        {(items) =>
          items.length ? (
            <ul className="rows">
              {items.map((item) => {
                const [Icon, title] = [icons[item.type], item.title ?? `A private note by ${nameOf(item.authorId)}`]
                const detail = (
                  <>
                    {titled(item.type)} · deleted <When time={item.deletedAt} />
                  </>
                )
                return (
                  <Row key={item.id} lead={<Icon size={16} className="item-icon" />} title={title} detail={detail}>
                    <Button onClick={() => restoreWithCare(item)}>Restore</Button>
                    {!item.undoUntil && <IconButton label={`Erase ${title}`} icon={Trash2} onClick={() => void erase(item.id, title)} />}
                  </Row>
                )
              })}
            </ul>
          ) : (
            <Empty icon={Trash2}>
              <p>The trash is empty.</p>
            </Empty>
          )
        }
      </Loaded>
    </Page>
  )
}
