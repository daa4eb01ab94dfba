import type { Notebook, NoteHead, Place, Workspace } from '../api/types'
import { holds, type View } from '../copy/copy'
import { isAtTop } from '../copy/rights'

export const mine = 'section:mine'
export const shared = 'section:shared'

export type Item =
  | { kind: 'section'; ref: string; title: string }
  | { kind: 'workspace'; ref: string; title: string; entity: Workspace }
  | { kind: 'notebook'; ref: string; title: string; entity: Notebook }
  | { kind: 'note'; ref: string; title: string; entity: NoteHead; isBranch?: boolean }

export function noteItem(entity: NoteHead, isBranch = false): Item {
  return { kind: 'note', ref: `note:${entity.id}`, title: entity.title, entity, isBranch }
}

export function refOf({ parentId, notebookId, workspaceId }: Place): string {
  return parentId ? `note:${parentId}` : notebookId ? `notebook:${notebookId}` : workspaceId ? `workspace:${workspaceId}` : mine
}

const byName = new Intl.Collator(undefined, { numeric: true })

function inOrder(a: Item, b: Item): number {
  if (a.kind !== 'note' || b.kind !== 'note')
    return Number(a.kind === 'note') - Number(b.kind === 'note') || byName.compare(a.title, b.title)
  const [x, y] = [a.entity, b.entity]
  return Number(y.isPinned) - Number(x.isPinned) || x.sortOrder - y.sortOrder || Date.parse(x.createdAt) - Date.parse(y.createdAt)
}

/** The copy as a tree. What the user reads without reading what holds it is shared with them. */
export class Outline {
  readonly roots: Item[]
  private readonly items = new Map<string, Item>()
  private readonly parents = new Map<string, string>()
  private readonly children = new Map<string, Item[]>()
  private readonly sorted = new Set<string>()

  constructor(view: View, userId: string) {
    const sections: Item[] = [
      { kind: 'section', ref: mine, title: 'My notes' },
      { kind: 'section', ref: shared, title: 'Shared with me' },
    ]
    for (const section of sections) this.items.set(section.ref, section)
    for (const entity of view.workspaces.values())
      this.add({ kind: 'workspace', ref: `workspace:${entity.id}`, title: entity.name, entity }, '')
    for (const entity of view.notebooks.values()) {
      const isInside = view.workspaces.has(entity.workspaceId ?? '')
      const parent = isInside
        ? refOf({ workspaceId: entity.workspaceId })
        : entity.workspaceId || (Object.hasOwn(view.rights, entity.id) && !holds(view, entity, 'manage'))
          ? shared
          : mine
      this.add({ kind: 'notebook', ref: `notebook:${entity.id}`, title: entity.title, entity }, parent)
    }
    const has = (place: Place) => (place.parentId ? view.notes.has(place.parentId) : this.items.has(refOf(place)))
    for (const note of view.notes.values()) {
      // Until the server has said whose home it is in, its author's is the likeliest.
      const isOwn = Object.hasOwn(view.rights, note.id) ? holds(view, note, 'restore') : note.authorId === userId
      this.add(noteItem(note), has(note) && (!isAtTop(note) || isOwn) ? refOf(note) : shared)
    }
    for (const branch of view.branches.values()) {
      const entity = view.notes.get(branch.noteId)
      if (entity && has(branch)) this.listOf(refOf(branch)).push(noteItem(entity, true))
    }
    this.roots = [...sections.filter(({ ref }) => ref === mine || this.children.has(ref)), ...this.childrenOf('')]
  }

  private add(item: Item, parent: string) {
    this.items.set(item.ref, item)
    this.parents.set(item.ref, parent)
    this.listOf(parent).push(item)
  }

  private listOf(parent: string): Item[] {
    if (!this.children.has(parent)) this.children.set(parent, [])
    return this.children.get(parent) ?? []
  }

  all = () => [...this.items.values()]

  hasChildren = (ref: string) => this.children.has(ref)

  childrenOf(ref: string): Item[] {
    const items = this.children.get(ref) ?? []
    if (!this.sorted.has(ref)) items.sort(inOrder)
    this.sorted.add(ref)
    return items
  }

  /** From the top down. Between two pages of a pull, notes that were moved can form a loop. */
  ancestorsOf(ref: string): Item[] {
    const found: Item[] = []
    for (let item; (item = this.items.get(this.parents.get(ref) ?? '')) && !found.includes(item); ref = item.ref) found.unshift(item)
    return found
  }
}

let last: { parts: unknown[]; outline: Outline } | undefined

/** Several components need it, and a change to a task or the queue leaves it as it is. */
export function outlineOf(view: View, userId: string): Outline {
  const parts = [view.notes, view.notebooks, view.workspaces, view.branches, view.rights]
  if (!last?.parts.every((part, i) => part === parts[i])) last = { parts, outline: new Outline(view, userId) }
  return last.outline
}

/** Returns the place inside an item, if the user may add a note there. */
export function placeIn(view: View, item: Item): Place | undefined {
  if (item.kind === 'section') return item.ref === mine ? {} : undefined
  if (!holds(view, item.entity, item.kind === 'note' ? 'write' : 'add_child')) return undefined
  return { [{ note: 'parentId', notebook: 'notebookId', workspace: 'workspaceId' }[item.kind]]: item.entity.id }
}
