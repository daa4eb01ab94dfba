import { api, get, newId } from '../api/client'
import { queries } from '../api/queries'

export interface Frame {
  x: number
  y: number
  width: number
  height: number
}

export interface Shape extends Frame {
  id: string
  type: 'folk-note' | 'folk-notebook'
  noteId?: string
  noteTitle?: string
  notebookTitle?: string
  description?: string
  snippet?: string
  tags?: string[]
}

export const maxShapes = 2000
const card = { width: 300, height: 200 }
const gap = 20

export const canvasPath = (notebookId: string) => `/api/notebooks/${notebookId}/canvas`

let saving: Promise<unknown> = Promise.resolve()

/** A PUT replaces every card, so each change is made to the canvas as it is just then, and after the one before. */
export function changeShapes(notebookId: string, change: (shapes: Shape[]) => Shape[]): Promise<void> {
  const path = canvasPath(notebookId)
  const done = saving.then(async () => {
    const { shapes } = await get<{ shapes: Shape[] }>(path)
    const saved = await api('PUT', path, { shapes: change(shapes) })
    await queries.cancelQueries({ queryKey: ['one', path] })
    queries.setQueryData(['one', path], saved)
  })
  saving = done.catch(() => {})
  return done
}

const overlaps = (a: Frame, b: Frame) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height

/** Puts each new card in the first free place of a grid. */
export function withCards(shapes: Shape[], notes: Pick<Shape, 'noteId' | 'noteTitle'>[], columns: number): Shape[] {
  const all = [...shapes]
  let slot = 0
  for (const note of notes) {
    if (all.length >= maxShapes || (note.noteId && shapes.some((shape) => shape.noteId === note.noteId))) continue
    let frame: Frame
    do frame = { x: (slot % columns) * (card.width + gap), y: Math.floor(slot++ / columns) * (card.height + gap), ...card }
    while (shapes.some((shape) => overlaps(shape, frame)) && slot < maxShapes * 10)
    all.push({ id: newId(), type: 'folk-note', ...frame, ...note })
  }
  return all
}
