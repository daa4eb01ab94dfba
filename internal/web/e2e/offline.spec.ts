import { button, choose, cursorAfter, dialog, editor, expect, goOffline, live, signIn, stored, test, treeItem } from './fixtures'

test('an edit made offline survives a reload and merges; a note revoked meanwhile is gone from IndexedDB', async ({
  account,
  signedIn,
}) => {
  const [ann, bob] = [await account('ann'), await account('bob')]
  const [open, closed] = [await ann.note('Open', { content: 'one\n\ntwo' }), await ann.note('Closed', { content: 'three\n\nfour' })]
  const secret = await ann.note('MARKER', { content: 'MARKER', tags: ['MARKER'] })
  await ann.upload(secret, 'MARKER.txt', 'x')
  for (const id of [open, closed]) await ann.share(id, bob, 'write')
  const revoke = await ann.share(secret, bob, 'read')
  const page = await signedIn(bob, `/notes/${open}`)
  await live(page)
  await goOffline(page)

  // One note was open when the network went, one is opened without it, and one is new.
  await cursorAfter(page, 'two')
  await page.keyboard.type(' by bob')
  await treeItem(page, 'Closed').click()
  await cursorAfter(page, 'four')
  await page.keyboard.type(' by bob too')
  await button(page, 'New note').click()
  await expect(page.getByRole('textbox', { name: 'Title', exact: true })).toBeFocused()
  await expect(editor(page)).toBeEmpty()
  await page.keyboard.type('Fresh\nwritten offline')
  await expect.poll(() => stored(page)).toContain('written offline')

  await page.reload()
  await expect(editor(page)).toHaveText('written offline')
  await treeItem(page, 'Open').click()
  await expect(editor(page)).toContainText('two by bob')
  await treeItem(page, 'Closed').click()
  await expect(editor(page)).toContainText('four by bob too')
  await page.keyboard.press('Control+k')
  await page.getByLabel('Search notes').fill('marker')
  await expect(page.getByRole('list', { name: 'Results' })).toContainText('MARKER')

  await ann.call('PUT', `/api/notes/${open}`, { content: 'one by ann\n\nTwo' })
  await ann.call('PUT', `/api/notes/${closed}`, { content: 'three by ann\n\nfour' })
  await revoke()
  await page.context().setOffline(false)
  await expect.poll(() => ann.content(open)).toBe('one by ann\n\nTwo by bob')
  await expect.poll(() => ann.content(closed)).toBe('three by ann\n\nfour by bob too')
  await expect.poll(async () => (await bob.call('GET', '/api/notes/search?q=fresh+offline')).items.length).toBe(1)
  await expect.poll(() => stored(page)).not.toMatch(new RegExp(`MARKER|${secret}`))
  await expect(page.getByText('MARKER')).toHaveCount(0)
  await expect.poll(() => stored(page)).toMatch(/"drafts",\[\].*"queue",\[\],"returned",\[\]/)
})

