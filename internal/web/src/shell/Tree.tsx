import { useVirtualizer } from '@tanstack/react-virtual'
import { ChevronRight, Plus } from 'lucide-react'
import { useEffect, useMemo, useRef, useState, type KeyboardEvent } from 'react'
import { useLocation } from 'wouter'
import { useCopy, useView } from '../copy/copy'
import { newNote } from '../notes/actions'
import { IconButton } from '../ui/Button'
import { reportError } from '../ui/toast'
import { pathOf } from '../ui/words'
import { ItemIcon } from './ItemIcon'
import { outlineOf, placeIn, type Item, type Outline } from './outline'

interface Line {
  key: string
  item: Item
  depth: number
  parent: number
  place: number
  siblings: number
  /** Absent if there is nothing beneath. */
  isOpen?: boolean
}

/** The top is open until it is closed, and the rest closed until it is opened. */
function linesOf(outline: Outline, chosen: ReadonlyMap<string, boolean>): Line[] {
  const lines: Line[] = []
  const add = (items: Item[], depth: number, parent: number) =>
    items.forEach((item, i) => {
      // A branch is not opened, since two notes can each be shown under the other.
      const isBranch = item.kind === 'note' && item.isBranch
      const isOpen = !isBranch && outline.hasChildren(item.ref) ? (chosen.get(item.ref) ?? depth === 0) : undefined
      const key = isBranch ? `${lines[parent]?.key}/${item.ref}` : item.ref
      lines.push({ key, item, depth, parent, place: i + 1, siblings: items.length, isOpen })
      if (isOpen) add(outline.childrenOf(item.ref), depth + 1, lines.length - 1)
    })
  add(outline.roots, 0, -1)
  return lines
}

const lineHeight = matchMedia('(pointer: coarse)').matches ? 38 : 30

/** Only the lines in sight are in the page, so the focus stays on the tree and names one of them. */
export function Tree() {
  const copy = useCopy()
  const view = useView()
  const [location, navigate] = useLocation()
  const outline = outlineOf(view, copy.userId)
  const [chosen, setChosen] = useState<ReadonlyMap<string, boolean>>(new Map())
  const [activeKey, setActiveKey] = useState('')
  const lines = useMemo(() => linesOf(outline, chosen), [outline, chosen])
  const scroller = useRef<HTMLDivElement>(null)
  const rows = useVirtualizer({
    count: lines.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => lineHeight,
    overscan: 10,
  })

  const current = /^\/(note|notebook|workspace)s\/([^/]+)/.exec(location)?.slice(1).join(':') ?? ''
  const above = outline
    .ancestorsOf(current)
    .map((item) => item.ref)
    .join(' ')
  const currentIndex = lines.findIndex((line) => line.key === current)
  const isCurrentShown = currentIndex >= 0
  useEffect(() => {
    setChosen((before) => new Map([...before, ...[...above.split(' '), current].map((ref) => [ref, true] as const)]))
    setActiveKey(current)
  }, [current, above])
  useEffect(() => {
    if (isCurrentShown) rows.scrollToIndex(currentIndex)
    // eslint-disable-next-line react-hooks/exhaustive-deps -- other people's notes must not scroll it
  }, [current, isCurrentShown])

  const active = Math.max(
    0,
    lines.findIndex((line) => line.key === activeKey),
  )
  const toggle = ({ item, isOpen }: Line) => setChosen(new Map(chosen).set(item.ref, !isOpen))
  const open = (line: Line) => (line.item.kind === 'section' ? toggle(line) : navigate(pathOf(line.item.ref)))
  const addInside = ({ item }: Line) => {
    const place = placeIn(view, item)
    if (place) newNote(copy, place).catch(reportError)
  }
  const moveTo = (index: number) => {
    if (!lines[index]) return
    setActiveKey(lines[index].key)
    rows.scrollToIndex(index)
  }

  function onKeyDown(event: KeyboardEvent) {
    const line = lines[active] as Line
    const keys: Record<string, () => void> = {
      ArrowDown: () => moveTo(active + 1),
      ArrowUp: () => moveTo(active - 1),
      Home: () => moveTo(0),
      End: () => moveTo(lines.length - 1),
      ArrowRight: () => (line.isOpen === false ? toggle(line) : line.isOpen && moveTo(active + 1)),
      ArrowLeft: () => (line.isOpen ? toggle(line) : moveTo(line.parent)),
      Enter: () => open(line),
      '+': () => addInside(line),
    }
    if (keys[event.key]) event.preventDefault()
    keys[event.key]?.()
  }

  const visible = rows.getVirtualItems()
  return (
    <div
      ref={scroller}
      className="tree"
      role="tree"
      aria-label="Notes"
      tabIndex={0}
      aria-activedescendant={visible.some((row) => row.index === active) ? `line-${active}` : undefined}
      onKeyDown={onKeyDown}
    >
      <div role="none" style={{ height: rows.getTotalSize() }}>
        {visible.map(({ index, start }) => {
          const line = lines[index] as Line
          return (
            <div
              key={line.key}
              id={`line-${index}`}
              className={`line ${line.depth ? '' : 'top'} ${index === active ? 'active' : ''}`}
              role="treeitem"
              aria-label={line.item.title}
              aria-level={line.depth + 1}
              aria-posinset={line.place}
              aria-setsize={line.siblings}
              aria-expanded={line.isOpen}
              aria-selected={line.key === current}
              style={{ top: start, height: lineHeight, paddingLeft: Math.min(line.depth, 10) * 12 }}
              onClick={() => [setActiveKey(line.key), open(line)]}
            >
              <span className="twist" onClick={(event) => line.isOpen !== undefined && [event.stopPropagation(), toggle(line)]}>
                {line.isOpen !== undefined && <ChevronRight size={14} />}
              </span>
              {line.depth > 0 && <ItemIcon item={line.item} />}
              <bdi>{line.item.title}</bdi>
              {placeIn(view, line.item) && (
                <IconButton
                  label={`Add a note in ${line.item.title}`}
                  icon={Plus}
                  tabIndex={-1}
                  onClick={(event) => [event.stopPropagation(), addInside(line)]}
                />
              )}
            </div>
          )
        })}
      </div>
    </div>
  )
}
