import { button, cursorAfter, editor, expect, live, stored, test } from './fixtures'

test('two browsers type in one note at once and converge', async ({ account, signedIn }) => {
  const [ann, bob] = [await account('ann'), await account('bob')]
  const id = await ann.note('Plan', { content: 'Start: middle\n\nEnd:' })
  await ann.share(id, bob, 'write')
  const [a, b] = [await signedIn(ann, `/notes/${id}`), await signedIn(bob, `/notes/${id}`)]
  await live(a, b)

  await cursorAfter(a, 'Start')
  await cursorAfter(b, 'Start')
  for (let i = 0; i < ' middle'.length; i++) await b.keyboard.press('ArrowLeft')
  await expect(a.locator('.peer-caret')).toHaveAttribute('data-name', bob.name)
  const [hers, his] = [' all the letters that she types stay in a row', ' and so do all of those that he types']
  await Promise.all([a.keyboard.type(hers, { delay: 25 }), b.keyboard.type(his, { delay: 30 })])
  const first = `Start:${his} middle${hers}`
  await expect.poll(() => ann.content(id)).toBe(`${first}\n\nEnd:`)

  // At the very same place, either may come first, but neither is split.
  await Promise.all([cursorAfter(a, 'End'), cursorAfter(b, 'End')])
  await Promise.all([a.keyboard.type('abcdefghijklm', { delay: 25 }), b.keyboard.type('0123456789', { delay: 35 })])
  await expect.poll(() => ann.content(id)).toMatch(/\nEnd:(abcdefghijklm0123456789|0123456789abcdefghijklm)$/)
  for (const page of [a, b]) await expect(editor(page).locator('p')).toHaveText((await ann.content(id)).split('\n\n'))
  expect((await bob.call('GET', '/api/notes/search?q=letters')).items).toHaveLength(1)
})

test('somebody who is demoted mid-sentence turns read-only, and their further updates are neither stored nor relayed', async ({
  account,
  signedIn,
}) => {
  const [ann, bob] = [await account('ann'), await account('bob')]
  const id = await ann.note('Plan', { content: 'Bob says:' })
  await ann.share(id, bob, 'write')
  const [a, b] = [await signedIn(ann), await signedIn(bob)]
  let relayed = ''
  a.on('websocket', (socket) => socket.on('framereceived', ({ payload }) => (relayed += payload.toString())))

  // His frames are held on their way, so that he types on after the demotion without having heard of it.
  let held: (() => void)[] | undefined
  await b.routeWebSocket(/\/ws\/notes/, (socket) => {
    const server = socket.connectToServer()
    socket.onMessage((message) => (held ? held.push(() => server.send(message)) : server.send(message)))
  })
  await Promise.all([a.goto(`/notes/${id}`), b.goto(`/notes/${id}`)])
  await live(a, b)
  await cursorAfter(b, 'Bob says')
  await b.keyboard.type(' half a')
  await expect(editor(a)).toHaveText('Bob says: half a')

  held = []
  await b.keyboard.insertText(' FORBIDDEN')
  await expect(editor(b)).toContainText('FORBIDDEN')
  await ann.share(id, bob, 'read')
  await expect(b.getByText('Read only')).toBeVisible()
  await expect(b.getByRole('textbox', { name: 'Title', exact: true })).toBeDisabled()
  await expect(editor(b)).toHaveAttribute('contenteditable', 'false')
  await expect(b.getByRole('toolbar')).toHaveCount(0)
  const late = held
  held = undefined
  for (const send of late) send()

  await expect(b.getByText('1 edit could not be saved')).toBeVisible()
  await cursorAfter(a, 'Bob says')
  await a.keyboard.type(' thought')
  for (const page of [a, b]) await expect(editor(page)).toHaveText('Bob says: half a thought')
  expect(relayed).not.toContain('FORBIDDEN')
  expect(JSON.stringify(await ann.call('GET', `/api/notes/${id}/revisions`))).not.toContain('FORBIDDEN')
  expect(await stored(a)).not.toContain('FORBIDDEN')

  await button(b, 'More actions').click()
  await expect(b.getByRole('menuitem')).toHaveText(['Show Markdown', 'History', 'Copy the link', 'Download'])
  await b.keyboard.press('Escape')
  await b.getByRole('link', { name: 'Review' }).click()
  await expect(b.getByRole('region', { name: 'Plan' })).toContainText('Bob says: half a FORBIDDEN')
})

test('a promotion and a revocation show without a reload', async ({ account, signedIn }) => {
  const [ann, bob] = [await account('ann'), await account('bob')]
  const workspaceId = await ann.make('/api/workspaces', { name: 'Team' })
  const members = `/api/workspaces/${workspaceId}/members`
  await ann.make(members, { userId: bob.id, role: 'viewer' })
  const id = await ann.note('MARKER', { workspaceId, content: 'MARKER' })
  const page = await signedIn(bob, `/notes/${id}`)
  await expect(page.getByText('Read only')).toBeVisible()

  await ann.make(members, { userId: bob.id, role: 'editor' })
  await cursorAfter(page, 'MARKER')
  await expect(page.getByRole('toolbar')).toBeVisible()
  await cursorAfter(page, 'MARKER')
  await page.keyboard.type('!')
  await expect.poll(() => ann.content(id)).toBe('MARKER!')
  await expect(page.getByText('Saved', { exact: true })).toBeVisible()

  await ann.call('DELETE', `${members}/${bob.id}`)
  await expect(page.getByRole('heading', { name: 'Not here' })).toBeVisible()
  expect(await page.content()).not.toContain('MARKER')
  expect(await stored(page)).not.toContain('MARKER')
})

