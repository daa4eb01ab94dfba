import type { Copy } from '../copy/copy'
import { returnAllDrafts } from '../copy/drafts'
import { reasonFor } from '../copy/queue'
import { openDocuments, SharedDocument } from './document'

/** A younger draft is probably being typed in another tab, which is about to have its receipt. */
const restingAge = 2000
const patience = 30_000
const maxAtOnce = 10

/** Sends the drafts that no document in this tab has, and hands back those of notes that are gone. */
export async function deliverDrafts(copy: Copy, stop: AbortSignal) {
  if (!copy.view.get().hasBeenWhole) return
  const drafts = (await copy.db.getAll('drafts')).filter((draft) => ![...openDocuments].some((document) => document.has(draft)))
  for (const noteId of new Set(drafts.map((draft) => draft.noteId))) {
    const ofNote = drafts.filter((draft) => draft.noteId === noteId)
    if (!copy.view.get().notes.has(noteId)) {
      await copy.change((tx) => returnAllDrafts(tx, reasonFor('not_found'), noteId))
      continue
    }
    if (openDocuments.size >= maxAtOnce || ofNote.some((draft) => Math.abs(Date.now() - draft.savedAt) < restingAge)) continue
    const document: SharedDocument = new SharedDocument(copy, noteId, ofNote, {
      onText() {},
      onRefusal() {},
      onStatus: () => document.isSaved && document.close(),
    })
    AbortSignal.any([stop, AbortSignal.timeout(patience)]).addEventListener('abort', () => document.close())
  }
}
