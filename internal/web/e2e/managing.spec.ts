import { button, choose, dialog, editor, expect, live, test, treeItem } from './fixtures'
import { password } from './server'

test('a task is created, assigned, dragged and counted', async ({ account, signedIn }) => {
  const [ann, bob] = [await account('ann'), await account('bob')]
  const [a, b] = [await signedIn(ann, '/tasks'), await signedIn(bob, '/tasks')]
  await button(a, 'New task').click()
  await dialog(a).getByRole('textbox', { name: 'Title', exact: true }).fill('Book a room')
  await dialog(a).getByLabel('Assignee').selectOption(bob.name)
  await dialog(a).getByRole('button', { name: 'Create' }).click()

  await choose(b, 'Actions on Book a room', 'Move to In progress')
  await a
    .getByRole('region', { name: 'In progress' })
    .getByRole('listitem')
    .dragTo(a.getByRole('region', { name: 'Done' }))
  await expect(b.getByRole('region', { name: 'Done' })).toContainText('Book a room')
  await b.getByRole('link', { name: 'Analytics' }).click()
  await expect(b.getByText('100%')).toBeVisible()
  await expect(b.getByRole('link', { name: 'Inbox 1' })).toBeVisible()
})

test('cards on a canvas are laid out, moved and edited', async ({ account, signedIn }) => {
  const ann = await account('ann')
  const notebookId = await ann.make('/api/notebooks', { title: 'Ideas' })
  const id = await ann.note('First', { notebookId, content: 'old' })
  const shapes = async () => (await ann.call('GET', `/api/notebooks/${notebookId}/canvas`)).shapes
  const page = await signedIn(ann, `/notebooks/${notebookId}/canvas`)
  await button(page, 'Lay out 1 note').click()

  const title = page.getByRole('article').getByRole('heading')
  await title.hover({ position: { x: 5, y: 5 } })
  const from = await title.boundingBox()
  await page.mouse.down()
  await page.mouse.move(Number(from?.x) + 105, Number(from?.y) + 55, { steps: 3 })
  await page.mouse.up()
  await page.getByRole('button', { name: /Move First/ }).press('ArrowDown')
  await expect.poll(shapes).toMatchObject([{ x: 100, y: 70 }])

  await choose(page, 'Actions on First', 'Edit')
  await dialog(page).getByLabel('Text').fill('new')
  await button(page, 'Save').click()
  await expect(page.getByRole('article').getByText('new')).toBeVisible()
  expect(await ann.content(id)).toBe('new')
})

test('a note is tagged, restored from history, moved, deleted and restored', async ({ account, signedIn }) => {
  const ann = await account('ann')
  const notebookId = await ann.make('/api/notebooks', { title: 'Elsewhere' })
  const id = await ann.note('Plan', { content: 'first' })
  await ann.call('PUT', `/api/notes/${id}`, { content: 'second' })
  const page = await signedIn(ann, `/notes/${id}`)
  await live(page)
  await choose(page, 'More actions', 'History')
  await page.getByRole('list', { name: 'Versions' }).getByRole('button').last().click()
  await button(page, 'Restore this version').click()
  await expect(page.getByRole('toolbar')).toBeVisible()
  await expect(editor(page)).toHaveText('first')

  await page.getByLabel('Add a tag').fill('a/b & c')
  await page.keyboard.press('Enter')
  await page.getByRole('link', { name: 'a/b & c' }).click()
  await page.getByRole('link', { name: 'Plan' }).click()
  await choose(page, 'More actions', 'Move')
  await page.getByLabel('Move to').fill('Elsewhere')
  await page.keyboard.press('Enter')
  await button(page, 'Continue').click()
  await dialog(page).getByRole('button', { name: 'Move', exact: true }).click()
  await expect.poll(() => ann.read(id)).toMatchObject({ notebookId, tags: ['a/b & c'] })
  // The tree opens the notebook only once the move has reached this device.
  await expect(treeItem(page, 'Elsewhere')).toHaveAttribute('aria-expanded', 'true')

  await choose(page, 'More actions', 'Delete')
  await button(page, 'Move to the trash').click()
  await expect(treeItem(page, 'Plan')).toHaveCount(0)
  await page.getByRole('link', { name: 'Trash' }).click()
  await button(page, 'Restore').click()
  await expect(treeItem(page, 'Plan')).toBeVisible()
})

test('a group gets a custom role, which the review and the audit log show', async ({ account, signedIn }) => {
  const [ann, bob] = [await account('ann'), await account('bob')]
  const page = await signedIn(ann, '/groups')
  const add = async (name: string, role?: string) => {
    await page.getByLabel('Person or group').fill(name)
    await page.getByRole('option', { name }).first().click()
    if (role) await page.getByLabel('Access', { exact: true }).selectOption(role)
    await button(page, 'Add').click()
    await button(page, 'Confirm').click()
    await expect(button(page, `Remove ${name}`)).toBeVisible()
  }
  const create = async (name: string, capability?: string) => {
    await dialog(page).getByLabel('Name').fill(name)
    if (capability) await page.getByLabel(capability).check()
    await dialog(page).getByRole('button', { name: 'Create' }).click()
  }
  await button(page, 'New group').click()
  await create('Writers')
  await add(bob.name)
  await choose(page, 'Create', 'New workspace')
  await create('Press')
  await page.getByRole('link', { name: 'Roles' }).click()
  await button(page, 'New role').click()
  await create('Scribe', 'Create notes and notebooks')
  await page.getByRole('link', { name: 'Members' }).click()
  await add('Writers', 'Scribe')
  await expect(page.getByLabel('Access of Writers')).toHaveValue('Scribe')

  await page.getByRole('link', { name: 'Access review' }).click()
  await expect(page.getByText('Admin of Press')).toBeVisible()
  await page.getByText('Through the group Writers').click()
  await expect(page.getByRole('list', { name: `How ${bob.name} has access` })).toHaveText(/is in.*Writers.*Press/)
  await page.getByRole('link', { name: 'Audit log' }).click()
  await expect(page.getByText('role.save')).toBeVisible()
})

test('a key is made after the password is asked again, and a new password keeps this device signed in', async ({
  server,
  account,
  signedIn,
}) => {
  const page = await signedIn(await account('ann'), '/settings/keys')
  // A session is elevated for its first 15 minutes.
  await page.route('/api/auth/keys', (route) => route.fulfill({ status: 403, json: { code: 'elevation_required' } }), { times: 1 })
  await button(page, 'New key').click()
  await dialog(page).getByLabel('Name').fill('script')
  await dialog(page).getByRole('button', { name: 'Create' }).click()
  await dialog(page).getByLabel('Password').fill(password)
  await button(page, 'Continue').click()
  const headers = { Authorization: `Bearer ${await page.getByLabel('API key', { exact: true }).inputValue()}` }
  expect((await fetch(`${server.url}/api/notes`, { headers })).status).toBe(200)

  await page.goto('/settings/security')
  await expect(button(page, 'End')).toHaveCount(1)
  await page.getByLabel('Current password').fill(password)
  for (const label of ['New password', 'Repeat it']) await page.getByLabel(label).fill('Another-horse-2')
  await button(page, 'Change password').click()
  await expect(page.getByText('Password changed')).toBeVisible()
  await expect(button(page, 'End')).toHaveCount(0)
  await expect(page.getByText('This device')).toBeVisible()
})
