import { Fragment } from '@tiptap/pm/model'
import type * as Md from 'mdast'
import { splicesBetween, transfer } from '../../text/splices'
import type { Format } from '../format'
import { endOf, parse, startOf, syntaxOf } from './parse'
import { serialize } from './serialize'

export const markdown: Format = {
  parse,

  /** Markdown has many spellings for one thing. The edit is made in the block's own, if that then means the same. */
  write(node, was) {
    const plain = serialize(node)
    const before = was && serialize(was.node)
    if (!was || before === undefined || before === was.source) return { source: plain }
    const meaning = (source: string) => Fragment.from(parse(node.type.schema, source).map((block) => block.node))
    const meant = meaning(plain)
    // A letter at the edge of a word belongs on one side or the other of the marks there.
    const candidates = [transfer(before, plain, was.source), transfer(before, was.source, plain)] as const
    const kept = candidates.find((source) => meaning(source).eq(meant))
    if (kept !== undefined) return { source: kept }
    // Somebody closed their emphasis after the space that this typist had just made. The next letter mends it, where escaping would not.
    const typed = splicesBetween(before, plain)
    const isLetter = typed.length === 1 && !typed[0]?.removed && /^[\p{L}\p{N}]+$/u.test(typed[0]?.inserted ?? '')
    const hasLooseMarks = before.replace(/\\(?=[*~])/g, '') === was.source.replace(/\\(?=[*~])/g, '')
    return isLetter && hasLooseMarks ? { source: candidates[0], isAhead: true } : { source: plain }
  },

  mask(source) {
    let masked = ''
    const show = (from: number, to: number) => (masked = masked.padEnd(from, '\0') + source.slice(Math.max(from, masked.length), to))
    const visit = (node: Md.Nodes) => {
      if (node.type === 'image') return
      if (node.type === 'code' && /[`~]/.test(source.charAt(startOf(node)))) show(source.indexOf('\n', startOf(node)) + 1, endOf(node))
      else if (!('children' in node) || node.type === 'linkReference' || node.type === 'footnoteDefinition')
        show(startOf(node), endOf(node))
      else node.children.forEach(visit)
      if (node.type === 'paragraph' || node.type === 'heading') {
        const end = endOf(node.children.at(-1) ?? node)
        show(end, end + source.slice(end).search(/[^ ]|$/))
      }
    }
    visit(syntaxOf(source))
    return masked
  },
}
