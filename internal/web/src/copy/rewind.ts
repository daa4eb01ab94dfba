// When the server's data goes back in time, what was written here may be in this copy alone.
// It is set aside before the copy is emptied, and offered back if the server turns out to lack it.
import { get, hasCode } from '../api/client'
import type { Note } from '../api/types'
import type { Copy } from './copy'
import type { Database, Patch, Queued, Returned, Transaction } from './database'

const remembered = 90 * 24 * 3600_000
export const rewoundReason = 'The server was put back to an earlier state, and may have lost this.'
export const restoredOrAwayReason = 'The server was restored, or this device was away for too long.'

/** Notes that the server has confirmed an edit that was made on this device. */
export async function markWritten(tx: Transaction, id: string) {
  const progress = await tx.objectStore('progress').get('pull')
  if (!progress) return
  const recent = Object.entries(progress.written ?? {}).filter(([, at]) => at > Date.now() - remembered)
  await tx.objectStore('progress').put({ ...progress, written: { ...Object.fromEntries(recent), [id]: Date.now() } }, 'pull')
}

async function textOf(tx: Transaction, kind: Queued['kind'], id: string): Promise<{ version: number; text: Patch } | undefined> {
  if (kind === 'tasks') {
    const task = await tx.objectStore('tasks').get(id)
    return task && { version: task.version, text: { title: task.title, description: task.description } }
  }
  const [note, stored] = await Promise.all([tx.objectStore('notes').get(id), tx.objectStore('contents').get(id)])
  return note && { version: note.version, text: { title: note.title, content: stored?.content ?? '' } }
}

/** Keeps the text of what was written here, and of what queued edits build on. */
export async function setAside(tx: Transaction) {
  const { written = {}, epoch } = (await tx.objectStore('progress').get('pull')) ?? {}
  const queued = await tx.objectStore('queue').getAll()
  for (const id of new Set([...Object.keys(written), ...queued.map((change) => change.id)])) {
    for (const kind of ['notes', 'tasks'] as const) {
      const [key, held] = [`doubt:${id}:${epoch}`, await textOf(tx, kind, id)]
      if (!held || (await tx.objectStore('returned').getKey(key))) continue
      const doubt = { epoch, version: held.version, isWritten: id in written }
      await tx
        .objectStore('returned')
        .put({ key, kind, id, title: held.text.title ?? '', patch: held.text, isConflict: false, reason: rewoundReason, doubt })
    }
  }
}

export const doubtsIn = (returned: Returned[]) => returned.filter((item) => item.doubt)

/** Drops what was set aside if there was no rewind after all. */
export async function dropNeedlessDoubts(db: Database, currentEpoch: () => Promise<string>) {
  const doubts = doubtsIn(await db.getAll('returned'))
  const epoch = doubts.length ? await currentEpoch() : ''
  for (const { key, doubt } of doubts) if (doubt?.epoch === epoch) await db.delete('returned', key)
}

/** Decides about all that was set aside. The copy must be whole. */
export async function settleDoubts(copy: Copy, epoch: string) {
  await dropNeedlessDoubts(copy.db, () => Promise.resolve(epoch))
  for (const { doubt, ...item } of doubtsIn(await copy.db.getAll('returned'))) {
    const isInHistory = item.kind === 'notes' && (await hasRevision(item, doubt?.version))
    await copy.change(async (tx) => {
      // Another tab may have settled it.
      if (!(await tx.objectStore('returned').get(item.key))?.doubt) return
      const now = await textOf(tx, item.kind, item.id)
      const isCurrent = JSON.stringify(now?.text) === JSON.stringify(item.patch)
      const hasBase = isInHistory || (isCurrent && now?.version === doubt?.version)
      // The number of their base may now be another text's, which they would overwrite unseen.
      const adrift = hasBase ? [] : (await tx.objectStore('queue').getAll()).filter((change) => change.id === item.id)
      for (const change of adrift) await tx.objectStore('queue').delete(Number(change.seq))
      if (adrift.length || (doubt?.isWritten && !hasBase && !isCurrent)) {
        const patch = adrift.reduce((all, change) => ({ ...all, ...change.patch }), item.patch)
        await tx.objectStore('returned').put({ ...item, patch })
      } else {
        await tx.objectStore('returned').delete(item.key)
      }
    })
  }
}

async function hasRevision({ id, patch }: Returned, version?: number): Promise<boolean> {
  try {
    const revision = await get<Note>(`/api/notes/${id}/revisions/${version}`)
    return revision.title === patch.title && revision.content === patch.content
  } catch (error) {
    if (hasCode(error, 'not_found') || hasCode(error, 'forbidden')) return false
    throw error
  }
}
