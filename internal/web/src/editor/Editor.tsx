import { Editor as TipTap, Extension, getSchema } from '@tiptap/core'
import { Placeholder } from '@tiptap/extensions'
import { useEffect, useMemo, useRef, useState, type MouseEvent } from 'react'
import { binding } from './binding'
import { attachFiles, markdownClipboard } from './clipboard'
import { verbatim } from './format'
import { Layout } from './layout'
import { askForLink, openLink } from './links'
import { markdown } from './markdown'
import { markdownNodes, verbatimNodes } from './schema'
import { fixedText, type TextSource } from './source'
import { Toolbar } from './Toolbar'

/** Each change by somebody else parses the whole text, so a longer one is shown as its source. */
const maxRichLength = 200_000

interface Props {
  source: TextSource
  isVerbatim: boolean
  /** Where pasted files go. Without it the text can only be read. */
  editableAs?: string
}

export function Rendered({ content, isVerbatim }: { content: string; isVerbatim: boolean }) {
  const source = useMemo(() => fixedText(content), [content])
  return <Editor source={source} isVerbatim={isVerbatim} />
}

export function Editor({ source, isVerbatim, editableAs }: Props) {
  const host = useRef<HTMLDivElement>(null)
  const [editor, setEditor] = useState<TipTap>()

  useEffect(() => {
    const created = createEditor(host.current, source, !isVerbatim && source.text.length <= maxRichLength, editableAs)
    setEditor(created)
    return () => created.destroy()
  }, [source, isVerbatim, editableAs])

  return (
    <div className="editor">
      {editor && !editor.isDestroyed && editableAs && editor.schema.nodes.heading && <Toolbar editor={editor} noteId={editableAs} />}
      <div ref={host} onClick={(event) => followLink(event, !!editableAs)} />
    </div>
  )
}

function createEditor(element: HTMLElement | null, source: TextSource, isRich: boolean, noteId?: string): TipTap {
  const nodes = isRich ? markdownNodes : verbatimNodes
  const format = isRich ? markdown : verbatim
  const draft = Layout.of(format, getSchema(nodes), source.text)
  const bound = Extension.create({
    name: 'binding',
    addKeyboardShortcuts: () => ({ 'Mod-Shift-k': () => isRich && (void askForLink(editor), true) }),
    addProseMirrorPlugins() {
      // Nodes belong to one schema, and the editor has made its own.
      const blocks = draft.blocks.map((block) => ({ ...block, node: this.editor.schema.nodeFromJSON(block.node.toJSON()) }))
      return [binding(source, new Layout(format, draft.text, blocks))]
    },
  })
  const editor: TipTap = new TipTap({
    element,
    extensions: [...nodes, Placeholder.configure({ placeholder: 'Write something…' }), bound],
    content: { type: 'doc', content: draft.content.toJSON() as [] },
    editable: !!noteId,
    injectCSS: false,
    editorProps: {
      attributes: {
        ...{ class: 'prose', role: 'textbox', tabindex: '0', spellcheck: String(isRich) },
        ...{ 'aria-label': 'Note text', 'aria-multiline': 'true', 'aria-readonly': String(!noteId) },
      },
      ...(isRich && markdownClipboard((files) => void (noteId && attachFiles(editor, noteId, files)))),
    },
  })
  if (!noteId) for (const box of editor.view.dom.querySelectorAll('input')) box.disabled = true
  return editor
}

/** While editing, a click places the cursor, and follows a link only with Ctrl or ⌘. */
function followLink(event: MouseEvent, isEditable: boolean) {
  const link = (event.target as Element).closest('a')
  const href = link?.getAttribute('href')
  if (!link) return
  event.preventDefault()
  if (!href || (isEditable && !event.ctrlKey && !event.metaKey)) return
  openLink(href, link.textContent)
}
