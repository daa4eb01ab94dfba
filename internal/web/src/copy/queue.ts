// The edits that wait for the sync API: how they are queued, and what their results make of them.
import { api, ApiError, newId } from '../api/client'
import type { Entity, Note } from '../api/types'
import { transfer } from '../text/splices'
import type { Copy } from './copy'
import { putEntity, type Patch, type Queued, type Transaction } from './database'
import { doubtsIn, markWritten, rewoundReason } from './rewind'

const maxPushChanges = 200
const maxPushCharacters = 5_000_000

interface Result {
  changeId: string
  status: 'applied' | 'merged' | 'conflict' | 'rejected'
  code?: string
  detail?: string
  entity?: Entity & Partial<Note>
}

const queuedFor = async (tx: Transaction, id: string) => (await tx.objectStore('queue').getAll()).filter((change) => change.id === id)

export const hasContent = (change: Queued) => change.patch.content !== undefined

const lastContent = (changes: Queued[]) => changes.findLast(hasContent)?.patch.content

/** Returns a note's text with the queued edits in it. */
export async function contentOf(copy: Copy, id: string): Promise<string> {
  const tx = copy.db.transaction(['queue', 'contents'])
  const [queue, stored] = await Promise.all([tx.objectStore('queue').getAll(), tx.objectStore('contents').get(id)])
  return lastContent(queue.filter((change) => change.id === id)) ?? stored?.content ?? ''
}

export async function create(copy: Copy, kind: Queued['kind'], patch: Patch & { title: string }): Promise<string> {
  const id = newId()
  const change = { changeId: newId(), kind, id, patch, title: patch.title, madeAt: new Date().toISOString(), isSent: false }
  await copy.change((tx) => tx.objectStore('queue').add(change))
  copy.onNudge()
  return id
}

/** What the user had before them when they made an edit. What has arrived since is kept. */
interface Seen {
  content?: string
  version?: number
}

export async function edit(copy: Copy, kind: Queued['kind'], id: string, patch: Patch, seen: Seen = {}) {
  const shown = copy.view.get()[kind].get(id)
  await copy.change(async (tx) => {
    const [earlier, stored] = await Promise.all([queuedFor(tx, id), tx.objectStore(kind).get(id)])
    const last = earlier.at(-1)
    const next: Queued = {
      ...{ changeId: newId(), kind, id, patch, madeAt: new Date().toISOString(), isSent: false },
      // If it has just been taken away, the server's refusal brings the edit back to its writer.
      baseVersion: seen.version || (stored?.version ?? (shown?.version || 1)),
      title: patch.title ?? shown?.title ?? last?.title ?? 'Untitled',
    }
    if (patch.content !== undefined) {
      next.baseContent = lastContent(earlier) ?? (await tx.objectStore('contents').get(id))?.content ?? seen.content ?? ''
      next.patch = { ...patch, content: transfer(seen.content ?? next.baseContent, patch.content, next.baseContent) }
    }
    const bringsNewerText = patch.content !== undefined && last?.patch.content === undefined && last?.baseVersion !== stored?.version
    if (last && !last.isSent && !bringsNewerText) {
      const { seq, baseVersion, baseContent = next.baseContent } = last
      await tx.objectStore('queue').put({ ...next, seq, baseVersion, baseContent, patch: { ...last.patch, ...next.patch } })
    } else {
      await tx.objectStore('queue').add(next)
    }
  })
  copy.onNudge()
}

/** Sends the first change of each entity. A later one needs that one's result. */
export async function push(copy: Copy) {
  // Read first: the versions in the queue are of this epoch or, if something is in doubt, of an earlier one.
  const epoch = (await copy.db.get('progress', 'pull'))?.epoch
  const batch = await copy.change(async (tx) => {
    if (doubtsIn(await tx.objectStore('returned').getAll()).length) return []
    const firsts = new Map<string, Queued>()
    let characters = 0
    for (const change of await tx.objectStore('queue').getAll()) {
      if (firsts.has(change.id)) continue
      characters += change.patch.content?.length ?? 0
      if (firsts.size === maxPushChanges || (firsts.size > 0 && characters > maxPushCharacters)) break
      firsts.set(change.id, change)
      await tx.objectStore('queue').put({ ...change, isSent: true })
    }
    return [...firsts.values()]
  })
  if (!batch.length) return
  const results = await resultsOf(batch, epoch)
  await copy.change(async (tx, touched) => {
    touched.entities = batch.map(({ kind, id }) => [kind, id])
    for (const [i, change] of batch.entries()) if (results[i]) await settle(tx, change, results[i])
  })
}

async function resultsOf(batch: Queued[], epoch?: string): Promise<Result[]> {
  const changes = batch.map(({ changeId, kind, id, baseVersion, patch }) => {
    return { changeId, entityName: kind, entityId: id, op: 'upsert', baseVersion, entity: patch }
  })
  try {
    return (await api<{ results: Result[] }>('POST', '/api/sync/push', { changes, epoch })).results
  } catch (error) {
    // A body that the server or a proxy will never take must not hold up the queue for good.
    if (!(error instanceof ApiError) || ![400, 413, 422].includes(error.status)) throw error
    if (batch.length > 1) return resultsOf(batch.slice(0, 1), epoch)
    return batch.map(({ changeId }) => ({ changeId, status: 'rejected', detail: error.message }))
  }
}

async function settle(tx: Transaction, sent: Queued, { status, code, detail, entity }: Result) {
  const queue = tx.objectStore('queue')
  const [first, ...later] = await queuedFor(tx, sent.id)
  // Another tab has sent it too, and had its answer first.
  if (first?.changeId !== sent.changeId) return
  await queue.delete(Number(first.seq))
  if (entity) {
    const isNew = !(await tx.objectStore(sent.kind).getKey(sent.id))
    if (isNew) await tx.objectStore('unconfirmed').put({ id: sent.id, kind: sent.kind, since: Date.now() })
    await putEntity(tx, sent.kind, entity)
  }
  if (status === 'conflict' || status === 'rejected') {
    for (const change of later) await queue.delete(Number(change.seq))
    await tx.objectStore('returned').put({
      ...{ key: sent.changeId, kind: sent.kind, id: sent.id, title: (later.at(-1) ?? sent).title, isConflict: status === 'conflict' },
      patch: later.reduce((patch, change) => ({ ...patch, ...change.patch }), sent.patch),
      reason: reasonFor(code, detail),
    })
    return
  }
  await markWritten(tx, sent.id)
  // Those that were made on top of it are now on top of its result. Others keep their own base, and so their conflicts.
  for (const change of entity ? later : []) {
    if (sent.baseVersion !== undefined && !Object.keys(change.patch).some((field) => field in sent.patch)) continue
    const { content } = change.patch
    const rebased = { ...change, baseVersion: entity?.version }
    if (content !== undefined && entity?.content !== undefined && change === later.find(hasContent)) {
      rebased.patch = { ...change.patch, content: transfer(change.baseContent ?? '', content, entity.content) }
      rebased.baseContent = entity.content
    }
    await queue.put(rebased)
  }
}

export function reasonFor(code?: string, detail?: string): string {
  const reasons: Record<string, string> = {
    forbidden: 'You may no longer edit there.',
    not_found: 'It was deleted, or you no longer have access to it.',
    invalid_update: rewoundReason,
    quota_exceeded: 'There is no storage left for it. Erase files, history or trash, or ask an admin.',
    too_large: 'The text is larger than a note may be.',
  }
  return reasons[code ?? ''] ?? detail ?? 'The server did not take it.'
}
