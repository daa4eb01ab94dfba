import type { Editor } from '@tiptap/core'
import { Fragment, Slice } from '@tiptap/pm/model'
import type { EditorProps } from '@tiptap/pm/view'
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

/** Plain text is pasted and copied as Markdown, and files go to `attach`. */
export function markdownClipboard(attach: (files: File[]) => void): EditorProps {
  const takeFiles = (data: DataTransfer | null) => {
    // An office program offers a picture of what it also offers as text.
    const files = data?.getData('text/plain') && data.getData('text/html') ? [] : [...(data?.files ?? [])]
    if (files.length) attach(files)
    return files.length > 0
  }
  return {
    handlePaste: (_, event) => takeFiles(event.clipboardData),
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
