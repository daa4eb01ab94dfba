import * as Y from 'yjs'
import type { Copy } from '../copy/copy'
import { transact, type Draft } from '../copy/database'
import { dropDrafts, returnDraft } from '../copy/drafts'
import { reasonFor } from '../copy/queue'
import { markWritten } from '../copy/rewind'
import type { Splice } from '../text/splices'
import { reportError } from '../ui/toast'
import { Connection } from './connection'

export interface Peer {
  client: number
  userId: string
  name: string
  cursor?: { anchor: number; head: number }
}

interface Presence {
  user?: { id: string; name: string }
  cursor?: { anchor: unknown; head: unknown }
}

interface Listener {
  onText(splices: Splice[]): void
  onStatus(): void
  /** The document is of no more use. What was not stored has been handed back. */
  onRefusal(): void
}

/** The notes that have a document in this tab. */
export const openDocuments = new Set<SharedDocument>()

/** A note's Yjs document. Whatever is typed in it stays on the device as a draft until the server has confirmed it. */
export class SharedDocument {
  private readonly doc = new Y.Doc()
  private readonly content = this.doc.getText('content')
  private readonly connection: Connection
  private title = ''
  /** How many edits were made here, how many of them the draft holds, and how many the server does. */
  private made = 0
  private drafted = 0
  private confirmed = 0
  private saving = Promise.resolve()
  private isClosed = false

  constructor(
    private readonly copy: Copy,
    readonly noteId: string,
    private drafts: Draft[],
    private readonly listener: Listener,
  ) {
    for (const draft of drafts) Y.applyUpdate(this.doc, draft.state)
    this.title = drafts[0]?.title ?? ''
    this.made = this.drafted = drafts.length
    this.content.observe((event) => event.transaction.local || listener.onText(splicesOf(event)))
    this.connection = new Connection(copy, noteId, this.doc, {
      onStatus: () => {
        if (!this.isSaved) this.connection.askForReceipt(this.made)
        listener.onStatus()
      },
      onReceipt: (mark) => {
        if (!this.confirmed) this.inTurn(() => transact(copy.db, (tx) => markWritten(tx, noteId)))
        this.confirmed = mark
        this.keepDraft()
        listener.onStatus()
      },
      onRefusal: (code) => {
        // The server has lost what this document builds on, and so also what it confirmed.
        if (code === 'invalid_update') this.confirmed = 0
        this.giveUp(reasonFor(code))
      },
    })
    this.connection.awareness.on('change', (_: unknown, origin: unknown) => origin === 'local' || this.isClosed || listener.onStatus())
    openDocuments.add(this)
    void this.connection.open()
  }

  get text() {
    return this.content.toJSON()
  }

  get isSynced() {
    return this.connection.isSynced
  }

  get isSaved() {
    return this.confirmed === this.made
  }

  edit(splices: Splice[]) {
    this.doc.transact(() => {
      for (const { at, removed, inserted } of splices.toReversed()) {
        this.content.delete(at, removed)
        this.content.insert(at, inserted)
      }
    })
    this.title = this.copy.view.get().notes.get(this.noteId)?.title ?? this.title
    this.connection.askForReceipt(++this.made)
    this.keepDraft()
  }

  has = ({ key }: Draft) => key === this.key || this.drafts.some((draft) => draft.key === key)

  private get key() {
    return `${this.noteId}:${this.doc.clientID}`
  }

  private asDraft(): Draft {
    const { key, noteId, title, text: content } = this
    return { key, noteId, title, content, state: Y.encodeStateAsUpdate(this.doc), savedAt: Date.now() }
  }

  private keepDraft() {
    this.inTurn(async () => {
      if (this.isSaved ? !this.drafts.length : this.drafted === this.made) return
      const [old, kept] = [this.drafts, this.isSaved ? [] : [this.asDraft()]]
      this.drafted = this.made
      await transact(this.copy.db, async (tx) => {
        await dropDrafts(tx, old)
        for (const draft of kept) await tx.objectStore('drafts').put(draft)
      })
      this.drafts = kept
    })
  }

  private giveUp(reason: string) {
    if (this.isClosed) return
    if (!this.isSaved) {
      this.inTurn(() =>
        this.copy.change(async (tx) => {
          await dropDrafts(tx, this.drafts)
          // Under the stored draft's name, so that two tabs that both had it hand it back once.
          await returnDraft(tx, { ...this.asDraft(), key: this.drafts[0]?.key ?? this.key }, reason)
        }),
      )
    }
    this.close()
    this.listener.onRefusal()
  }

  private inTurn(work: () => Promise<void>) {
    this.saving = this.saving.then(work).catch(reportError)
  }

  /** A cursor leans on the letter before it, so that it stays put while somebody else types at the same place. */
  showCursor(anchor: number, head: number) {
    const relative = (offset: number): unknown => Y.relativePositionToJSON(Y.createRelativePositionFromTypeIndex(this.content, offset, -1))
    this.connection.awareness.setLocalStateField('cursor', { anchor: relative(anchor), head: relative(head) })
  }

  peers(): Peer[] {
    const states = this.connection.awareness.getStates() as Map<number, Presence>
    return [...states].flatMap(([client, { user, cursor }]) => {
      if (client === this.doc.clientID || !user) return []
      const [anchor, head] = [this.offsetOf(cursor?.anchor), this.offsetOf(cursor?.head)]
      return [
        { client, userId: user.id, name: user.name, cursor: anchor === undefined || head === undefined ? undefined : { anchor, head } },
      ]
    })
  }

  private offsetOf(relative: unknown): number | undefined {
    try {
      return Y.createAbsolutePositionFromRelativePosition(Y.createRelativePositionFromJSON(relative), this.doc)?.index
    } catch {
      // Any client may say anything about its cursor.
      return undefined
    }
  }

  close() {
    if (this.isClosed) return
    this.isClosed = true
    this.connection.close()
    this.inTurn(() => {
      this.doc.destroy()
      openDocuments.delete(this)
      return Promise.resolve()
    })
  }

  /** Resolves once the device holds all that was typed so far. */
  get kept(): Promise<void> {
    return this.saving
  }
}

function splicesOf(event: Y.YTextEvent): Splice[] {
  let at = 0
  return event.delta.flatMap(({ retain = 0, insert, delete: removed = 0 }) => {
    const splice = { at, removed, inserted: typeof insert === 'string' ? insert : '' }
    at += retain + removed
    return retain ? [] : [splice]
  })
}
