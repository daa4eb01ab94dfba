import { button, choose, dialog, editor, expect, signIn, test, treeItem } from './fixtures'
import { Account, password, Server } from './server'

test('a new user goes from the first sign-in to a shared note that a second browser opens', async ({ visit }) => {
  const server = await new Server({}).start()
  try {
    const admin = await visit(server.url)
    await signIn(admin, 'admin', 'admin123')
    await admin.getByLabel('Current password').fill('admin123')
    await admin.getByLabel('New password').fill(password)
    await admin.getByLabel('Repeat it').fill(password)
    await button(admin, 'Change password').click()

    await choose(admin, 'Account of admin', 'Administration')
    await button(admin, 'New user').click()
    await dialog(admin).getByLabel('Username').fill('bob')
    await dialog(admin).getByLabel('Password').fill(password)
    await dialog(admin).getByRole('button', { name: 'Create' }).click()
    await expect(button(admin, 'Actions on bob')).toBeVisible()

    await button(admin, 'New note').click()
    await expect(admin.getByRole('textbox', { name: 'Title', exact: true })).toBeFocused()
    await expect(editor(admin)).toBeVisible()
    await admin.keyboard.type('Shopping\n## Today\n[ ] milk\n**fresh** eggs')
    await button(admin, 'Share').click()
    await admin.getByLabel('Person or group').fill('bo')
    await admin.getByRole('option', { name: 'bob' }).click()
    await admin.getByLabel('Access', { exact: true }).selectOption('Can edit')
    await dialog(admin).getByRole('button', { name: 'Share', exact: true }).click()

    // The preview has changed nothing.
    await expect(admin.getByRole('region', { name: 'Gains access' })).toContainText(/bob.*1 note.*No access.*Can edit/)
    expect((await (await Account.signIn(server, 'bob')).call('GET', '/api/notes')).items).toEqual([])
    await button(admin, 'Confirm').click()
    await admin.getByRole('region', { name: 'Who has access' }).getByText('bob').first().click()
    await expect(admin.getByRole('list', { name: 'How bob has access' })).toHaveText(/bob.*can edit.*Shopping/)

    const bob = await visit(server.url)
    await signIn(bob, 'bob')
    await expect(treeItem(bob, 'Shared with me')).toBeVisible()
    await bob.getByRole('link', { name: /Inbox/ }).click()
    await bob.getByRole('link', { name: 'Shopping' }).click()
    await expect(editor(bob).getByRole('heading', { name: 'Today' })).toBeVisible()
    await editor(bob).getByRole('checkbox', { name: 'milk' }).check()

    const reader = await Account.signIn(server, 'bob')
    await expect.poll(() => reader.content(bob.url().split('/').at(-1) as string)).toBe('## Today\n\n- [x] milk\n- [ ] **fresh** eggs')
  } finally {
    await server.remove()
  }
})

test('single-user mode needs no sign-in', async ({ visit }) => {
  const server = await new Server({}, ['--single-user']).start()
  try {
    const page = await visit(server.url)
    await button(page, 'New note').first().click()
    await expect(page.locator('[data-live=true]')).toBeAttached()
    await editor(page).pressSequentially('mine')
    await expect.poll(async () => (await fetch(`${server.url}/api/notes`)).text()).toContain('"content":"mine"')
  } finally {
    await server.remove()
  }
})

test('an invitation creates an account in the workspace', async ({ server, signedIn, visit }) => {
  const admin = await Account.signIn(server, 'admin')
  const workspaceId = await admin.make('/api/workspaces', { name: 'Newcomers' })
  await admin.note('Start here', { workspaceId })
  const page = await signedIn(admin, `/workspaces/${workspaceId}/members`)
  await button(page, 'Invite').click()
  await button(page, 'Create the link').click()

  const invited = await visit(await page.getByLabel('Invitation link').inputValue())
  await expect(invited.getByText('admin invites you to “Newcomers” as')).toBeVisible()
  await invited.getByLabel('Username').fill('newcomer')
  await invited.getByLabel('Password').fill(password)
  await button(invited, 'Create account and join').click()
  await expect(treeItem(invited, 'Start here')).toBeVisible()

  await page.keyboard.press('Escape')
  await page.bringToFront()
  await expect(page.getByRole('button', { name: 'Remove newcomer' })).toBeVisible({ timeout: 30_000 })
  await expect(page.getByText('Anyone with the link')).toBeHidden({ timeout: 30_000 })
})

test('an invitation that cannot create an account asks for a sign-in, and a used one says so', async ({ server, account, visit }) => {
  const [ann, bob] = [await account('ann'), await account('bob')]
  const workspaceId = await ann.make('/api/workspaces', { name: 'Insiders' })
  await ann.note('Start here', { workspaceId })
  const { token } = await ann.call('POST', `/api/workspaces/${workspaceId}/invites`, { role: 'editor' })

  const page = await visit(`${server.url}/invite#${token}`)
  await expect(page.getByText('It cannot create an account.')).toBeVisible()
  await signIn(page, bob.name)
  await expect(page.getByText(`${ann.name} invites you to “Insiders” as editor.`)).toBeVisible()
  await button(page, 'Accept the invitation').click()
  await expect(treeItem(page, 'Start here')).toBeVisible()

  await page.goto(`/invite#${token}`)
  await expect(page.getByText('unknown, used, expired or withdrawn')).toBeVisible()

  const next = await ann.call('POST', `/api/workspaces/${workspaceId}/invites`, { role: 'moderator' })
  await page.goto(next.url)
  await expect(page.getByText('as moderator.')).toBeVisible()
})

test('a public notebook reads without an account, and nothing else does', async ({ server, account, visit }) => {
  const ann = await account('ann')
  const notebookId = await ann.make('/api/notebooks', { title: 'Handbook', isPublic: true })
  await ann.note('Welcome', { notebookId, content: 'Be **kind**.' })
  const hidden = await ann.note('MARKER', { notebookId, isPrivate: true })

  const page = await visit(`${server.url}/notebooks/${notebookId}`)
  await page.getByLabel('Search here').fill('kind')
  await expect(page.locator('mark')).toHaveText('kind')
  await page.getByRole('link', { name: 'Welcome' }).click()
  await expect(editor(page).locator('strong')).toHaveText('kind')
  await page.getByRole('link', { name: 'Handbook' }).click()
  await expect(page.getByRole('listitem')).toHaveCount(1)
  await page.goto(`/notes/${hidden}`)
  await expect(page.getByText('Sign in to open this link.')).toBeVisible()
})
