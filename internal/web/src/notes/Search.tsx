import { keepPreviousData, useQuery } from '@tanstack/react-query'
import { Search as SearchIcon } from 'lucide-react'
import { useEffect, useRef, useState, type KeyboardEvent } from 'react'
import { useSearchParams } from 'wouter'
import { get, withQuery } from '../api/client'
import type { List, NoteHead } from '../api/types'
import { useCopy, useView, type Copy } from '../copy/copy'
import { NoteIcon } from '../shell/ItemIcon'
import { outlineOf } from '../shell/outline'
import { Button } from '../ui/Button'
import { Empty, Loaded, Page, Row } from '../ui/Page'
import { useStore } from '../ui/store'

export interface Hit extends NoteHead {
  /** Escaped text, with each match in <mark>. */
  snippet: string
}

const pageSize = 30
const typingPause = 120
const entities: Record<string, string> = { '&amp;': '&', '&lt;': '<', '&gt;': '>', '&#34;': '"', '&#39;': "'", '&#13;': '\r' }

/** The snippet is taken apart as text, and never given to the browser as HTML. */
export function Snippet({ html }: { html: string }) {
  return html.split(/<\/?mark>/).map((part, i) => {
    const text = part.replace(/&#?\w+;/g, (entity) => entities[entity] ?? entity)
    return i % 2 ? <mark key={i}>{text}</mark> : text
  })
}

export function useSettled(value: string): string {
  const [settled, setSettled] = useState(value)
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), typingPause)
    return () => clearTimeout(timer)
  }, [value])
  return settled
}

const fold = (text: string) => text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase()

/** Finds the notes that hold every word, with those that have them in the title first. */
async function searchCopy(copy: Copy, query: string, limit: number): Promise<List<Hit>> {
  const words = fold(query)
    .split(/[\s"]+/)
    .filter(Boolean)
  const contents = new Map((await copy.db.getAll('contents')).map(({ id, content }) => [id, content]))
  const hasAll = (text: string) => words.every((word) => text.includes(word))
  const found = [...copy.view.get().notes.values()].filter((note) =>
    hasAll(fold([note.title, ...note.tags, contents.get(note.id)].join(' '))),
  )
  found.sort((a, b) => Number(hasAll(fold(b.title))) - Number(hasAll(fold(a.title))))
  const items = found
    .slice(0, limit)
    .map((note) => ({ ...note, snippet: (note.excerpt ?? '').replaceAll('&', '&amp;').replaceAll('<', '&lt;') }))
  return { items, nextCursor: found.length > limit ? 'more' : null }
}

export function SearchPage() {
  const copy = useCopy()
  const view = useView()
  const isOnline = useStore(copy.isOnline)
  const [parameters, setParameters] = useSearchParams()
  const [typed, setTyped] = useState(parameters.get('q') ?? '')
  const [limit, setLimit] = useState(pageSize)
  const q = useSettled(typed.trim())
  const area = useRef<HTMLDivElement>(null)
  useEffect(() => setParameters(q ? { q } : {}, { replace: true }), [q, setParameters])
  const hits = useQuery({
    queryKey: ['search', isOnline, q, limit],
    queryFn: ({ signal }) => (isOnline ? get<List<Hit>>(withQuery('/api/notes/search', { q, limit }), signal) : searchCopy(copy, q, limit)),
    enabled: q !== '',
    placeholderData: keepPreviousData,
  })

  function onKeyDown(event: KeyboardEvent) {
    const stops = [...(area.current?.querySelectorAll<HTMLElement>('input, a') ?? [])]
    const at = stops.indexOf(event.target as HTMLElement)
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key]
    if (step) event.preventDefault()
    if (step) stops[at + step]?.focus()
    if (event.key === 'Enter' && at === 0 && q === typed.trim() && !hits.isPlaceholderData) stops[1]?.click()
  }

  const outline = outlineOf(view, copy.userId)
  return (
    <Page title="Search">
      <div ref={area} role="search" onKeyDown={onKeyDown}>
        <input
          type="search"
          className="search-box"
          aria-label="Search notes"
          placeholder="Search notes"
          maxLength={500}
          autoFocus
          value={typed}
          onChange={(event) => [setTyped(event.target.value), setLimit(pageSize)]}
        />
        {q ? (
          <Loaded query={hits}>
            {({ items, nextCursor }) => (
              <>
                <ul className="rows" aria-label="Results">
                  {items.map((hit) => (
                    <Row
                      key={hit.id}
                      lead={<NoteIcon note={hit} />}
                      title={hit.title}
                      href={`/notes/${hit.id}`}
                      detail={<Snippet html={hit.snippet} />}
                    >
                      <span className="place">{outline.ancestorsOf(`note:${hit.id}`).at(-1)?.title}</span>
                    </Row>
                  ))}
                </ul>
                <div className="more" role="status">
                  {!items.length && 'No note has those words.'}
                  {nextCursor && limit < 1000 && <Button onClick={() => setLimit(Math.min(3 * limit, 1000))}>Show more</Button>}
                </div>
              </>
            )}
          </Loaded>
        ) : (
          <Empty icon={SearchIcon}>
            <p>Search the titles, tags and text of all you can read. Put a phrase in quotes to find exactly that.</p>
          </Empty>
        )}
      </div>
    </Page>
  )
}
