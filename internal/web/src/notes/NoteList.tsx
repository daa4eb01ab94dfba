import { useState } from 'react'
import type { NoteHead } from '../api/types'
import { ItemIcon } from '../shell/ItemIcon'
import { noteItem, type Item } from '../shell/outline'
import { Button } from '../ui/Button'
import { Row } from '../ui/Page'
import { pathOf, When } from '../ui/words'

const pageSize = 50

export function NoteList({ items }: { items: Item[] }) {
  const [shown, setShown] = useState(pageSize)
  return (
    <>
      <ul className="rows">
        {items.slice(0, shown).map((item, i) => (
          <Row
            key={`${item.ref} ${i}`}
            lead={<ItemIcon item={item} />}
            title={item.title}
            href={pathOf(item.ref)}
            detail={item.kind === 'note' ? item.entity.excerpt : item.kind !== 'section' && item.entity.description}
          >
            {item.kind === 'notebook' && item.entity.isPublic && <span className="badge">Public</span>}
            {item.kind === 'note' && <When time={item.entity.updatedAt} />}
          </Row>
        ))}
      </ul>
      {items.length > shown && (
        <div className="more">
          <Button onClick={() => setShown(shown + 2 * pageSize)}>Show more</Button>
        </div>
      )}
    </>
  )
}

export function latestFirst(notes: Iterable<NoteHead>): Item[] {
  return Array.from(notes, (note) => ({ note, at: Date.parse(note.updatedAt) }))
    .sort((a, b) => b.at - a.at)
    .map(({ note }) => noteItem(note))
}
