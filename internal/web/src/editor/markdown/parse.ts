import type { Mark, Node, Schema } from '@tiptap/pm/model'
import type * as Md from 'mdast'
import { fromMarkdown } from 'mdast-util-from-markdown'
import { gfmFromMarkdown } from 'mdast-util-gfm'
import { gfm } from 'micromark-extension-gfm'
import type { Block } from '../format'

const options = { extensions: [gfm({ singleTilde: false })], mdastExtensions: [gfmFromMarkdown()] }

/** micromark would skip a byte-order mark without counting it. */
export const syntaxOf = (text: string) => fromMarkdown(text.replace(/^\uFEFF/, ' '), options)

export const startOf = (node: Md.Node) => node.position?.start.offset ?? 0
export const endOf = (node: Md.Node) => node.position?.end.offset ?? 0

const frontMatter = /^\uFEFF?---\r?\n[\w-]+:[\s\S]*?\n---(?=\r?\n|$)/

/**
 * Blocks are parted by a blank line, and each further pair of line ends is an empty paragraph.
 * What the editor has no node for is kept as its source, so nothing is ever dropped.
 */
export function parse(schema: Schema, text: string): Block[] {
  const reader = new Reader(schema, text)
  const matter = frontMatter.exec(text)?.[0] ?? ''
  const found: Block[] = matter ? [{ node: reader.raw(matter), from: 0, to: matter.length }] : []
  for (const child of syntaxOf('\n'.repeat(matter.length) + text.slice(matter.length)).children) {
    const to = endOf(child) + spacesAt(text, endOf(child)).length
    found.push({ node: reader.topBlock(child), from: Math.max(startOf(child), found.at(-1)?.to ?? 0), to })
  }

  const blocks: Block[] = []
  for (const next of [...found, undefined]) {
    const start = blocks.at(-1)?.to ?? 0
    const lineEnds = [...text.slice(start, next?.from).matchAll(/\n/g)].map((end) => start + end.index + 1)
    const places = [...(blocks.length ? [] : [0]), ...lineEnds.filter((_, i) => i % 2 === 1)]
    for (const at of next ? places.slice(0, -1) : places) blocks.push({ node: schema.node('paragraph'), from: at, to: at })
    if (next) blocks.push(next)
  }
  return blocks
}

/** Markdown ignores the spaces that end a paragraph, but somebody has just typed them. */
function spacesAt(text: string, offset: number): string {
  const spaces = /[ \t]+(?=\r?\n|$)/y
  spaces.lastIndex = offset
  return spaces.exec(text)?.[0] ?? ''
}

class Reader {
  constructor(
    private readonly schema: Schema,
    private readonly source: string,
  ) {}

  private sourceOf = (node: Md.Node) => this.source.slice(startOf(node), endOf(node))

  private text = (value: string, marks: readonly Mark[] = []) => (value ? [this.schema.text(value, marks)] : [])

  raw = (source: string) => this.schema.node('rawBlock', null, this.text(source.replaceAll('\r\n', '\n')))

  topBlock(node: Md.RootContent): Node {
    try {
      return this.block(node)
    } catch {
      // It is nested deeper than the stack, or in a way that the schema does not have.
      return this.raw(this.sourceOf(node))
    }
  }

  private block = (node: Md.RootContent): Node => {
    const { schema } = this
    switch (node.type) {
      case 'paragraph':
        return schema.node('paragraph', null, this.line(node))
      case 'heading':
        return schema.node('heading', { level: node.depth }, this.line(node))
      case 'blockquote':
        return schema.node('blockquote', null, node.children.length ? node.children.map(this.block) : schema.node('paragraph'))
      case 'code':
        return schema.node(
          'codeBlock',
          { language: [node.lang, node.meta].join(' ').trim() || null },
          this.text(node.value.replaceAll('\r\n', '\n')),
        )
      case 'thematicBreak':
        return schema.node('horizontalRule')
      case 'list':
        return this.list(node)
      case 'table':
        return this.table(node)
      default:
        return this.raw(node.type === 'html' ? node.value : this.sourceOf(node))
    }
  }

  private list(list: Md.List): Node {
    const items = list.children.map(({ checked, children }) => {
      const [first] = children
      // GFM wants text after a box, but a new item has none yet.
      const emptyBox = typeof checked !== 'boolean' && first ? /^\[([ xX])\]\s*$/.exec(this.sourceOf(first)) : null
      const content = children.slice(emptyBox ? 1 : 0).map(this.block)
      if (emptyBox || first?.type !== 'paragraph') content.unshift(this.schema.node('paragraph'))
      const isTicked = emptyBox ? emptyBox[1] !== ' ' : checked
      return this.schema.node(typeof isTicked === 'boolean' ? 'taskItem' : 'listItem', { checked: isTicked }, content)
    })
    if (list.ordered) return this.schema.node('orderedList', { start: list.start ?? 1 }, items)
    return this.schema.node(items.every((item) => item.type.name === 'taskItem') ? 'taskList' : 'bulletList', null, items)
  }

  private table(table: Md.Table): Node {
    const { schema } = this
    const width = Math.max(...table.children.map((row) => row.children.length))
    const rows = table.children.map((row, r) => {
      const cells = Array.from({ length: width }, (_, c) => {
        const text = schema.node('paragraph', null, this.inlines(row.children[c]?.children ?? [], []))
        return schema.node(r === 0 ? 'tableHeader' : 'tableCell', { align: table.align?.[c] ?? null }, text)
      })
      return schema.node('tableRow', null, cells)
    })
    return schema.node('table', null, rows)
  }

  private line({ children }: Md.Paragraph | Md.Heading): Node[] {
    const last = children.at(-1)
    return [...this.inlines(children, []), ...this.text(last ? spacesAt(this.source, endOf(last)) : '')]
  }

  private inlines(nodes: Md.PhrasingContent[], marks: readonly Mark[]): Node[] {
    const { schema } = this
    const marked = (name: string, attrs?: Record<string, unknown>) => schema.mark(name, attrs).addToSet(marks)
    const lineBreak = (isSoft: boolean) => schema.node('hardBreak', { isSoft }, undefined, marks)
    return nodes.flatMap((node) => {
      switch (node.type) {
        case 'text':
          return node.value.split(/\r\n?|\n/).flatMap((line, i) => [...(i ? [lineBreak(true)] : []), ...this.text(line, marks)])
        case 'break':
          return lineBreak(false)
        case 'strong':
          return this.inlines(node.children, marked('bold'))
        case 'emphasis':
          return this.inlines(node.children, marked('italic'))
        case 'delete':
          return this.inlines(node.children, marked('strike'))
        case 'inlineCode':
          return this.text(node.value.replace(/\r?\n/g, ' '), marked('code'))
        case 'image':
          return schema.node('image', { src: node.url, alt: node.alt ?? '', title: node.title }, undefined, marks)
        case 'link':
          if (node.children.length) return this.inlines(node.children, marked('link', { href: node.url, title: node.title }))
          break
        case 'html':
          return /^<br ?\/?>$/.test(node.value) ? lineBreak(false) : this.text(node.value, marked('raw'))
      }
      return this.text(this.sourceOf(node), marked('raw'))
    })
  }
}
