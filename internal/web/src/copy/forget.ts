import { deleteDB } from 'idb'
import { storedSession } from '../api/session'
import { databaseName, forgetPulled, openDatabase, transact } from './database'

/**
 * Takes the notes of whoever is no longer signed in off the device. Their session may have ended without their doing,
 * so their unsent edits stay until they are back.
 */
export async function forgetOthers(userId?: string) {
  for (const { name = '' } of await indexedDB.databases()) {
    const owner = name.slice(databaseName('').length)
    if (name !== databaseName(owner) || owner === userId || owner === storedSession()?.user.id) continue
    const db = await openDatabase(owner)
    const unsent = await transact(db, async (tx) => {
      await forgetPulled(tx)
      return Promise.all((['queue', 'drafts', 'returned'] as const).map((store) => tx.objectStore(store).count()))
    })
    db.close()
    if (!unsent.some(Boolean)) await deleteDB(name)
  }
}
