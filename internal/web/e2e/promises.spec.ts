import { button, choose, dialog, editor, expect, live, test, treeItem } from './fixtures'

const picture = (name: string) => ({ path: `test-results/screens/${name}.png` })

test('moving a note into a public notebook says that the world reads it', async ({ account, signedIn }) => {
  const ann = await account('ann')
  await ann.make('/api/notebooks', { title: 'Handbook', isPublic: true })
  const page = await signedIn(ann, `/notes/${await ann.note('Draft')}`)
  await live(page)
  await expect(page.getByText('Anyone on the internet')).toHaveCount(0)

  await choose(page, 'More actions', 'Move')
  await page.getByLabel('Move to').fill('Handbook')
  await page.getByRole('option', { name: 'Handbook' }).click()
  await button(page, 'Continue').click()
  await expect(dialog(page)).toContainText('Anyone on the internet will be able to read it.')
  await page.screenshot(picture('move-to-public'))
  await button(page, 'Move').click()
  await expect(page.getByText('Anyone on the internet can read this')).toBeVisible()

  await button(page, 'Share').click()
  await expect(page.getByRole('region', { name: 'Who has access' })).toContainText('Anyone on the internet')
  await expect(dialog(page)).toContainText('Its history is shared too')
  await page.screenshot(picture('share-public'))
})

test('a revoker is told by which way somebody still gets in', async ({ account, signedIn }) => {
  const [ann, bob] = [await account('ann'), await account('bob')]
  const parent = await ann.note('Plans')
  await ann.share(parent, bob, 'write')
  const child = await bob.note('Budget', { parentId: parent })
  await bob.call('POST', `/api/notes/${child}/share`, { granteeType: 'group', granteeId: 'all-users', permission: 'write' })

  const page = await signedIn(ann, `/notes/${parent}`)
  await button(page, 'Share').click()
  await button(page, `Remove ${bob.name}`).click()
  await expect(page.getByRole('region', { name: 'Still gets in' })).toContainText(/Can edit.*All Users.*Budget/)
  await page.screenshot(picture('revoke'))
  // Every later test's user would see it.
  await ann.call('DELETE', `/api/notes/${parent}`)
})

test('a form that was open meanwhile gives nobody their access back', async ({ account, signedIn }) => {
  const [ann, bob, cat] = [await account('ann'), await account('bob'), await account('cat')]
  const workspace = await ann.make('/api/workspaces', { name: 'Studio', visibility: 'public_read' })
  const page = await signedIn(ann)
  await page.goto(`/workspaces/${workspace}/settings`)
  await page.getByLabel('Name', { exact: true }).fill('Renamed')
  await ann.call('PUT', `/api/workspaces/${workspace}`, { visibility: 'members_only' })
  await button(page, 'Save').click()
  await expect.poll(() => ann.call('GET', `/api/workspaces/${workspace}`)).toMatchObject({ name: 'Renamed', visibility: 'members_only' })

  const task = await ann.make('/api/tasks', { title: 'Ship', watchers: [bob.id] })
  await page.goto(`/tasks/${task}`)
  await page.getByLabel('Watchers').selectOption(cat.id)
  await ann.call('PUT', `/api/tasks/${task}`, { title: 'Ship it', watchers: [] })
  await expect(page.getByText('Ship it')).toBeAttached()
  await button(page, 'Save').click()
  await expect(page.getByText('1 edit could not be saved.')).toBeVisible()
  expect((await ann.call('GET', `/api/tasks/${task}`)).watchers).toEqual([])
})

test('a secret is erased from the history', async ({ account, signedIn }) => {
  const [ann, bob] = [await account('ann'), await account('bob')]
  const id = await ann.note('Servers', { content: 'MARKER' })
  for (const content of ['first', 'second']) await ann.call('PUT', `/api/notes/${id}`, { content })
  await ann.share(id, bob, 'write')
  const history = async () => (await bob.call('GET', `/api/notes/${id}/revisions`)).items.map((revision: any) => revision.content)

  const bobs = await signedIn(bob, `/notes/${id}/history`)
  await expect(bobs.getByRole('list', { name: 'Versions' })).toBeVisible()
  await expect(button(bobs, 'Erase the history')).toHaveCount(0)

  const page = await signedIn(ann, `/notes/${id}/history`)
  await page.getByRole('list', { name: 'Versions' }).getByRole('button').last().click()
  await page.screenshot(picture('erase-history'))
  await button(page, 'Erase this version').click()
  await button(page, 'Erase').click()
  await expect.poll(history).toEqual(['second', 'first'])
  await expect(page.getByText('MARKER')).toHaveCount(0)
  await button(page, 'Erase the history').click()
  await button(page, 'Erase').click()
  await expect.poll(history).toEqual(['second'])
})

test('an editor undoes their own deletion', async ({ account, signedIn }) => {
  const [ann, bob] = [await account('ann'), await account('bob')]
  const workspaceId = await ann.make('/api/workspaces', { name: 'Studio' })
  await ann.call('POST', `/api/workspaces/${workspaceId}/members`, { userId: bob.id, role: 'editor' })
  const id = await bob.note('Mine', { workspaceId, content: 'words' })
  const page = await signedIn(bob, `/notes/${id}`)
  const trash = async () => {
    await expect(editor(page)).toHaveText('words')
    await choose(page, 'More actions', 'Delete')
    await button(page, 'Move to the trash').click()
    await expect(treeItem(page, 'Mine')).toHaveCount(0)
  }

  await trash()
  await button(page, 'Undo').click()
  await page.getByRole('link', { name: 'Mine' }).first().click()
  await trash()
  await page.getByRole('link', { name: 'Trash' }).click()
  await expect(button(page, 'Restore')).toBeVisible()
  await expect(button(page, 'Erase Mine')).toHaveCount(0)
  await button(page, 'Restore').click()
  await expect.poll(() => bob.content(id).catch(() => '')).toBe('words')
})

test('restoring a note to a place that has become public asks first', async ({ account, signedIn }) => {
  const ann = await account('ann')
  const notebookId = await ann.make('/api/notebooks', { title: 'Handbook' })
  const id = await ann.note('Salaries', { notebookId })
  await ann.call('DELETE', `/api/notes/${id}`)
  await ann.call('PUT', `/api/notebooks/${notebookId}`, { isPublic: true })
  const page = await signedIn(ann, '/trash')
  await button(page, 'Restore').click()
  await expect(dialog(page)).toContainText('Anyone on the internet will be able to read it.')
  await expect(ann.read(id)).rejects.toThrow('not_found')
  await dialog(page).getByRole('button', { name: 'Restore' }).click()
  await expect(treeItem(page, 'Handbook')).toBeVisible()
  await expect.poll(() => ann.read(id).catch(() => ({}))).toMatchObject({ title: 'Salaries' })
})
