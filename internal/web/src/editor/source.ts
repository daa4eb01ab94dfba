import type { Peer } from '../live/document'
import type { Splice } from '../text/splices'

/** The text that an editor shows and changes. Offsets count UTF-16 units. */
export interface TextSource {
  readonly text: string
  /** The editor sets this, to hear of the changes that it did not make. */
  onChange?: (splices: Splice[]) => void
  edit(text: string, caret?: number): void
  showCursor(anchor: number, head: number): void
  peers(): Peer[]
  onPeers(listener: () => void): () => void
}

export function fixedText(text: string): TextSource {
  return { text, edit() {}, showCursor() {}, peers: () => [], onPeers: () => () => {} }
}
