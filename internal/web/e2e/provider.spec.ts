import { button, expect, test, treeItem } from './fixtures'
import { freeAddress, IdentityProvider } from './identity'
import { Account, password, Server } from './server'

const continuing = 'Continue with Example ID'
let provider: IdentityProvider
let server: Server

async function start(variables = {}) {
  const url = await freeAddress()
  provider = new IdentityProvider()
  server = new Server({ ...(await provider.start(url)), AMBIT_OIDC_NAME: 'Example ID', AMBIT_ADMIN_PASSWORD: password, ...variables })
  server.url = url
  return Account.signIn(await server.start(), 'admin')
}

test.afterEach(async () => {
  provider.stop()
  await server.remove()
})

test('the identity provider signs somebody in, only in the tab that asked', async ({ visit }) => {
  await start()
  provider.next = { sub: '1', preferred_username: 'jane.doe' }
  const page = await visit(`${server.url}/settings/security`)
  const answer = page.waitForRequest(/\/signed-in\?/)
  await button(page, continuing).click()
  await expect(page.getByText('This device')).toBeVisible()
  await expect(button(page, 'Account of jane.doe')).toBeVisible()
  await expect(page.getByLabel('Current password')).toHaveCount(0)

  const other = await visit((await answer).url())
  await expect(other.getByText('This sign-in did not start in this tab.')).toBeVisible()
})

test('only existing and invited people get in, by a verified address, a link or an invitation', async ({ visit, signedIn }) => {
  const admin = await start({ AMBIT_OIDC_SIGN_UP: 'invited' })
  async function comeAs(claims: IdentityProvider['next'], path = '/') {
    provider.next = claims
    const page = await visit(server.url + path)
    await button(page, continuing).click()
    return page
  }
  const ann = await admin.make('/api/users', { username: 'ann', password, email: 'ann@example.com' })
  await admin.call('PUT', `/api/users/${ann}`, { isEmailVerified: true })

  const stranger = await comeAs({ sub: '1', email: 'ann@example.com', email_verified: false })
  await expect(stranger.getByText(/you have no account here/i)).toBeVisible()
  await expect(button(await comeAs({ sub: '2', email: 'ann@example.com', email_verified: true }), 'Account of ann')).toBeVisible()

  provider.next = { sub: '3' }
  const settings = await signedIn(admin, '/settings/security')
  await button(settings, 'Link').click()
  await expect(button(settings, 'Unlink')).toBeVisible()
  await expect(button(await comeAs({ sub: '3' }), 'Account of admin')).toBeVisible()

  const workspaceId = await admin.make('/api/workspaces', { name: 'Studio' })
  const { url } = await admin.call('POST', `/api/workspaces/${workspaceId}/invites`, { role: 'editor' })
  await expect(treeItem(await comeAs({ sub: '4', preferred_username: 'cat' }, url), 'Studio')).toBeVisible()
})
