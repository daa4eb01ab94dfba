import { LayoutGrid, Plus, ZoomIn, ZoomOut } from 'lucide-react'
import { useState } from 'react'
import { useOne } from '../api/queries'
import { useView } from '../copy/copy'
import { ask } from '../ui/ask'
import { Button, IconButton } from '../ui/Button'
import { Field } from '../ui/Form'
import { Empty, Loaded } from '../ui/Page'
import { attempt } from '../ui/toast'
import { count } from '../ui/words'
import { Card } from './Card'
import { canvasPath, changeShapes, withCards, type Shape } from './shapes'

const margin = 24
const spareRoom = 400
const columns = 3

export function Canvas({ notebookId, mayArrange }: { notebookId: string; mayArrange: boolean }) {
  const { notes } = useView()
  const canvas = useOne<{ shapes: Shape[] }>(canvasPath(notebookId))
  const [zoom, setZoom] = useState(innerWidth < 700 ? 0.6 : 1)
  const shapes = canvas.data?.shapes ?? []
  const placed = new Set(shapes.map((shape) => shape.noteId))
  const unplaced = [...notes.values()].filter((note) => note.notebookId === notebookId && note.version > 0 && !placed.has(note.id))
  const add = (cards: Pick<Shape, 'noteId' | 'noteTitle'>[]) => changeShapes(notebookId, (all) => withCards(all, cards, columns))
  const newCard = () =>
    ask({
      title: 'New card',
      confirm: 'Create',
      body: <Field label="Title" name="title" required />,
      act: (form) => add([{ noteTitle: form.text('title') }]),
    })

  const [left, top] = [Math.min(0, ...shapes.map(({ x }) => x)) - margin, Math.min(0, ...shapes.map(({ y }) => y)) - margin]
  const width = Math.max(0, ...shapes.map(({ x, width }) => x + width)) - left + spareRoom
  const height = Math.max(0, ...shapes.map(({ y, height }) => y + height)) - top + spareRoom

  return (
    <Loaded query={canvas}>
      {() => (
        <>
          <div className="row canvas-tools">
            {mayArrange && (
              <Button icon={Plus} onClick={() => void newCard()}>
                New card
              </Button>
            )}
            {mayArrange && unplaced.length > 0 && (
              <Button icon={LayoutGrid} onClick={attempt(() => add(unplaced.map(({ id }) => ({ noteId: id }))))}>
                Lay out {count(unplaced.length, 'note')}
              </Button>
            )}
            <span className="spacer" />
            <IconButton label="Zoom out" icon={ZoomOut} disabled={zoom < 0.3} onClick={() => setZoom(zoom - 0.2)} />
            <span className="muted">{Math.round(zoom * 100)}%</span>
            <IconButton label="Zoom in" icon={ZoomIn} disabled={zoom > 1.5} onClick={() => setZoom(zoom + 0.2)} />
          </div>
          <div className="canvas" role="group" aria-label="Canvas" tabIndex={0}>
            {shapes.length ? (
              <div style={{ width, height, zoom }}>
                <div style={{ left: -left, top: -top }}>
                  {shapes.map((shape) => (
                    <Card key={shape.id} {...{ shape, notebookId, mayArrange, zoom }} />
                  ))}
                </div>
              </div>
            ) : (
              <Empty icon={LayoutGrid}>
                <p>A canvas shows this notebook’s notes as cards that you can arrange.</p>
              </Empty>
            )}
          </div>
        </>
      )}
    </Loaded>
  )
}
