import type { Node, ResolvedPos } from '@tiptap/pm/model'
import { Plugin, TextSelection, type Transaction } from '@tiptap/pm/state'
import { Decoration, DecorationSet, type EditorView } from '@tiptap/pm/view'
import { follow, splicesBetween, transfer, type Splice } from '../text/splices'
import { hueOf } from '../ui/Avatar'
import type { Layout } from './layout'
import { differing } from './merge'
import type { TextSource } from './source'

/**
 * Ties an editor to its text, which is the truth: the editor is a view of it.
 * The text is written only when the user changes the document, so opening a note never rewrites it.
 */
export function binding(source: TextSource, initial: Layout): Plugin {
  let layout = initial
  let isShowingOthers = false

  function show(view: EditorView, splices: Splice[] = []) {
    const { selection, schema, tr } = view.state
    const before = layout
    layout = layout.isAhead ? layout.reread(schema) : layout
    layout = layout.withText(schema, source.text)
    replaceWith(tr, schema.topNodeType.create(null, layout.content))
    // The text knows better than a comparison of documents on which side of the cursor a letter went in.
    const place = (position: number) => {
      const offset = before.offsetAt(position)
      const unwritten = Math.max(0, position - before.positionAt(offset))
      const $place = tr.doc.resolve(layout.positionAt(follow(offset, splices)))
      return tr.doc.resolve(Math.min($place.pos + unwritten, $place.end()))
    }
    const isUntouched = ($position: ResolvedPos) =>
      !tr.mapping.mapResult($position.start()).deleted && tr.doc.resolve(tr.mapping.map($position.pos)).parent === $position.parent
    if (selection instanceof TextSelection && !(isUntouched(selection.$anchor) && isUntouched(selection.$head))) {
      tr.setSelection(TextSelection.between(place(selection.anchor), place(selection.head)))
    }
    isShowingOthers = true
    try {
      view.dispatch(tr.setStoredMarks(view.state.storedMarks).setMeta('addToHistory', false).setMeta('preventAutolink', true))
    } finally {
      isShowingOthers = false
    }
  }

  let cursors = DecorationSet.empty
  function placeCursors(doc: Node) {
    const decorations = source.peers().flatMap(({ client, userId, name, cursor }) => {
      if (!cursor) return []
      const [anchor, head] = [layout.positionAt(cursor.anchor), layout.positionAt(cursor.head)]
      const hue = `hue-${hueOf(userId)}`
      return [
        Decoration.widget(head, () => caret(name, hue), { key: `${client}`, side: 1, ignoreSelection: true }),
        Decoration.inline(Math.min(anchor, head), Math.max(anchor, head), { class: `peer-selection ${hue}` }),
      ]
    })
    return DecorationSet.create(doc, decorations)
  }

  return new Plugin({
    state: {
      init() {},
      apply(tr) {
        cursors = cursors.map(tr.mapping, tr.doc)
      },
    },
    props: { decorations: () => cursors },
    view(view) {
      let isRedrawDue = false
      let isDestroyed = false
      source.onChange = (splices) => {
        noticeCaret()
        show(view, splices)
      }
      const unsubscribe = source.onPeers(() => {
        if (isRedrawDue) return
        isRedrawDue = true
        queueMicrotask(() => {
          isRedrawDue = false
          noticeCaret()
          const before = cursors
          if (!isDestroyed) cursors = placeCursors(view.state.doc)
          if (cursors !== before) view.setProps({})
        })
      })
      if (layout.text !== source.text) queueMicrotask(() => isDestroyed || show(view, splicesBetween(layout.text, source.text)))
      return {
        update(view, before) {
          const { doc, selection } = view.state
          if (isShowingOthers || (doc === before.doc && selection.eq(before.selection))) return
          if (doc !== before.doc) {
            const seen = layout.text
            layout = layout.withDocument(doc)
            source.edit(transfer(seen, layout.text, source.text), layout.offsetAt(selection.head))
            if (layout.isAhead) queueMicrotask(() => isDestroyed || show(view))
          }
          source.showCursor(layout.offsetAt(selection.anchor), layout.offsetAt(selection.head))
        },
        destroy() {
          isDestroyed = true
          source.onChange = undefined
          unsubscribe()
        },
      }
    },
  })
}

/** The browser tells of a moved caret a moment later. A redraw before that would put it back. */
const noticeCaret = () => document.dispatchEvent(new Event('selectionchange'))

/** Replaces as little as it can, so that the cursor and the history of undo stay where they were. */
function replaceWith(tr: Transaction, target: Node) {
  const change = differing(tr.doc.content, target.content)
  if (change) tr.replace(change.start, change.a, target.slice(change.start, change.b))
  if (!tr.doc.content.eq(target.content)) tr.replaceWith(0, tr.doc.content.size, target.content)
}

function caret(name: string, hue: string): HTMLElement {
  const element = document.createElement('span')
  element.className = `peer-caret ${hue}`
  element.dataset.name = name
  element.ariaHidden = 'true'
  return element
}
