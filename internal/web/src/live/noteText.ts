import type { Copy } from '../copy/copy'
import type { Draft } from '../copy/database'
import { contentOf, edit, hasContent } from '../copy/queue'
import type { TextSource } from '../editor/source'
import { splicesBetween, type Splice } from '../text/splices'
import { Store } from '../ui/store'
import { reportError } from '../ui/toast'
import { openDocuments, SharedDocument, type Peer } from './document'

/** How long after a queued keystroke the shared text may still be on its way to holding it. */
const settlingTime = 2000

export interface TextStatus {
  isLive: boolean
  isSaved: boolean
  peers: Peer[]
}

/**
 * The text of an open note. It starts from the device's copy, with edits queued for sync, and moves to the shared
 * document once that has arrived and nothing is queued. No edit ever goes both ways, which would make it twice.
 */
export class NoteText implements TextSource {
  text = ''
  readonly status = new Store<TextStatus>({ isLive: false, isSaved: true, peers: [] })
  onChange: TextSource['onChange']

  private document?: SharedDocument
  private isShared = false
  private editsUnderWay = 0
  private lastEditAt = 0
  private reads = 0
  private timer?: ReturnType<typeof setTimeout>
  private unsubscribe?: () => void
  private cursor?: [number, number]

  constructor(
    private readonly copy: Copy,
    private readonly noteId: string,
    /** Called before the server's text takes the place of what was typed. */
    private readonly onRefusal: () => void,
  ) {}

  async open(stop: AbortSignal) {
    await Promise.all([...openDocuments].map((document) => document.kept))
    const [text, drafts] = await Promise.all([
      contentOf(this.copy, this.noteId),
      this.copy.db.getAllFromIndex('drafts', 'noteId', this.noteId),
    ])
    if (stop.aborted) return
    this.text = text
    if (drafts.length) {
      this.text = this.connect(drafts).text
      this.isShared = true
    }
    this.unsubscribe = this.copy.view.subscribe(() => this.followCopy())
    this.followCopy()
    stop.addEventListener('abort', () => {
      this.unsubscribe?.()
      this.unsubscribe = undefined
      clearTimeout(this.timer)
      this.document?.close()
    })
  }

  private connect(drafts: Draft[]): SharedDocument {
    const document: SharedDocument = new SharedDocument(this.copy, this.noteId, drafts, {
      onText: (splices) => {
        if (this.isShared) this.take(document.text, splices)
        this.review()
      },
      onStatus: () => this.review(),
      onRefusal: () => {
        if (this.isShared) this.onRefusal()
        this.document = undefined
        this.isShared = false
        this.followCopy()
      },
    })
    return (this.document = document)
  }

  private followCopy() {
    if (!this.unsubscribe) return
    if (!this.document && this.copy.view.get().notes.get(this.noteId)?.version) this.connect([])
    this.review()
    if (this.isShared || this.editsUnderWay) return
    const read = ++this.reads
    contentOf(this.copy, this.noteId).then((text) => {
      if (read !== this.reads || this.isShared || !this.copy.view.get().notes.has(this.noteId)) return
      this.take(text)
      this.review()
    }, reportError)
  }

  private take(text: string, splices: Splice[] = splicesBetween(this.text, text)) {
    if (text === this.text) return
    this.text = text
    this.onChange?.(splices)
  }

  private review() {
    const { document } = this
    const queued = this.copy.view.get().queue.filter((change) => change.id === this.noteId)
    const hasQueuedText = this.editsUnderWay > 0 || queued.some(hasContent)
    if (!this.isShared && document?.isSynced && !hasQueuedText) {
      const unsettled = this.lastEditAt + settlingTime - Date.now()
      clearTimeout(this.timer)
      if (unsettled > 0 && document.text !== this.text) {
        this.timer = setTimeout(() => this.review(), unsettled)
      } else {
        this.isShared = true
        this.take(document.text)
        if (this.cursor) document.showCursor(...this.cursor)
      }
    }
    const isLive = this.isShared && !!document?.isSynced
    this.status.set({ isLive, isSaved: !hasQueuedText && !queued.length && (document?.isSaved ?? true), peers: isLive ? this.peers() : [] })
  }

  edit(text: string, caret?: number) {
    const before = this.text
    if (text === before) return
    this.text = text
    if (this.isShared) {
      this.document?.edit(splicesBetween(before, text, caret))
    } else {
      this.reads++
      this.editsUnderWay++
      this.lastEditAt = Date.now()
      // After a failure the count stays up, so that the older stored text never replaces what is on the screen.
      edit(this.copy, 'notes', this.noteId, { content: text }, { content: before }).then(() => {
        this.editsUnderWay--
        this.followCopy()
      }, reportError)
    }
    this.review()
  }

  /** Adds a paragraph, also if the note has been closed since. */
  append = async (paragraph: string) => {
    const before = this.unsubscribe ? this.text : await contentOf(this.copy, this.noteId)
    const text = before ? `${before}\n\n${paragraph}` : paragraph
    if (!this.unsubscribe) return edit(this.copy, 'notes', this.noteId, { content: text }, { content: before })
    this.edit(text)
    this.onChange?.(splicesBetween(before, text))
  }

  showCursor(anchor: number, head: number) {
    this.cursor = [anchor, head]
    if (this.isShared) this.document?.showCursor(anchor, head)
  }

  peers(): Peer[] {
    return (this.isShared && this.document?.peers()) || []
  }

  onPeers = (listener: () => void) => this.status.subscribe(listener)
}
