import { Fragment, type Node, type Schema } from '@tiptap/pm/model'
import type { Block, Format } from './format'
import { merged, sameEnds } from './merge'

const separator = '\n\n'
/** Merging reads each block a second time, which is not worth it for a note that was replaced. */
const maxMerged = 200

/** A text with the blocks that show it. It turns a change of either into a change of the other, and touches nothing else. */
export class Layout {
  private readonly offsetsOf = new Map<Block, number[]>()

  constructor(
    private readonly format: Format,
    readonly text: string,
    readonly blocks: Block[],
    /** Set if the text now means more than the blocks show, and is to be read again. */
    readonly isAhead = false,
  ) {}

  static of(format: Format, schema: Schema, text: string) {
    return new Layout(format, text, format.parse(schema, text))
  }

  get content() {
    return Fragment.from(this.blocks.map((block) => block.node))
  }

  private sourceOf = (block: Block) => this.text.slice(block.from, block.to)

  /** Writes the blocks of the editor's document that have changed. */
  withDocument(doc: Node): Layout {
    const { text, blocks } = this
    const nodes = doc.children
    const [head, tail] = sameEnds(blocks, nodes, (block, node) => block.node.eq(node))
    const [gone, come] = [blocks.slice(head, blocks.length - tail), nodes.slice(head, nodes.length - tail)]
    if (!gone.length && !come.length) return this

    // Of a paragraph that was split or joined, the first part stands for it. A block that was only moved keeps its source.
    const writings = come.map((node, i) => {
      const moved = gone.find((block) => block.node === node)
      const was = gone[i]?.node.type === node.type ? gone[i] : undefined
      return moved ? { source: this.sourceOf(moved) } : this.format.write(node, was && { node: was.node, source: this.sourceOf(was) })
    })
    const sources = writings.map(({ source }) => source)
    const [before, after] = [blocks.slice(0, head), blocks.slice(blocks.length - tail)]
    const [only] = gone
    // The gaps stay while the block is of the same kind and not empty. Another might run into its neighbours.
    const staysInPlace =
      only && gone.length === 1 && come.length === 1 && only.node.type === come[0]?.type && !!sources[0] && only.to > only.from
    const from = staysInPlace ? only.from : (before.at(-1)?.to ?? 0)
    const to = staysInPlace ? only.to : (after[0]?.from ?? text.length)
    const opening = !staysInPlace && before.length && (come.length || after.length) ? separator : ''
    const closing = !staysInPlace && after.length && come.length ? separator : ''
    const written = opening + sources.join(separator) + closing

    let at = from + opening.length
    const placed = come.map((node, i) => {
      const block = { node, from: at, to: at + (sources[i]?.length ?? 0) }
      at = block.to + separator.length
      return block
    })
    const shift = written.length - (to - from)
    const shifted = after.map((block) => ({ node: block.node, from: block.from + shift, to: block.to + shift }))
    return new Layout(
      this.format,
      text.slice(0, from) + written + text.slice(to),
      [...before, ...placed, ...shifted],
      writings.some((writing) => 'isAhead' in writing),
    )
  }

  reread = (schema: Schema) => Layout.of(this.format, schema, this.text)

  /** Reads another text. What reads as before keeps its nodes, with whatever Markdown cannot say of them. */
  withText(schema: Schema, text: string): Layout {
    const next = Layout.of(this.format, schema, text)
    const [head, tail] = sameEnds(this.blocks, next.blocks, (old, block) => this.sourceOf(old) === next.sourceOf(block))
    const changed = this.blocks.slice(head, this.blocks.length - tail)
    const blocks = next.blocks.map((block, i) => {
      const isKept = i < head || i >= next.blocks.length - tail
      const old = isKept ? this.blocks.at(i < head ? i : i - next.blocks.length) : changed[i - head]
      if (!old) return block
      if (isKept) return { ...block, node: old.node }
      const [asRead, ...more] = changed.length > maxMerged ? [] : this.format.parse(schema, this.sourceOf(old))
      return asRead && !more.length ? { ...block, node: merged(old.node, asRead.node, block.node) } : block
    })
    return new Layout(this.format, text, blocks)
  }

  /** Returns the offset in the text of a position in the editor. */
  offsetAt(position: number): number {
    for (const block of this.blocks) {
      if (position < block.node.nodeSize) return this.offsets(block)[position] ?? block.from
      position -= block.node.nodeSize
    }
    return this.text.length
  }

  /** Returns the position in the editor that is nearest to an offset. It may need moving into a line. */
  positionAt(offset: number): number {
    let start = 0
    for (const block of this.blocks) {
      if (offset <= block.to) {
        const offsets = this.offsets(block)
        const within = offsets.findIndex((at) => at >= offset)
        return (
          start +
          (within >= 0
            ? within
            : Math.max(
                0,
                offsets.findLastIndex((at) => at >= 0),
              ))
        )
      }
      start += block.node.nodeSize
    }
    return start - 1
  }

  /** Gives each position within a block's lines its offset, by finding the letters in the source in turn. Other positions are holes. */
  private offsets(block: Block): number[] {
    const known = this.offsetsOf.get(block)
    if (known) return known
    const source = this.sourceOf(block)
    const masked = this.format.mask(source)
    const offsets: number[] = []
    let at = 0
    Fragment.from(block.node).descendants((node, start) => {
      if (!node.isTextblock) return true
      const shown = node.textBetween(0, node.content.size, '', '\uFFFC')
      // An empty line comes after the next mark of an item or a cell.
      if (!shown) at += /^[^]*?(?:[-*+.)] \[.\]|[-*+.)#|>])(?! ?[-:#])/.exec(source.slice(at))?.[0].length ?? 0
      offsets[start + 1] = block.from + Math.max(at, shown ? masked.indexOf(shown.charAt(0), at) : 0)
      for (let i = 0; i < shown.length; i++) {
        const found = masked.indexOf(shown.charAt(i), at)
        // A space that the source lacks must not be taken for one in a later line.
        if (shown[i] !== ' ' || !/[^\0]/.test(masked.slice(at, found))) at = Math.max(at, found + 1)
        offsets[start + 2 + i] = block.from + at
      }
      return false
    })
    this.offsetsOf.set(block, offsets)
    return offsets
  }
}
