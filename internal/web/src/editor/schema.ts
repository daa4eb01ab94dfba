// The editor has the nodes that Markdown has, and no others.
import { Mark, Node, type Extensions } from '@tiptap/core'
import { Code } from '@tiptap/extension-code'
import { HardBreak } from '@tiptap/extension-hard-break'
import { BulletList, OrderedList, TaskItem, TaskList } from '@tiptap/extension-list'
import { Table, TableCell, TableHeader, TableRow } from '@tiptap/extension-table'
import { UndoRedo } from '@tiptap/extensions'
import { StarterKit } from '@tiptap/starter-kit'
import { Image } from './image'
import { emphases, Keys, TypedLinks } from './typing'

/** Source that is shown as text and never rendered, such as HTML, footnotes and front matter. */
const RawBlock = Node.create({
  name: 'rawBlock',
  group: 'block',
  content: 'text*',
  marks: '',
  code: true,
  defining: true,
  parseHTML: () => [{ tag: 'pre.raw', preserveWhitespace: 'full', priority: 60 }],
  renderHTML: () => ['pre', { class: 'raw' }, 0],
})

const Raw = Mark.create({
  name: 'raw',
  inclusive: false,
  parseHTML: () => [{ tag: 'span.raw' }],
  renderHTML: () => ['span', { class: 'raw' }, 0],
})

const cell = {
  content: 'paragraph',
  addAttributes: () => ({
    colspan: { default: 1 },
    rowspan: { default: 1 },
    colwidth: { default: null, rendered: false },
    align: { default: null },
  }),
}

const mixedItems = { content: '(listItem | taskItem)+' }

export const markdownNodes: Extensions = [
  StarterKit.configure({
    ...{ code: false, hardBreak: false, bulletList: false, orderedList: false },
    ...{ bold: false, italic: false, strike: false, underline: false },
    // It would add a paragraph to a note that is only opened.
    trailingNode: false,
    link: { openOnClick: false, defaultProtocol: 'https', HTMLAttributes: { rel: 'noopener noreferrer nofollow' } },
    dropcursor: { class: 'drop-cursor', color: false },
  }),
  Code.extend({ excludes: 'code raw' }),
  HardBreak.extend({
    addAttributes: () => ({
      isSoft: {
        default: false,
        parseHTML: (br) => br.hasAttribute('data-soft'),
        renderHTML: ({ isSoft }) => (isSoft ? { 'data-soft': '' } : {}),
      },
    }),
  }),
  BulletList.extend(mixedItems),
  OrderedList.extend(mixedItems),
  TaskList,
  TaskItem.configure({ nested: true, a11y: { checkboxLabel: (node) => node.firstChild?.textContent || 'Empty item' } }).extend({
    content: 'paragraph block*',
  }),
  Table.configure({ renderWrapper: true }),
  TableRow,
  TableHeader.extend(cell),
  TableCell.extend(cell),
  Image,
  RawBlock,
  Raw,
  ...emphases,
  TypedLinks,
  Keys,
]

export const verbatimNodes: Extensions = [
  Node.create({ name: 'doc', topNode: true, content: 'codeBlock' }),
  Node.create({ name: 'text' }),
  Node.create({
    name: 'codeBlock',
    content: 'text*',
    code: true,
    isolating: true,
    parseHTML: () => [{ tag: 'pre', preserveWhitespace: 'full' }],
    renderHTML: () => ['pre', { class: 'verbatim' }, 0],
  }),
  UndoRedo,
  Keys,
]
