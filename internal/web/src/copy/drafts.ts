import type { Draft, Transaction } from './database'

/** Hands a draft back to its writer. */
export async function returnDraft(tx: Transaction, { key, noteId, title, content }: Draft, reason: string) {
  await tx.objectStore('drafts').delete(key)
  const returned = { kind: 'notes' as const, id: noteId, title, patch: { content }, isConflict: false, reason }
  await tx.objectStore('returned').put({ key, ...returned })
}

export async function returnAllDrafts(tx: Transaction, reason: string, noteId?: string) {
  for (const draft of await tx.objectStore('drafts').index('noteId').getAll(noteId)) await returnDraft(tx, draft, reason)
}

/** Deletes drafts, except any that another tab has added to since. */
export async function dropDrafts(tx: Transaction, drafts: Draft[]) {
  for (const { key, savedAt } of drafts) {
    if ((await tx.objectStore('drafts').get(key))?.savedAt === savedAt) await tx.objectStore('drafts').delete(key)
  }
}
