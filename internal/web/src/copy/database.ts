import { openDB, type DBSchema, type IDBPDatabase, type IDBPTransaction } from 'idb'
import type { Attachment, Attribute, Branch, Entity, Note, Notebook, NoteHead, Task, Workspace } from '../api/types'
import { excerptOf } from '../ui/words'

export interface Entities {
  workspaces: Workspace
  notebooks: Notebook
  notes: NoteHead
  attributes: Attribute
  branches: Branch
  attachments: Attachment
  tasks: Task
}
export type Kind = keyof Entities
export const kinds: Kind[] = ['workspaces', 'notebooks', 'notes', 'attributes', 'branches', 'attachments', 'tasks']

export type Patch = Partial<Note> & Partial<Task>

/** A change that waits for a push. */
export interface Queued {
  seq?: number
  changeId: string
  kind: 'notes' | 'tasks'
  id: string
  /** Absent if it creates. */
  baseVersion?: number
  patch: Patch
  /** The text that `patch.content` was made from. */
  baseContent?: string
  title: string
  madeAt: string
  /** Once the server may have it, it must not change: a repeated changeId is applied only once. */
  isSent: boolean
}

/** Typing in a shared document that the server has not confirmed. Yjs takes it any number of times. */
export interface Draft {
  key: string
  noteId: string
  title: string
  content: string
  state: Uint8Array
  savedAt: number
}

/** An edit that the server did not take, kept until its writer says what becomes of it. */
export interface Returned {
  key: string
  kind: Queued['kind']
  id: string
  title: string
  patch: Patch
  isConflict: boolean
  reason: string
  /** Set while it is not known whether the server has lost this. It is not shown until then. */
  doubt?: { epoch?: string; version: number; isWritten: boolean }
}

/** What the user holds on each note, task, notebook and workspace, as far as the app needs it offline. */
export interface Rights {
  accessVersion: string
  held: Record<string, string[]>
}

export interface Progress {
  cursor: string
  hasBeenWhole: boolean
  epoch?: string
  /** When the server last confirmed an edit from this device, by the id of the note or task. */
  written?: Record<string, number>
}

type EntityStores = { [K in Kind]: { key: string; value: Entities[K] } }

interface Schema extends DBSchema, EntityStores {
  contents: { key: string; value: { id: string; content: string } }
  /** What a push returned and no pull has brought yet, and since when. */
  unconfirmed: { key: string; value: { id: string; kind: Kind; since: number } }
  progress: { key: 'pull'; value: Progress }
  rights: { key: 'held'; value: Rights }
  queue: { key: number; value: Queued }
  drafts: { key: string; value: Draft; indexes: { noteId: string } }
  returned: { key: string; value: Returned }
}

const pulledStores = [...kinds, 'contents', 'unconfirmed', 'progress', 'rights'] as const
const allStores = [...pulledStores, 'queue', 'drafts', 'returned'] as const

export type Database = IDBPDatabase<Schema>
export type Transaction = IDBPTransaction<Schema, typeof allStores, 'readwrite'>

export const databaseName = (userId: string) => `ambit-${userId}`

export async function openDatabase(userId: string): Promise<Database> {
  const db = await openDB<Schema>(databaseName(userId), 1, {
    upgrade(db) {
      for (const name of [...kinds, 'contents', 'unconfirmed'] as const) db.createObjectStore(name, { keyPath: 'id' })
      db.createObjectStore('progress')
      db.createObjectStore('rights')
      db.createObjectStore('queue', { keyPath: 'seq', autoIncrement: true })
      db.createObjectStore('drafts', { keyPath: 'key' }).createIndex('noteId', 'noteId')
      db.createObjectStore('returned', { keyPath: 'key' })
    },
    // Another tab is signing out.
    blocking: () => db.close(),
  })
  return db
}

/** Runs `work` as one transaction, which no other tab's can interleave with. It must await nothing else. */
export async function transact<T>(db: Database, work: (tx: Transaction) => Promise<T>): Promise<T> {
  const tx = db.transaction(allStores, 'readwrite')
  const [result] = await Promise.all([work(tx), tx.done])
  return result
}

/** Stores an entity, unless a later version is there. Only a note's head is kept in memory, so its text goes apart. */
export async function putEntity(tx: Transaction, kind: Kind, entity: Entity) {
  const stored = await tx.objectStore(kind).get(entity.id)
  if (stored && stored.version > entity.version) return
  if (kind !== 'notes') return void (await tx.objectStore(kind).put(entity as Task))
  const { content, contentPlain, ...head } = entity as Note
  await Promise.all([
    tx.objectStore('notes').put({ ...head, excerpt: excerptOf(contentPlain) }),
    tx.objectStore('contents').put({ id: head.id, content }),
  ])
}

export async function deleteEntity(tx: Transaction, kind: Kind, id: string) {
  await Promise.all([tx.objectStore(kind).delete(id), kind === 'notes' && tx.objectStore('contents').delete(id)])
}

/** Forgets all that came from the server. The user's own unsent edits stay. */
export async function forgetPulled(tx: Transaction) {
  await Promise.all(pulledStores.map((name) => tx.objectStore(name).clear()))
}
