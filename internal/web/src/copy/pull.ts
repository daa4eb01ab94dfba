import { get, hasCode, withQuery } from '../api/client'
import type { Entity } from '../api/types'
import type { Copy } from './copy'
import { deleteEntity, forgetPulled, kinds, putEntity, type Kind } from './database'
import { returnAllDrafts } from './drafts'
import { restoredOrAwayReason, setAside, settleDoubts } from './rewind'

interface Page {
  changes: { entityName: Kind; entityId: string; op: 'upsert' | 'remove'; entity?: Entity }[]
  cursor: string
  hasMore: boolean
  accessVersion: string
  epoch: string
}

const patience = 60_000

/** Brings the copy up to date. With `wait`, the server holds the first answer until there is news. */
export async function pull(copy: Copy, wait: number, stop: AbortSignal): Promise<{ accessVersion: string; kinds: Set<Kind> }> {
  const changedKinds = new Set<Kind>()
  for (; ; wait = 0) {
    const cursor = (await copy.db.get('progress', 'pull'))?.cursor
    const askedAt = Date.now()
    const path = withQuery('/api/sync/pull', { cursor, wait, limit: 1000 })
    try {
      const page = await get<Page>(path, AbortSignal.any([stop, AbortSignal.timeout(patience)]))
      for (const change of page.changes) changedKinds.add(change.entityName)
      stop.throwIfAborted()
      if (!(await apply(copy, cursor, page, askedAt)) || page.hasMore) continue
      await settleDoubts(copy, page.epoch)
      return { accessVersion: page.accessVersion, kinds: changedKinds }
    } catch (error) {
      if (!cursor || !(hasCode(error, 'resync_required') || hasCode(error, 'invalid_cursor'))) throw error
      await startOver(copy)
    }
  }
}

/** Stores a page with its cursor, unless another tab has moved on from the cursor that it follows. */
function apply(copy: Copy, cursor: string | undefined, page: Page, askedAt: number): Promise<boolean> {
  return copy.change(async (tx, touched) => {
    const progress = await tx.objectStore('progress').get('pull')
    if (progress?.cursor !== cursor) return false
    // A later server may sync kinds that this app has no use for.
    const changes = page.changes.filter((change) => kinds.includes(change.entityName))
    const entities = changes.map(({ entityName, entityId }): [Kind, string] => [entityName, entityId])
    await Promise.all(
      changes.map(({ entityName, entityId, entity }) =>
        entity ? putEntity(tx, entityName, entity) : deleteEntity(tx, entityName, entityId),
      ),
    )
    for (const { id, kind, since } of await tx.objectStore('unconfirmed').getAll()) {
      const hasCome = changes.some((change) => change.entityId === id)
      // The cursor never knew of it, so no removal will come.
      const isLost = !hasCome && !page.hasMore && since < askedAt
      if (isLost) entities.push([kind, id])
      if (isLost) await deleteEntity(tx, kind, id)
      if (isLost || hasCome) await tx.objectStore('unconfirmed').delete(id)
    }
    const hasBeenWhole = !page.hasMore || !!progress?.hasBeenWhole
    await tx.objectStore('progress').put({ ...progress, cursor: page.cursor, epoch: page.epoch, hasBeenWhole }, 'pull')
    touched.entities = entities
    return true
  })
}

function startOver(copy: Copy) {
  return copy.change(async (tx, touched) => {
    Object.assign(touched, { entities: 'all', rights: true })
    await setAside(tx)
    await forgetPulled(tx)
    // After a restore the server's documents may not be the ones that the drafts build on.
    await returnAllDrafts(tx, restoredOrAwayReason)
  })
}
