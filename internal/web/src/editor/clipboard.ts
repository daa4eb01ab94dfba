import type { Editor } from '@tiptap/core'
import { Fragment, Slice, type Node } from '@tiptap/pm/model'
import type { EditorProps, EditorView } from '@tiptap/pm/view'
import { isInTable } from '@tiptap/pm/tables'
import { upload } from '../api/files'
import { reportError, toast } from '../ui/toast'
import { parse } from './markdown/parse'
import { serialize } from './markdown/serialize'

export async function attachFiles(editor: Editor, noteId: string, files: File[]) {
  for (const file of files) {
    const done = toast(`Uploading ${file.name}…`, 'lasting')
    try {
      const { url, originalName, mimeType } = await upload(noteId, file)
      const isShown = /^image\/(png|jpeg|gif|webp|avif|bmp)$/.test(mimeType)
      const link = { type: 'text', text: originalName, marks: [{ type: 'link', attrs: { href: url } }] }
      if (editor.isDestroyed || !editor.isEditable) continue
      editor.commands.insertContent([
        isShown ? { type: 'image', attrs: { src: url, alt: originalName } } : link,
        { type: 'text', text: ' ' },
      ])
    } catch (error) {
      reportError(error)
    } finally {
      done()
    }
  }
}

/** A cell holds one paragraph. ProseMirror would spread more over the cells beside it, or split the table. */
function pasteInCell(view: EditorView, { content }: Slice): boolean {
  const { schema, tr } = view.state
  if (!isInTable(view.state) || content.firstChild?.isInline) return false
  const lines: Node[] = []
  content.descendants((node) => {
    if (node.isTextblock && lines.length) lines.push(schema.node('hardBreak'))
    if (node.isInline)
      lines.push(
        ...(node.text
          ?.split('\n')
          .flatMap((line, i) => [i ? [schema.node('hardBreak')] : [], line ? [schema.text(line, node.marks)] : []].flat()) ?? [node]),
      )
  })
  view.dispatch(tr.replaceSelection(new Slice(Fragment.from(lines), 0, 0)).scrollIntoView())
  return true
}

const countCells = (html = '') => html.match(/<t[dh][\s>]/gi)?.length ?? 0

/** Markdown has no merged cells, so each gives way to empty ones that keep the columns in place. */
function splitMergedCells({ rows }: HTMLTableElement) {
  const covered: boolean[][] = []
  for (const [y, row] of [...rows].entries()) {
    for (let x = 0; x < Math.max(row.cells.length, covered[y]?.length ?? 0); x++) {
      const cell = row.cells[x]
      if (!cell || covered[y]?.[x]) row.insertCell(x)
      else {
        for (let down = 0; down < Math.min(cell.rowSpan || rows.length, rows.length - y); down++) {
          for (let across = 0; across < cell.colSpan; across++) (covered[y + down] ??= [])[x + across] = true
        }
        cell.rowSpan = cell.colSpan = 1
      }
    }
  }
}

/** Turns the blocks in each pasted cell into lines, and splits merged cells. */
function withPlainCells(html: string): string {
  if (!countCells(html)) return html
  const { body } = new DOMParser().parseFromString(html, 'text/html')
  for (const block of [
    ...body.querySelectorAll(':is(td, th) :is(p, div, li, ul, ol, pre, blockquote, h1, h2, h3, h4, h5, h6, table, tbody, tr, td, th)'),
  ].reverse()) {
    block.replaceWith(
      ...(block.previousElementSibling || block.previousSibling?.textContent?.trim() ? [body.ownerDocument.createElement('br')] : []),
      ...block.childNodes,
    )
  }
  body.querySelectorAll('table').forEach(splitMergedCells)
  return body.outerHTML
}

/** Plain text is pasted and copied as Markdown, and files go to `attach`. */
export function markdownClipboard(attach: (files: File[]) => void): EditorProps {
  const takeFiles = (data: DataTransfer | null) => {
    // An office program offers a picture of what it also offers as text.
    const files = data?.getData('text/plain') && data.getData('text/html') ? [] : [...(data?.files ?? [])]
    if (files.length) attach(files)
    return files.length > 0
  }
  return {
    handlePaste: (view, event, slice) =>
      takeFiles(event.clipboardData) || (countCells(event.clipboardData?.getData('text/html')) < 2 && pasteInCell(view, slice)),
    transformPastedHTML: withPlainCells,
    handleDrop: (_, event) => takeFiles(event.dataTransfer),
    clipboardTextParser(text, _, isPlain, { state: { schema } }) {
      const paragraph = (line: string) => schema.node('paragraph', null, line ? schema.text(line) : [])
      const nodes = isPlain ? text.split(/\r?\n/).map(paragraph) : parse(schema, text).map((block) => block.node)
      const isOpen = (index: number) => Number(nodes.at(index)?.type.name === 'paragraph')
      return new Slice(Fragment.from(nodes), isOpen(0), isOpen(-1))
    },
    clipboardTextSerializer({ content }, { state: { selection } }) {
      const isWithinLine = selection.$from.sameParent(selection.$to) && selection.$from.parent.isTextblock
      const isBlocks = content.content.every((node) => node.type.isInGroup('block'))
      return isWithinLine || !isBlocks ? content.textBetween(0, content.size, '\n', '\n') : content.content.map(serialize).join('\n\n')
    },
  }
}
