import { readVarString } from 'lib0/decoding'
import { createEncoder, toUint8Array, writeVarString, writeVarUint } from 'lib0/encoding'
import { messageAuth, WebsocketProvider } from 'y-websocket'
import type * as Y from 'yjs'
import { accessToken } from '../api/client'
import type { Copy } from '../copy/copy'

const messageReceipt = 100
const longestRetry = 10_000
/** The close codes that say no to what was sent, or to the note. */
const refusals = [4404, 4413, 4422, 1009]

interface Listener {
  onStatus(): void
  onReceipt(mark: number): void
  onRefusal(code: string): void
}

/** A document's socket. It connects again by itself, since each attempt needs a token with time left on it. */
export class Connection {
  private readonly provider: WebsocketProvider
  private readonly ended = new AbortController()
  private retry?: ReturnType<typeof setTimeout>
  private failures = 0

  constructor(
    private readonly copy: Copy,
    noteId: string,
    doc: Y.Doc,
    private readonly listener: Listener,
  ) {
    // Tabs must not pass updates among themselves: only the server says which are allowed.
    const provider = new WebsocketProvider(`${location.origin.replace('http', 'ws')}/ws/notes`, noteId, doc, {
      connect: false,
      disableBc: true,
    })
    this.provider = provider
    provider.messageHandlers[messageReceipt] = (_, decoder) => listener.onReceipt(Number(readVarString(decoder)))
    provider.messageHandlers[messageAuth] = () => listener.onRefusal('forbidden')
    provider.on('sync', (isSynced) => {
      if (isSynced) this.failures = 0
      if (!this.ended.signal.aborted) listener.onStatus()
    })
    provider.on('connection-close', (event) => this.onClose(event))

    const unsubscribe = copy.isOnline.subscribe(() => copy.isOnline.get() && void this.open())
    this.ended.signal.addEventListener('abort', unsubscribe)
    addEventListener('offline', () => provider.disconnect(), { signal: this.ended.signal })
  }

  get isSynced() {
    return this.provider.synced
  }

  get awareness() {
    return this.provider.awareness
  }

  async open() {
    clearTimeout(this.retry)
    if (!this.copy.isOnline.get()) return
    try {
      const token = await accessToken()
      if (this.ended.signal.aborted || this.provider.ws) return
      this.provider.protocols = token ? ['ambit', `bearer.${token}`] : []
      // Peers heed a state only if it is newer than the one that they saw leave.
      for (let i = 0; i < 2; i++) this.awareness.setLocalState(this.awareness.getLocalState())
      this.provider.connect()
    } catch {
      this.onClose(null)
    }
  }

  private onClose(event: CloseEvent | null) {
    this.provider.shouldConnect = false
    if (this.ended.signal.aborted) return
    this.retry = setTimeout(() => void this.open(), Math.min(250 * 2 ** this.failures++, longestRetry))
    if (event && refusals.includes(event.code)) queueMicrotask(() => this.listener.onRefusal(event.reason))
  }

  /** The server sends the mark back once all that went before it is stored. */
  askForReceipt(mark: number) {
    if (!this.isSynced) return
    const encoder = createEncoder()
    writeVarUint(encoder, messageReceipt)
    writeVarString(encoder, String(mark))
    this.provider.ws?.send(toUint8Array(encoder))
  }

  close() {
    this.ended.abort()
    clearTimeout(this.retry)
    this.provider.destroy()
  }
}
