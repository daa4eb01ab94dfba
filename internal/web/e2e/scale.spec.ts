import type { Locator, Page } from '@playwright/test'
import { cursorAfter, editor, expect, live, test, treeItem } from './fixtures'

const notes = 10_000

/** Times an action until its result shows. The figure is printed, and never asserted. */
async function timed(name: string, action: () => Promise<unknown>, result: Locator) {
  const started = performance.now()
  await action()
  await result.waitFor()
  console.log(`  ${name}: ${Math.round(performance.now() - started)} ms`)
}

const elements = (page: Page) => page.evaluate(() => document.querySelectorAll('*').length)

test('with 10,000 notes the tree and search draw only what is in sight', async ({ account, signedIn }) => {
  const ann = await account('ann')
  const notebookId = await ann.make('/api/notebooks', { title: 'Archive' })
  for (let first = 0; first < notes; first += 1000) {
    const changes = Array.from({ length: 1000 }, (_, i) => first + i).map((n) => {
      const entity = {
        title: `Entry ${n}`,
        notebookId,
        sortOrder: n,
        content: `Minutes of meeting word${n}x. ${'Some more words. '.repeat(20)}`,
      }
      return { changeId: `${ann.id}-${n}`, entityName: 'notes', entityId: `${ann.id}-${n}`, op: 'upsert', entity }
    })
    await ann.call('POST', '/api/sync/push', { changes })
  }
  const page = await signedIn(ann)
  const size = page.locator(`[aria-setsize="${notes}"]`).first()
  await timed('first sync', () => treeItem(page, 'Archive').click(), size)
  await timed('reload', () => page.reload(), size)

  await page.getByRole('tree').focus()
  await timed('jump to the end', () => page.keyboard.press('End'), treeItem(page, `Entry ${notes - 1}`))
  await page.keyboard.press('ArrowUp')
  await timed('open a note', () => page.keyboard.press('Enter'), editor(page).getByText(`word${notes - 2}x`))
  expect(await page.getByRole('treeitem').count()).toBeLessThan(60)

  await page.keyboard.press('Control+k')
  const search = (words: string) => () => page.getByLabel('Search notes').fill(words)
  const results = page.getByRole('list', { name: 'Results' })
  await timed('search with one hit', search('word4321x'), results.getByText('Entry 4321'))
  await timed('search that all match', search('minutes'), results.getByRole('listitem').nth(29))
  expect(await elements(page)).toBeLessThan(2000)

  await page.context().setOffline(true)
  await expect(page.getByText('Offline.')).toBeVisible()
  await timed('search offline', search('word8765x'), results.getByText('Entry 8765'))
  await page.keyboard.press('Enter')
  await expect(editor(page)).toContainText('word8765x')
  await expect(treeItem(page, 'Entry 8765')).toBeInViewport()
  expect(await elements(page)).toBeLessThan(2000)
})

test('two people type in a note of 50,000 characters', async ({ account, signedIn }) => {
  const ann = await account('ann')
  const section = (n: number) => `## Part ${n}\n\n${'Some **bold** and plain words. '.repeat(14)}\n\n- [ ] item ${n}\n- [x] [a link](/x)`
  const content = ['First:', ...Array.from({ length: 100 }, (_, n) => section(n)), 'Last:'].join('\n\n')
  const id = await ann.note('Long', { content })
  const [a, b] = [await signedIn(ann), await signedIn(ann, `/notes/${id}`)]
  await timed('open it', () => treeItem(a, 'Long').click(), editor(a).getByText('Last:'))
  await live(a, b)
  await Promise.all([cursorAfter(a, 'First:'), cursorAfter(b, 'Last:')])
  const letters = 'abcdefghij'.repeat(10)
  await timed('100 keys, until the other sees them', () => a.keyboard.type(letters), editor(b).getByText(letters))
  await timed('one key, until the other sees it', () => b.keyboard.type('!'), editor(a).getByText('Last:!'))
  expect(await ann.content(id)).toBe(`${content.replace('First:', `First:${letters}`)}!`)
})
