// The server's side of a shared document. It runs inside the Go binary.
import * as Y from 'yjs'

const textName = 'content'
// The server edits under one of these client ids in each epoch. Clients draw theirs from all 32 bits.
const firstServerId = 0xa3b17000
const serverIds = 1024

export function create(): Y.Doc {
  const doc = new Y.Doc()
  doc.getText(textName)
  return doc
}

/** Returns what `work` changed as one update, which is empty if nothing did. */
function changeOf(doc: Y.Doc, work: () => void): Uint8Array {
  let change: Uint8Array = new Uint8Array()
  const keep = (update: Uint8Array) => (change = update)
  doc.on('update', keep)
  doc.transact(work)
  doc.off('update', keep)
  return change
}

function isPlainText(struct: Y.AbstractStruct): boolean {
  if (!(struct instanceof Y.Item)) return true
  // Decoding leaves a root's name where its type will be.
  const parent: unknown = struct.parent
  const isText = struct.content instanceof Y.ContentString || struct.content instanceof Y.ContentDeleted
  return isText && struct.parentSub === null && (parent === null || parent === textName)
}

export function load(doc: Y.Doc, updates: Uint8Array[]): Uint8Array {
  return changeOf(doc, () => {
    for (const update of updates) Y.applyUpdate(doc, update)
  })
}

/**
 * Only a database that was rewound lacks an edit of the server's own. The server has then made that edit again, if it
 * still has the text, and taking the first one back from a client would double it.
 */
function isLostServerEdit(doc: Y.Doc, { id, length }: Y.AbstractStruct): boolean {
  const isServers = id.client >= firstServerId && id.client < firstServerId + serverIds
  return isServers && id.clock + length > Y.getState(doc.store, id.client)
}

export function accept(doc: Y.Doc, updates: Uint8Array[]): Uint8Array {
  for (const update of updates) {
    const { structs } = Y.decodeUpdate(update)
    if (!structs.every(isPlainText)) throw new Error('it is not plain text')
    if (structs.some((struct) => isLostServerEdit(doc, struct))) throw new Error('it comes from a history that was lost')
  }
  const change = load(doc, updates)
  // Yjs would keep such an update aside and apply it later, under somebody else's right to write.
  if (doc.store.pendingStructs ?? doc.store.pendingDs) throw new Error('it builds on an unknown update')
  return change
}

export function splice(doc: Y.Doc, edits: [kept: number, removed: number, inserted: string][], epoch?: number): Uint8Array {
  const usualId = doc.clientID
  if (epoch !== undefined) doc.clientID = firstServerId + (epoch % serverIds)
  const change = changeOf(doc, () => {
    doc.getText(textName).applyDelta(edits.flatMap(([retain, removed, insert]) => [{ retain }, { insert }, { delete: removed }]))
  })
  doc.clientID = usualId
  return change
}

// Y.Text's own toString concatenates, which is quadratic in an interpreter without ropes.
export function text(doc: Y.Doc): string {
  const pieces: string[] = []
  for (let item = doc.getText(textName)._start; item; item = item.right) {
    if (!item.deleted && item.content instanceof Y.ContentString) pieces.push(item.content.str)
  }
  return pieces.join('')
}

/** Returns the length of the text up to and including a character. */
export function unitsThrough(doc: Y.Doc, client: number, clock: number): number {
  const position = new Y.RelativePosition(null, null, Y.createID(client, clock), -1)
  const found = Y.createAbsolutePositionFromRelativePosition(position, doc)
  if (!found) throw new Error('there is no such character')
  return found.index
}

export const stateVector = (doc: Y.Doc) => Y.encodeStateVector(doc)

export const since = (doc: Y.Doc, vector: Uint8Array) => Y.encodeStateAsUpdate(doc, vector)

export function holds(doc: Y.Doc, updates: Uint8Array[]): boolean {
  const snapshot = Y.snapshot(doc)
  return updates.every((update) => Y.snapshotContainsUpdate(snapshot, update))
}
