import { FileText, GripVertical, Pencil, X } from 'lucide-react'
import { useRef, useState, type KeyboardEvent, type PointerEvent } from 'react'
import { navigate } from 'wouter/use-browser-location'
import type { NoteHead } from '../api/types'
import { holds, useCopy, useView, type Copy } from '../copy/copy'
import { contentOf, edit } from '../copy/queue'
import { ask } from '../ui/ask'
import { IconButton } from '../ui/Button'
import { Field, LongField } from '../ui/Form'
import { Menu } from '../ui/Menu'
import { reportError } from '../ui/toast'
import { changeShapes, type Frame, type Shape } from './shapes'

const keyStep = 20
const smallest = 120

type Adjust = (frame: Frame, dx: number, dy: number) => Frame

const moved: Adjust = (frame, dx, dy) => ({ ...frame, x: Math.round(frame.x + dx), y: Math.round(frame.y + dy) })
const resized: Adjust = (frame, dx, dy) => ({
  ...frame,
  width: Math.max(smallest, Math.round(frame.width + dx)),
  height: Math.max(smallest, Math.round(frame.height + dy)),
})

async function editCard(copy: Copy, note: NoteHead) {
  const content = await contentOf(copy, note.id)
  await ask({
    title: 'Edit the card',
    confirm: 'Save',
    body: (
      <>
        <Field label="Title" name="title" defaultValue={note.title} maxLength={1000} required />
        <LongField label="Text" name="content" rows={10} defaultValue={content} />
      </>
    ),
    act(form) {
      const [title, text] = [form.text('title'), form.text('content')]
      const patch = { ...(title !== note.title && { title }), ...(text !== content.replaceAll('\r\n', '\n') && { content: text }) }
      return edit(copy, 'notes', note.id, patch, { content })
    },
  })
}

export function Card({ shape, notebookId, mayArrange, zoom }: { shape: Shape; notebookId: string; mayArrange: boolean; zoom: number }) {
  const copy = useCopy()
  const view = useView()
  const note = view.notes.get(shape.noteId ?? '')
  const title = note?.title ?? shape.noteTitle ?? shape.notebookTitle
  /** Where the user has put it, until the server says the same. */
  const [held, setHeld] = useState<Frame>()
  const grip = useRef<{ x: number; y: number; from: Frame }>(undefined)
  const { x, y, width, height } = held ?? shape
  const frame = { x, y, width, height }

  function keep(next: Frame) {
    setHeld(next)
    changeShapes(notebookId, (shapes) => shapes.map((other) => (other.id === shape.id ? { ...other, ...next } : other)))
      .catch(reportError)
      .finally(() => setTimeout(() => setHeld((latest) => (latest === next ? undefined : latest))))
  }

  const dragging = (adjust: Adjust) => ({
    onPointerDown(event: PointerEvent) {
      if (!mayArrange || event.button !== 0 || (event.target as Element).closest('[popovertarget], [popover]')) return
      event.currentTarget.setPointerCapture(event.pointerId)
      grip.current = { x: event.clientX, y: event.clientY, from: frame }
    },
    onPointerMove({ clientX, clientY }: PointerEvent) {
      if (grip.current) setHeld(adjust(grip.current.from, (clientX - grip.current.x) / zoom, (clientY - grip.current.y) / zoom))
    },
    onLostPointerCapture() {
      if (grip.current && held) keep(held)
      grip.current = undefined
    },
  })

  function onKeyDown(event: KeyboardEvent) {
    const [dx, dy] = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key] ?? []
    if (dx === undefined || dy === undefined) return
    event.preventDefault()
    keep((event.shiftKey ? resized : moved)(frame, dx * keyStep, dy * keyStep))
  }

  const mayEdit = note && holds(view, note, 'write')
  const unlink = () => changeShapes(notebookId, (shapes) => shapes.filter((other) => other.id !== shape.id))
  return (
    <article className={`canvas-card ${held ? 'held' : ''}`} aria-label={title} style={{ left: x, top: y, width, height }}>
      <div className={`canvas-card-head ${mayArrange ? 'movable' : ''}`} {...dragging(moved)}>
        {mayArrange && (
          <IconButton label={`Move ${title} with the arrow keys, or resize it with Shift`} icon={GripVertical} onKeyDown={onKeyDown} />
        )}
        <h2>{title}</h2>
        <Menu
          label={`Actions on ${title}`}
          items={[
            note && { label: 'Open the note', icon: FileText, act: () => navigate(`/notes/${note.id}`) },
            mayEdit && { label: 'Edit', icon: Pencil, act: () => editCard(copy, note) },
            mayArrange && { label: 'Take off the canvas', icon: X, act: unlink },
          ]}
        />
      </div>
      <p onDoubleClick={() => void (mayEdit && editCard(copy, note))}>{shape.snippet ?? shape.description}</p>
      <div className="row">
        {shape.tags?.map((tag) => (
          <span key={tag} className="tag">
            {tag}
          </span>
        ))}
      </div>
      {mayArrange && <span className="resizer" {...dragging(resized)} />}
    </article>
  )
}
