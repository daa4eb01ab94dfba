import { button, cursorAfter, editor, expect, goOffline, live, signIn, stored, test, treeItem } from './fixtures'
import { Account, Server } from './server'

let server: Server
test.beforeEach(async () => void (server = await new Server().start()))
test.afterEach(() => server.remove())

test('text that the server has lost is offered back, and text that it kept is not', async ({ signedIn }) => {
  const admin = await Account.signIn(server, 'admin')
  const [kept, lost] = [await admin.note('Kept', { content: 'one' }), await admin.note('Lost', { content: 'two' })]
  const [adrift, waiting] = [await admin.note('Adrift', { content: 'three' }), await admin.note('Waiting', { content: 'four' })]
  const page = await signedIn(admin, `/notes/${kept}`)
  async function add(title: string, line: string, words: string) {
    await treeItem(page, title).click()
    await cursorAfter(page, line)
    await page.keyboard.type(words)
  }
  await live(page)
  await add('Kept', 'one', ' in time')
  await expect.poll(() => admin.content(kept)).toBe('one in time')
  await treeItem(page, 'Lost').click()
  const putBack = await server.snapshot()

  await live(page)
  await add('Lost', 'two', ' too late')
  await expect.poll(() => admin.content(lost)).toBe('two too late')
  await admin.call('PUT', `/api/notes/${adrift}`, { content: 'three again' })
  await page.getByRole('link', { name: 'Tags' }).click()
  await expect.poll(() => stored(page)).toMatch(/three again/)
  await expect.poll(() => stored(page)).toMatch(/"content":"two too late"/)
  await goOffline(page)
  await add('Adrift', 'three again', ' offline')
  await add('Waiting', 'four', ' offline')
  await expect.poll(() => stored(page)).toContain('four offline')
  await page.getByRole('link', { name: 'Tags' }).click()

  await putBack()
  // It gets the version that the offline edit builds on.
  await admin.call('PUT', `/api/notes/${adrift}`, { content: 'by somebody else' })
  await page.context().setOffline(false)
  await expect.poll(() => admin.content(waiting)).toBe('four offline')
  await page.goto('/unsaved')
  await expect(page.getByRole('region', { name: 'Adrift' })).toContainText('three again offline')
  await expect(page.getByRole('region', { name: 'Kept' })).toHaveCount(0)
  expect(await admin.content(adrift)).toBe('by somebody else')
  await expect(page.getByRole('region', { name: 'Lost' })).toContainText(/sharing may have gone back.*Who has access/)
  await page.getByRole('region', { name: 'Lost' }).getByRole('button', { name: 'Use mine' }).click()
  await expect.poll(() => admin.content(lost)).toBe('two too late')
})

test('a note is offered back even if the session that wrote it was lost too', async ({ signedIn }) => {
  const admin = await Account.signIn(server, 'admin')
  const putBack = await server.snapshot()
  const page = await signedIn(admin)
  await button(page, 'New note').first().click()
  await expect(page.getByRole('textbox', { name: 'Title', exact: true })).toBeFocused()
  await expect(editor(page)).toBeEmpty()
  await page.keyboard.type('Fresh\nworth keeping')
  await expect.poll(async () => (await admin.call('GET', '/api/notes/search?q=keeping')).items.length).toBe(1)
  await expect.poll(() => stored(page)).toMatch(/"contents",\[[^\]]*worth keeping/)

  await putBack()
  await page.goto('/unsaved')
  await signIn(page, 'admin')
  await expect(page.getByRole('region', { name: 'Fresh' })).toContainText('worth keeping')
})
