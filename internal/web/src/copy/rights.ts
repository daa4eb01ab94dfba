import { api, getAll } from '../api/client'
import type { Entity, NoteHead } from '../api/types'
import type { Copy } from './copy'

const maxChecks = 1000

interface Question {
  id: string
  resource: string
  permission: string
}

export const isAtTop = (note: NoteHead) => !note.parentId && !note.notebookId && !note.workspaceId

/** Asks the server what the user holds: on everything if their access has changed, otherwise on what is new. */
export async function refreshRights(copy: Copy, accessVersion: string) {
  const stored = await copy.db.get('rights', 'held')
  const known = stored?.accessVersion === accessVersion ? stored.held : {}
  const view = copy.view.get()
  const held: Record<string, string[]> = Object.create(null) as Record<string, string[]>
  let hasNews = stored?.accessVersion !== accessVersion
  const unknown = <T extends Entity>(table: ReadonlyMap<string, T>) =>
    [...table.values()].filter(({ id, version }) => {
      const isKnown = Object.hasOwn(known, id)
      if (version > 0) held[id] = (isKnown && known[id]) || []
      hasNews ||= version > 0 && !isKnown
      return version > 0 && !isKnown
    })
  const about = (kind: string, entities: Entity[], ...permissions: string[]) =>
    entities.flatMap(({ id }) => permissions.map((permission): Question => ({ id, resource: `${kind}:${id}`, permission })))

  const notes = unknown(view.notes)
  const questions = [
    ...about('workspace', unknown(view.workspaces), 'add_child', 'manage'),
    ...about('notebook', unknown(view.notebooks), 'add_child', 'manage'),
    ...about('task', unknown(view.tasks), 'write', 'delete'),
    // Only a home's owner may restore there, which tells their own notes from those shared out of another home.
    ...about('note', notes.filter(isAtTop), 'restore'),
  ]
  if (!hasNews) return
  if (notes.length > maxChecks / 10) {
    const writable = new Set(await getAll<string>('/api/notes/accessible?minPermission=write', 100_000))
    for (const { id } of notes) if (writable.has(id)) held[id]?.push('write')
  } else {
    questions.push(...about('note', notes, 'write'))
  }
  while (questions.length) {
    const asked = questions.splice(0, maxChecks)
    const checks = asked.map(({ resource, permission }) => ({ resource, permission }))
    const { results } = await api<{ results: { allowed: boolean }[] }>('POST', '/api/access/check', { checks })
    asked.forEach(({ id, permission }, i) => results[i]?.allowed && held[id]?.push(permission))
  }
  await copy.change((tx, touched) => {
    touched.rights = true
    return tx.objectStore('rights').put({ accessVersion, held }, 'held')
  })
}