test('REST and sync edits reach an open editor without wiping its typing', async ({ account, signedIn }) => {
  const ann = await account('ann')
  const id = await ann.note('Plan', { content: 'one\n\ntwo' })
  const page = await signedIn(ann, `/notes/${id}`)
  await live(page)
  await cursorAfter(page, 'two')
  await page.keyboard.type(' and')
  await expect.poll(() => ann.content(id)).toBe('one\n\ntwo and')
  const seen = await ann.read(id)

  const typing = page.keyboard.type(' then a good many more words', { delay: 40 })
  await expect.poll(() => ann.content(id)).toContain('then')
  const change = {
    changeId: id,
    entityName: 'notes',
    entityId: id,
    op: 'upsert',
    baseVersion: seen.version,
    entity: { content: 'ONE\n\ntwo and' },
  }
  expect((await ann.call('POST', '/api/sync/push', { changes: [change] })).results[0].status).toBe('merged')
  await typing
  await expect.poll(() => ann.content(id)).toBe('ONE\n\ntwo and then a good many more words')

  await ann.call('PUT', `/api/notes/${id}`, { content: `# Top\n\n${await ann.content(id)}` })
  await expect(editor(page).getByRole('heading')).toHaveText('Top')
  await page.keyboard.type('.')
  await expect.poll(() => ann.content(id)).toBe('# Top\n\nONE\n\ntwo and then a good many more words.')
})

test('what Markdown cannot say yet survives another person’s edit of the same block', async ({ account, signedIn }) => {
  const ann = await account('ann')
  const id = await ann.note('Plan', { content: '| a | b |\n| - | - |\n| c1 | c2 |\n| d1 | d2 |\n\n- one\n- two' })
  const [a, b] = [await signedIn(ann, `/notes/${id}`), await signedIn(ann, `/notes/${id}`)]
  await live(a, b)
  await Promise.all([cursorAfter(a, 'c1'), cursorAfter(b, 'd2')])
  await Promise.all([
    a.keyboard.type(' apple pie and  more of it', { delay: 170 }),
    b.keyboard.type(' red car is a fast one', { delay: 210 }),
  ])
  await expect.poll(() => ann.content(id)).toContain('| c1 apple pie and  more of it | c2 |\n| d1 | d2 red car is a fast one |')

  await Promise.all([cursorAfter(a, /^one$/), cursorAfter(b, 'two')])
  await a.keyboard.type(' ')
  await a.keyboard.press('Control+b')
  await a.keyboard.type('bold ')
  await b.keyboard.type('X')
  await expect(editor(a)).toContainText('twoX')
  await a.keyboard.type('words')
  await expect.poll(() => ann.content(id)).toContain('- one **bold words**\n- twoX')
})

test('emphasis that closes after a typist’s space is mended by their next letter', async ({ account, signedIn }) => {
  const ann = await account('ann')
  const id = await ann.note('Plan', { content: 'one two' })
  const page = await signedIn(ann, `/notes/${id}`)
  await live(page)
  await cursorAfter(page, 'two')
  await page.keyboard.type(' ')
  await expect.poll(() => ann.content(id)).toBe('one two ')
  await ann.call('PUT', `/api/notes/${id}`, { content: '**one two **' })
  await expect(editor(page)).toContainText('**one')
  await page.keyboard.press('End')
  for (const key of ['ArrowLeft', 'ArrowLeft']) await page.keyboard.press(key, { delay: 100 })
  await page.keyboard.type('three')
  await expect.poll(() => ann.content(id)).toBe('**one two three**')
  await expect(editor(page).locator('strong')).toHaveText('one two three')
})

test('after a refusal the rest of the sentence does not land in the server’s text', async ({ account, signedIn }) => {
  const ann = await account('ann')
  const id = await ann.note('Plan', { content: 'start' })
  const page = await signedIn(ann)
  // The page hears of the deletion only from the note's own socket.
  await page.routeWebSocket(/\/ws$/, () => {})
  await page.goto(`/notes/${id}`)
  await live(page)
  await cursorAfter(page, 'start')
  await page.keyboard.type('ABC')
  await expect.poll(() => ann.content(id)).toBe('startABC')

  await page.route('**/api/sync/pull*', () => {})
  await ann.call('DELETE', `/api/notes/${id}`)
  await expect(editor(page)).not.toBeFocused()
  await ann.call('POST', `/api/notes/${id}/restore`)
  await page.keyboard.type('XYZ')
  await expect(editor(page)).not.toContainText('X')
  expect(await ann.content(id)).toBe('startABC')
})
