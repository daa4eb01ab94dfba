import type { Page } from '@playwright/test'
import { button, choose, cursorAfter, editor, expect, live, test } from './fixtures'

/** A file without a text is a picture. */
function paste(page: Page, content: { text?: string; html?: string; file?: string }) {
  return editor(page).evaluate(async (element, { text = '', html = '', file }) => {
    const clipboardData = new DataTransfer()
    const canvas = new OffscreenCanvas(30, 20)
    canvas.getContext('2d')
    if (file) clipboardData.items.add(new File([text || (await canvas.convertToBlob())], file))
    else clipboardData.setData(html ? 'text/html' : 'text/plain', html || text)
    element.dispatchEvent(new ClipboardEvent('paste', { clipboardData, bubbles: true, cancelable: true }))
  }, content)
}

test('opening a note never rewrites it, and an edit changes only its own place', async ({ account, signedIn }) => {
  const ann = await account('ann')
  const content =
    '---\ntags: [a]\n---\nTitle\n=====\n\n* __one__\n\n* two [[wiki]]\n\n<div>raw</div>\r\n\r\n|a|b|\n|-|:-:|\n|1|2|\n\n[ref][x] www.example.com\n\n[x]: /y\n\n~~~js\nlast()\n~~~\n'
  const id = await ann.note('Odd', { content })
  const page = await signedIn(ann, `/notes/${id}`)
  await live(page)
  for (const text of ['one', 'raw', 'last']) await cursorAfter(page, text)
  await choose(page, 'More actions', 'Show Markdown')
  await expect(editor(page)).toContainText('__one__')
  await choose(page, 'More actions', 'Show formatted')
  expect((await ann.read(id)).version).toBe(1)

  await cursorAfter(page, 'two')
  await page.keyboard.type(' more')
  await expect.poll(() => ann.content(id)).toBe(content.replace(']]', ']] more'))
})

test('pasted Markdown, images and files are kept as Markdown', async ({ account, signedIn }) => {
  const ann = await account('ann')
  const id = await ann.note('Pasted')
  const page = await signedIn(ann, `/notes/${id}`)
  await live(page)
  await editor(page).click()
  await paste(page, { text: '| a | b |\n| - | - |\n| 1 | 2 |\n\nSee:' })
  await paste(page, { file: 'dot.png' })
  await expect(editor(page).getByRole('img', { name: 'dot.png' })).toHaveJSProperty('naturalWidth', 30)
  await paste(page, { text: 'some text', file: 'list.txt' })
  await expect
    .poll(() => ann.content(id))
    .toMatch(/^\| a \| b \|\n\| - \| - \|\n\| 1 \| 2 \|\n\nSee:!\[dot.png\]\(\/api\/uploads\/\S+\) \[list.txt\]\(\/api\/uploads\/\S+\) $/)
  const download = page.waitForEvent('download')
  await button(page, 'Download list.txt').click()
  expect((await download).suggestedFilename()).toBe('list.txt')
})

test('blocks that are pasted in a cell, or with one, stay in that cell', async ({ account, signedIn }) => {
  const ann = await account('ann')
  const id = await ann.note('Table', { content: '| a | b |\n| - | - |\n| draft | owner |\n\nend' })
  const page = await signedIn(ann, `/notes/${id}`)
  await live(page)
  await cursorAfter(page, 'draft')
  await paste(page, { text: 'o\n\nn' })
  await paste(page, { html: '<p>e</p><p>t</p>' })
  await paste(page, { text: 'wo\n- **three**' })
  await page.keyboard.type('\nfour')
  await expect.poll(() => ann.content(id)).toContain('| drafto<br>ne<br>two<br>**three**<br>**four** | owner |\n\nend')

  await page.keyboard.press('Escape')
  await expect(editor(page)).not.toBeFocused()
  await cursorAfter(page, 'end')
  await paste(page, { html: '<table><tr><td>A</td><td><p>p1</p><p>p2</p><ul><li>i1</li><li>i2</li></ul></td><td>Z</td></tr></table>' })
  await expect.poll(() => ann.content(id)).toContain('| A | p1<br>p2<br>i1<br>i2 | Z |')
})

test('pasted cells keep their columns when merged, and one alone adds to the cell at the caret', async ({ account, signedIn }) => {
  const ann = await account('ann')
  const id = await ann.note('Table', { content: '| a | b |\n| - | - |\n| draft | owner |\n\nend' })
  const page = await signedIn(ann, `/notes/${id}`)
  await live(page)
  await cursorAfter(page, 'draft')
  await paste(page, { html: '<table><tr><td>ed</td></tr></table>' })
  await expect.poll(() => ann.content(id)).toContain('| drafted | owner |')

  await cursorAfter(page, 'end')
  const rows = ['<th colspan=2>Who</th><th>Pay</th>', '<td rowspan=2>Ops</td><td>A</td><td>1</td>', '<td>B</td><td>2</td>']
  await paste(page, { html: `<table><tr>${rows.join('</tr><tr>')}</tr></table>` })
  await expect.poll(() => ann.content(id)).toMatch(/\| Who \| +\| Pay \|\n.*\n\| Ops \| A \| 1 \|\n\| +\| B \| 2 \|/)
})

test('typed marks format only what they touch', async ({ account, signedIn }) => {
  const ann = await account('ann')
  const id = await ann.note('Typed')
  const page = await signedIn(ann, `/notes/${id}`)
  await live(page)
  await editor(page).pressSequentially('2 * 3 * 4 ~~ a ~~ *i* [docs](https://example.com) b\n``` ')
  await page.keyboard.press('Tab')
  await page.keyboard.type('x')
  await expect.poll(() => ann.content(id)).toBe('2 \\* 3 \\* 4 \\~\\~ a \\~\\~ *i* [docs](https://example.com) b\n\n```\n\tx\n```')
})
