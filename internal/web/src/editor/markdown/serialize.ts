import type { Mark, Node } from '@tiptap/pm/model'
import type * as Md from 'mdast'
import { gfmStrikethroughToMarkdown } from 'mdast-util-gfm-strikethrough'
import { gfmTableToMarkdown } from 'mdast-util-gfm-table'
import { gfmTaskListItemToMarkdown } from 'mdast-util-gfm-task-list-item'
import { toMarkdown, type Options } from 'mdast-util-to-markdown'

const options: Options = {
  bullet: '-',
  rule: '-',
  // Padded cells would rewrite every row at each keystroke, also those that others are typing in.
  extensions: [gfmStrikethroughToMarkdown(), gfmTableToMarkdown({ tablePipeAlign: false }), gfmTaskListItemToMarkdown()],
  join: [(left, right, parent) => (parent.type === 'list' || (parent.type === 'listItem' && mayFollowDirectly(left, right)) ? 0 : 1)],
}

/** Other lists would become part of the line above: an empty item even underlines it as a heading. */
function mayFollowDirectly(left: Md.Nodes, right: Md.Nodes): boolean {
  return left.type === 'paragraph' && right.type === 'list' && !!right.children[0]?.children.length && (!right.ordered || right.start === 1)
}

export function serialize(node: Node): string {
  return toMarkdown({ type: 'root', children: [block(node)] }, options).replace(/\n$/, '')
}

const verbatim = (value: string): Md.Html => ({ type: 'html', value })

const isBlank = (node: Node) => node.type.name === 'paragraph' && node.childCount === 0

const blocks = (parent: Node) => parent.children.filter((child) => !isBlank(child)).map(block)

function block(node: Node): Md.BlockContent {
  switch (node.type.name) {
    case 'paragraph':
      return { type: 'paragraph', children: line(node) }
    case 'heading':
      return { type: 'heading', depth: node.attrs.level as Md.Heading['depth'], children: line(node) }
    case 'blockquote':
      return { type: 'blockquote', children: blocks(node) }
    case 'codeBlock': {
      const [lang, ...meta] = ((node.attrs.language as string | null) ?? '').split(' ')
      return { type: 'code', lang, meta: meta.join(' '), value: node.textContent }
    }
    case 'horizontalRule':
      return { type: 'thematicBreak' }
    case 'bulletList':
    case 'taskList':
    case 'orderedList':
      return {
        type: 'list',
        ordered: node.type.name === 'orderedList',
        start: node.attrs.start as number,
        children: node.children.map(item),
      }
    case 'table':
      return table(node)
    default:
      return verbatim(node.textContent)
  }
}

function item(node: Node): Md.ListItem {
  const checked = node.type.name === 'taskItem' ? Boolean(node.attrs.checked) : null
  if (checked === null || !isBlank(node.child(0))) return { type: 'listItem', spread: false, checked, children: blocks(node) }
  return {
    type: 'listItem',
    spread: false,
    children: [{ type: 'paragraph', children: [verbatim(checked ? '[x]' : '[ ]')] }, ...blocks(node)],
  }
}

function table(node: Node): Md.Table {
  const cell = (of: Node): Md.TableCell[] => {
    const content = of.children.flatMap((paragraph) => paragraph.children)
    const children = phrases(content, [], () => verbatim('<br>'))
    const last = children.at(-1)
    if (last?.type === 'text') last.value = last.value.trimEnd()
    return Array.from({ length: of.attrs.colspan as number }, (_, i) => ({ type: 'tableCell', children: i ? [] : children }))
  }
  return {
    type: 'table',
    align: node.child(0).children.map((header) => header.attrs.align as Md.AlignType),
    children: node.children.map((row) => ({ type: 'tableRow', children: row.children.flatMap(cell) })),
  }
}

function line(node: Node): Md.PhrasingContent[] {
  const content = [...node.children]
  while (content.at(-1)?.type.name === 'hardBreak') content.pop()
  const children = phrases(content, [], (lineBreak) => (lineBreak.attrs.isSoft ? { type: 'text', value: '\n' } : { type: 'break' }))
  // The space that was just typed stays a space, where it would be spelled &#x20;.
  const last = children.at(-1)
  const spaces = last?.type === 'text' ? last.value.slice(last.value.replace(/ +$/, '').length) : ''
  if (last?.type === 'text' && spaces) last.value = last.value.slice(0, -spaces.length)
  return spaces ? [...children, verbatim(spaces)] : children
}

const wrappers = { bold: 'strong', italic: 'emphasis', strike: 'delete', link: 'link' } as const

const isWrapper = (mark: Mark) => mark.type.name in wrappers

/** Nests what the editor keeps flat: of a node's marks, the one that runs on longest goes outside. */
function phrases(nodes: readonly Node[], open: readonly Mark[], lineBreak: (node: Node) => Md.PhrasingContent): Md.PhrasingContent[] {
  const result: Md.PhrasingContent[] = []
  const add = (phrase: Md.PhrasingContent) => {
    const last = result.at(-1)
    if (phrase.type === 'text' && last?.type === 'text') last.value += phrase.value
    else if (phrase.type !== 'text' || phrase.value) result.push(phrase)
  }
  for (let i = 0, node; (node = nodes[i]);) {
    const reach = (mark: Mark) => {
      let end = i
      while (mark.isInSet(nodes[end]?.marks ?? [])) end++
      return end
    }
    const [mark] = node.marks.filter((mark) => isWrapper(mark) && !mark.isInSet(open)).sort((a, b) => reach(b) - reach(a))
    if (!mark) {
      add(node.type.name === 'hardBreak' ? lineBreak(node) : leaf(node))
      i++
      continue
    }
    const end = reach(mark)
    wrap(mark, phrases(nodes.slice(i, end), [...open, mark], lineBreak)).forEach(add)
    i = end
  }
  return result
}

function wrap(mark: Mark, children: Md.PhrasingContent[]): Md.PhrasingContent[] {
  const type = wrappers[mark.type.name as keyof typeof wrappers]
  if (type === 'link') return [{ type, url: (mark.attrs.href as string | null) ?? '', title: mark.attrs.title as string | null, children }]
  // Emphasis cannot begin or end with white space.
  const expel = (edge: Md.PhrasingContent | undefined, spaces: RegExp): Md.Text => {
    const value = (edge?.type === 'text' && spaces.exec(edge.value)?.[0]) || ''
    if (edge?.type === 'text') edge.value = edge.value.replace(spaces, '')
    return { type: 'text', value }
  }
  const [before, after] = [expel(children[0], /^\s+/), expel(children.at(-1), /\s+$/)]
  const inner = children.filter((child) => child.type !== 'text' || child.value)
  return inner.length ? [before, { type, children: inner }, after] : [before, after]
}

function leaf(node: Node): Md.PhrasingContent {
  if (!node.isText)
    return { type: 'image', url: node.attrs.src as string, alt: node.attrs.alt as string, title: node.attrs.title as string | null }
  const has = (name: string) => node.marks.some((mark) => mark.type.name === name)
  return { type: has('raw') ? 'html' : has('code') ? 'inlineCode' : 'text', value: node.textContent }
}
