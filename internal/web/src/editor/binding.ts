import type { Node } from '@tiptap/pm/model'
import { Plugin, TextSelection, type Transaction } from '@tiptap/pm/state'
import { Decoration, DecorationSet, type EditorView } from '@tiptap/pm/view'
import { follow, type Splice } from '../text/splices'
import { hueOf } from '../ui/Avatar'
import type { Layout } from './layout'
import type { TextSource } from './source'

/**
 * Ties an editor to its text, which is the truth: the editor is a view of it.
 * The text is written only when the user changes the document, so opening a note never rewrites it.
 */
export function binding(source: TextSource, initial: Layout): Plugin {
  let layout = initial
  let isShowingOthers = false

  function show(view: EditorView, splices?: Splice[]) {
    const { selection, schema, tr } = view.state
    const [anchor, head] = [layout.offsetAt(selection.anchor), layout.offsetAt(selection.head)]
    const ownLine = selection.$head.parent
    layout = layout.withText(schema, source.text)
    replaceWith(tr, schema.topNodeType.create(null, layout.content))
    // The text knows better than a comparison of documents on which side of the cursor a letter went in.
    if (splices && selection instanceof TextSelection && tr.selection.$head.parent !== ownLine) {
      const place = (offset: number) => tr.doc.resolve(layout.positionAt(follow(offset, splices)))
      tr.setSelection(TextSelection.between(place(anchor), place(head)))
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
      source.onChange = (splices) => show(view, splices)
      const unsubscribe = source.onPeers(() => {
        if (isRedrawDue) return
        isRedrawDue = true
        queueMicrotask(() => {
          isRedrawDue = false
          const before = cursors
          if (!isDestroyed) cursors = placeCursors(view.state.doc)
          if (cursors !== before) view.setProps({})
        })
      })
      if (layout.text !== source.text) queueMicrotask(() => isDestroyed || show(view))
      return {
        update(view, before) {
          const { doc, selection } = view.state
          if (isShowingOthers || (doc === before.doc && selection.eq(before.selection))) return
          if (doc !== before.doc) {
            layout = layout.withDocument(doc)
            source.edit(layout.text, layout.offsetAt(selection.head))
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

/** Replaces as little as it can, so that the cursor and the history of undo stay where they were. */
function replaceWith(tr: Transaction, target: Node) {
  const start = tr.doc.content.findDiffStart(target.content)
  const end = tr.doc.content.findDiffEnd(target.content)
  if (start === null || !end) return
  const overlap = Math.max(0, start - Math.min(end.a, end.b))
  tr.replace(start, end.a + overlap, target.slice(start, end.b + overlap))
  if (!tr.doc.content.eq(target.content)) tr.replaceWith(0, tr.doc.content.size, target.content)
}

function caret(name: string, hue: string): HTMLElement {
  const element = document.createElement('span')
  element.className = `peer-caret ${hue}`
  element.dataset.name = name
  element.ariaHidden = 'true'
  return element
}