test('a conflict shows both texts, and a rejected edit is offered back', async ({ account, signedIn }) => {
  const [ann, bob] = [await account('ann'), await account('bob')]
  const [disputed, lost, typed] = [
    await ann.note('Disputed', { content: 'Monday' }),
    await ann.note('Lost', { content: 'Draft' }),
    await ann.note('Typed', { content: 'Live' }),
  ]
  await ann.share(disputed, bob, 'write')
  const revocations = [await ann.share(lost, bob, 'write'), await ann.share(typed, bob, 'write')]
  const page = await signedIn(bob, `/notes/${typed}`)
  await live(page)
  await goOffline(page)
  for (const [title, line, words] of [
    ['Typed', 'Live', ' words'],
    ['Disputed', 'Monday', ' at nine'],
    ['Lost', 'Draft', ' worth keeping'],
  ] as const) {
    await treeItem(page, title).click()
    await cursorAfter(page, line)
    await page.keyboard.type(words)
  }
  await expect.poll(() => stored(page)).toContain('worth keeping')
  await ann.call('PUT', `/api/notes/${disputed}`, { content: 'Tuesday' })
  for (const revoke of revocations) await revoke()
  await page.context().setOffline(false)

  await expect(page.getByText('3 edits could not be saved')).toBeVisible()
  await page.goto('/unsaved')
  await expect(page.getByRole('region', { name: 'Disputed' }).locator('pre')).toHaveText(['Monday at nine', 'Tuesday'])
  await expect(page.getByRole('region', { name: 'Typed' }).locator('pre')).toHaveText(['Live words'])
  await button(page, 'Combine both').click()
  await dialog(page).getByRole('button', { name: 'Save' }).click()
  await expect.poll(() => ann.content(disputed)).toBe('Tuesday\nMonday at nine')

  await page.getByRole('link', { name: 'Review' }).click()
  await page.getByRole('region', { name: 'Lost' }).getByRole('button', { name: 'Save as a new note' }).click()
  await expect.poll(async () => (await bob.call('GET', '/api/notes/search?q=keeping')).items[0]?.content).toBe('Draft worth keeping')
  expect(await ann.content(lost)).toBe('Draft')
})

test('typing goes on across a restart of the server, in two tabs, and arrives once', async ({ server, account, signedIn }) => {
  const ann = await account('ann')
  const id = await ann.note('Plan', { content: 'one\n\ntwo' })
  const first = await signedIn(ann, `/notes/${id}`)
  const second = await first.context().newPage()
  await second.goto(first.url())
  await live(first, second)
  await cursorAfter(first, 'one')
  await Promise.all([first.keyboard.type(' as the server goes down', { delay: 30 }), server.stop()])
  await cursorAfter(second, 'two')
  await second.keyboard.type(' while it is down')
  await expect.poll(() => stored(second)).toContain('while it is down')
  await second.close()
  await server.start()
  await expect.poll(() => ann.content(id)).toBe('one as the server goes down\n\ntwo while it is down')
  await expect.poll(() => stored(first)).toContain('"drafts",[]')
  await expect(editor(first).locator('p')).toHaveText(['one as the server goes down', 'two while it is down'])
})

test('signing out clears the device, and warns of unsent edits first', async ({ account, signedIn }) => {
  const ann = await account('ann')
  const page = await signedIn(ann, `/notes/${await ann.note('MARKER', { content: 'MARKER' })}`)
  await live(page)
  await goOffline(page)
  await cursorAfter(page, 'MARKER')
  await page.keyboard.type('!')
  await choose(page, /Account of/, 'Sign out')
  await expect(dialog(page)).toContainText('1 edit')
  await dialog(page).getByRole('button', { name: 'Sign out' }).click()
  await expect(button(page, 'Sign in')).toBeVisible()
  await expect.poll(() => page.evaluate(() => indexedDB.databases())).toEqual([])
  expect(await stored(page)).not.toMatch(/MARKER|session|\/api\//)
})

test('a session that is ended from elsewhere takes the notes along, and keeps unsent edits for their writer', async ({
  account,
  signedIn,
}) => {
  const ann = await account('ann')
  await ann.note('MARKER')
  const id = await ann.note('Plan', { content: 'one' })
  const page = await signedIn(ann)
  await goOffline(page)
  await treeItem(page, 'Plan').click()
  await cursorAfter(page, 'one')
  await page.keyboard.type(' more')
  await expect.poll(() => stored(page)).toContain('one more')
  const { items } = await ann.call('GET', '/api/auth/sessions')
  await ann.call('DELETE', `/api/auth/sessions/${items.find((session: any) => !session.isCurrent).id}`)
  await page.context().setOffline(false)

  await expect(page.getByLabel('Username or e-mail')).toBeVisible()
  await expect.poll(() => stored(page)).not.toContain('MARKER')
  await signIn(page, ann.name)
  await expect.poll(() => ann.content(id)).toBe('one more')
})
