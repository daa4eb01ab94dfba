import { createContext, useContext } from 'react'
import type { Entity, NoteHead, Task } from '../api/types'
import { Store, useStore } from '../ui/store'
import { databaseName, kinds, transact } from './database'
import type { Database, Entities, Kind, Queued, Returned, Rights, Transaction } from './database'

type Tables = { [K in Kind]: ReadonlyMap<string, Entities[K]> }

/** The device's copy as the user sees it: what was pulled, with their queued edits on top. */
export interface View extends Tables {
  queue: Queued[]
  returned: Returned[]
  rights: Rights['held']
  /** Whether a pull has ever come to its end, so that what is missing here is hidden or gone. */
  hasBeenWhole: boolean
}

/** Which part of the database a transaction changed, beyond the queue and the returned edits. */
export interface Touched {
  entities?: [Kind, string][] | 'all'
  rights?: boolean
}

const emptyTables = () => Object.fromEntries(kinds.map((kind) => [kind, new Map()])) as unknown as Tables

export class Copy {
  readonly view = new Store<View>({ ...emptyTables(), queue: [], returned: [], rights: {}, hasBeenWhole: false })
  readonly isOnline = new Store(navigator.onLine)
  /** Set by the engine that syncs, to hear that there is something to send or to fetch. */
  onNudge = () => {}

  private pulled = emptyTables()
  private reading = Promise.resolve()
  private readonly otherTabs: BroadcastChannel

  constructor(
    readonly db: Database,
    readonly userId: string,
  ) {
    this.otherTabs = new BroadcastChannel(databaseName(userId))
    this.otherTabs.onmessage = (event: MessageEvent<Touched>) => void this.read(event.data)
  }

  /** Changes the database, and returns once this tab shows it. `work` notes in `touched` what it changes. */
  async change<T>(work: (tx: Transaction, touched: Touched) => Promise<T>): Promise<T> {
    const touched: Touched = {}
    const result = await transact(this.db, (tx) => work(tx, touched))
    this.otherTabs.postMessage(touched)
    await this.read(touched)
    return result
  }

  read(touched: Touched): Promise<void> {
    const done = this.reading.then(() => this.readNow(touched))
    this.reading = done.catch(() => {})
    return done
  }

  private async readNow({ entities = [], rights }: Touched) {
    const tx = this.db.transaction([...kinds, 'queue', 'returned', 'rights', 'progress'])
    const before = this.view.get()
    const pulled: Record<Kind, ReadonlyMap<string, Entity>> = { ...this.pulled }
    for (const kind of kinds) {
      const ids = entities === 'all' ? [] : entities.flatMap(([of, id]) => (of === kind ? [id] : []))
      if (entities === 'all') pulled[kind] = new Map((await tx.objectStore(kind).getAll()).map((entity) => [entity.id, entity]))
      if (!ids.length) continue
      const found = await Promise.all(ids.map((id) => tx.objectStore(kind).get(id)))
      const table = new Map(pulled[kind])
      ids.forEach((id, i) => (found[i] ? table.set(id, found[i]) : table.delete(id)))
      pulled[kind] = table
    }
    const [queue, returned, progress, held] = await Promise.all([
      tx.objectStore('queue').getAll(),
      tx.objectStore('returned').getAll(),
      tx.objectStore('progress').get('pull'),
      rights ? tx.objectStore('rights').get('held') : { held: before.rights },
    ])
    this.pulled = pulled as Tables
    this.view.set({
      ...this.pulled,
      notes: withQueued(this.pulled.notes, queue, 'notes', (change) => blankNote(change, this.userId)),
      tasks: withQueued(this.pulled.tasks, queue, 'tasks', (change) => blankTask(change, this.userId)),
      queue,
      returned: returned.filter((item) => !item.doubt),
      rights: held?.held ?? {},
      hasBeenWhole: progress?.hasBeenWhole ?? false,
    })
  }

  close() {
    this.otherTabs.close()
    this.db.close()
  }
}

function withQueued<T extends Entity>(pulled: ReadonlyMap<string, T>, queue: Queued[], kind: Kind, blank: (change: Queued) => T) {
  const changes = queue.filter((change) => change.kind === kind)
  if (!changes.length) return pulled
  const table = new Map(pulled)
  for (const change of changes) {
    const entity = table.get(change.id) ?? (change.baseVersion === undefined ? blank(change) : undefined)
    if (entity) table.set(change.id, { ...entity, ...change.patch, updatedAt: change.madeAt })
  }
  return table
}

function blankNote({ id, title, madeAt }: Queued, authorId: string): NoteHead {
  const nowhere = { parentId: null, notebookId: null, workspaceId: null }
  const plain = { type: 'NOTE' as const, url: null, tags: [], isPinned: false, isPrivate: false, sortOrder: 0 }
  return { id, title, version: 0, authorId, createdAt: madeAt, updatedAt: madeAt, ...nowhere, ...plain }
}

function blankTask({ id, title, madeAt }: Queued, createdBy: string): Task {
  const nobody = { assignedTo: null, collaborators: [], watchers: [], teamId: null }
  return { id, title, version: 0, description: '', status: 'todo', priority: 'medium', createdBy, createdAt: madeAt, ...nobody }
}

/** What this device made is the user's to change until the server says otherwise. */
export function holds(view: View, entity: Entity, permission: string): boolean {
  return entity.version === 0 || (view.rights[entity.id]?.includes(permission) ?? false)
}

export const CopyContext = createContext<Copy | null>(null)

export function useCopy(): Copy {
  const copy = useContext(CopyContext)
  if (!copy) throw new Error('Only a signed-in screen has a copy.')
  return copy
}

export const useView = () => useStore(useCopy().view)
