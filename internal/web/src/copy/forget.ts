import { deleteDB } from 'idb'
import { get } from '../api/client'
import { storedSession } from '../api/session'
import { databaseName, forgetPulled, openDatabase, transact } from './database'
import { dropNeedlessDoubts, setAside } from './rewind'

/**
 * Takes the notes of whoever is no longer signed in off the device. Their session may have ended without their doing,
 * so their unsent edits stay until they are back.
 */
export async function forgetOthers(userId?: string) {
  for (const { name = '' } of await indexedDB.databases()) {
    const owner = name.slice(databaseName('').length)
    if (name !== databaseName(owner) || owner === userId || owner === storedSession()?.user.id) continue
    const db = await openDatabase(owner)
    await transact(db, async (tx) => {
      await setAside(tx)
      await forgetPulled(tx)
    })
    // A rewind also loses sessions. If the server cannot say whether there was one, the next start asks again.
    await dropNeedlessDoubts(db, async () => (await get<{ epoch: string }>('/api/sync/epoch')).epoch).catch(() => {})
    const unsent = await Promise.all((['queue', 'drafts', 'returned'] as const).map((store) => db.count(store)))
    db.close()
    if (!unsent.some(Boolean)) await deleteDB(name)
  }
}
