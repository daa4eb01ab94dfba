import { getSchema } from '@tiptap/core'
import type { Node } from '@tiptap/pm/model'
import { Transform } from '@tiptap/pm/transform'
import { expect, test, vi } from 'vitest'
import { chooser } from '../text/random'
import { verbatim } from './format'
import { Layout } from './layout'
import { markdown } from './markdown'
import { serialize } from './markdown/serialize'
import { markdownNodes, verbatimNodes } from './schema'

vi.mock('../api/files', () => ({}))

const schema = getSchema(markdownNodes)
const read = (text: string) => Layout.of(markdown, schema, text)
const documentOf = (layout: Layout) => schema.topNodeType.createChecked(null, layout.content)

/** Returns the position just after a word. */
function after(doc: Node, word: string): number {
  let found = -1
  doc.descendants((node, at) => void (node.text?.includes(word) && (found = at + node.text.indexOf(word) + word.length)))
  return found
}

function edited(text: string, word: string, change: (tr: Transform, at: number) => Transform): string {
  const layout = read(text)
  const doc = documentOf(layout)
  return layout.withDocument(change(new Transform(doc), after(doc, word)).doc).text
}

const typing = (letters: string) => (tr: Transform, at: number) =>
  tr.insert(at, schema.text(letters, tr.doc.resolve(at - 1).nodeAfter?.marks))

const canonical = [
  '# Title',
  'Some **bold**, *slanted*, ~~struck~~ and `code`, and [**both**](/a "title").',
  'a soft\nbreak and a hard\\\none',
  'a space at the end ',
  '- one\n  - nested\n- [x] done\n- [ ]',
  '- parent\n\n  -',
  '3. three\n4. four',
  '> quote\n>\n> - list',
  '```js title\nlet a\n```',
  '| a | b |\n| :- | -: |\n| 1 \\| 2 | x<br>y |',
  '---',
  '![alt](/api/uploads/x.png)',
  '<div onclick="x">\nraw\n</div>',
  'inline <kbd>raw</kbd> and \\*stars\\*',
]

const unusual = [
  'Setext word\n===',
  '* __word__\n\n* loose',
  '1) word [[wiki]] &amp;',
  '|word|b|\n|--|--|\n|1|',
  '~~~\nword\n~~~',
  '    word',
  '> lazy\nword',
  'word\r\nnext',
  '#   word   #',
  'see www.example.com word',
]

test.each(canonical)('%j is written as it was read', (text) => {
  expect(documentOf(read(text)).children.map(serialize)).toEqual([text])
})

test.each(unusual)('typing in %j keeps its spelling', (text) => {
  expect(edited(`before\n\n${text}\n\n\nafter\n`, 'word', typing('s'))).toBe(`before\n\n${text.replace('word', 'words')}\n\n\nafter\n`)
})

test('what is typed stays text', () => {
  for (const letters of ['*a*', '<b>', '[x](y)', '`', '\\', '&amp;', '~~a~~']) {
    expect(documentOf(read(edited('* word', 'word', typing(letters)))).textContent).toBe(`word${letters}`)
  }
})

test('an empty paragraph is a further blank line', () => {
  const split = edited('one\n\ntwo', 'one', (tr, at) => tr.split(at))
  expect(split).toBe('one\n\n\n\ntwo')
  expect(['', 'a\n', '\n\na\n\n', split].map((text) => read(text).blocks.length)).toEqual([1, 1, 3, 3])
})

test('a block that changes its kind does not run into its neighbour', () => {
  expect(edited('# one\ntwo', 'one', (tr, at) => tr.setBlockType(at, at, schema.node('paragraph').type))).toBe('one\n\ntwo')
})

test('positions and offsets agree, also after a link', () => {
  const text = 'intro\n\n- [see](https://example.com/words) **words** here'
  const layout = read(text)
  const position = after(documentOf(layout), 'words')
  expect(text.slice(layout.offsetAt(position))).toBe('** here')
  expect(layout.positionAt(layout.offsetAt(position))).toBe(position)
})

test('code keeps its line ends', () => {
  const plain = getSchema(verbatimNodes)
  const layout = Layout.of(verbatim, plain, 'a\r\nb')
  expect(layout.withDocument(new Transform(plain.node('doc', null, layout.content)).insert(4, plain.text('\nc')).doc).text).toBe(
    'a\r\nb\r\nc',
  )
})

test('after random edits of random Markdown, the text holds the letters that the editor shows', () => {
  const { several, below, oneOf } = chooser(3)
  const letters = (doc: Node) => doc.textContent.replace(/[^XYZ]/g, '')
  for (let round = 0; round < 150; round++) {
    let layout = read(several([...canonical, ...unusual], 4).join(oneOf(['\n\n', '\n\n\n', '\n'])))
    let doc = documentOf(layout)
    expect(layout.withDocument(doc)).toBe(layout)
    for (let step = 0; step < 8; step++) {
      const $at = doc.resolve(below(doc.content.size))
      if (!$at.parent.isTextblock || $at.parent.type.spec.code || $at.marks().some((mark) => mark.type.name === 'raw')) continue
      const [tr, end] = [new Transform(doc), Math.min($at.pos + below(4), $at.end())]
      const choice = below(6)
      if (choice === 0 && $at.depth === 1) tr.split($at.pos)
      else if (choice === 1) tr.addMark($at.pos, end, schema.mark(oneOf(['bold', 'italic'])))
      else tr.replaceWith($at.pos, end, schema.text(oneOf(['X', 'Y ', ' Z', '*X', '#Y', '|Z'])))
      const before = layout.text
      layout = layout.withDocument((doc = tr.doc))
      expect(letters(documentOf(read(layout.text))), JSON.stringify([before, layout.text])).toBe(letters(doc))
    }
  }
})
