import type { Node, Schema } from '@tiptap/pm/model'

/** A child of the editor's document, and the stretch of the text that it stands for. */
export interface Block {
  node: Node
  from: number
  to: number
}

/** How a text and an editor's blocks turn into each other. */
export interface Format {
  /** Returns at least one block. */
  parse(schema: Schema, text: string): Block[]
  /** `was` is the block that the node replaces, if that is clear, so that its spelling can be kept. */
  write(node: Node, was?: { node: Node; source: string }): { source: string; isAhead?: true }
  /** Blanks out what a block's source has beyond the characters that the editor shows. */
  mask(source: string): string
}

/** The whole text as one block, for code and for Markdown's source. */
export const verbatim: Format = {
  parse(schema, text) {
    const shown = text.replaceAll('\r\n', '\n')
    return [{ node: schema.node('codeBlock', null, shown ? schema.text(shown) : []), from: 0, to: text.length }]
  },
  write: (node, was) => ({ source: was?.source.includes('\r\n') ? node.textContent.replaceAll('\n', '\r\n') : node.textContent }),
  mask: (source) => source,
}
