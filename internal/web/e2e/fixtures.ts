import { test as base, expect, type BrowserContextOptions, type Page } from '@playwright/test'
import { Account, password, Server } from './server'

interface Fixtures {
  /** Creates an account that no other test has. */
  account: (name: string) => Promise<Account>
  /** Opens a browser of its own. The test fails if a page throws, breaks its policy or asks another host. */
  visit: (url: string, options?: BrowserContextOptions) => Promise<Page>
  signedIn: (account: Account, path?: string, options?: BrowserContextOptions) => Promise<Page>
}

let accounts = 0

export const test = base.extend<Fixtures, { server: Server }>({
  server: [
    // eslint-disable-next-line no-empty-pattern -- Playwright reads the pattern
    async ({}, use) => {
      const server = await new Server().start()
      await use(server)
      await server.remove()
    },
    { scope: 'worker', timeout: 180_000 },
  ],

  async account({ server }, use) {
    const admin = await Account.signIn(server, 'admin')
    await use(async (name) => {
      const username = `${name}${++accounts}`
      await admin.make('/api/users', { username, password })
      return Account.signIn(server, username)
    })
  },

  async visit({ browser }, use) {
    const faults: string[] = []
    await use(async (url, options) => {
      const { origin } = new URL(url)
      const context = await browser.newContext({ baseURL: origin, ...options })
      context.on('weberror', (error) => faults.push(String(error.error().stack)))
      context.on('dialog', (dialog) => faults.push(`a dialog: ${dialog.message()}`) && void dialog.dismiss())
      context.on('console', (message) => message.text().includes('Content Security Policy') && faults.push(message.text()))
      context.on(
        'request',
        (request) => new URL(request.url()).hostname.match(/^(127\.0\.0\.1|)$/) || faults.push(`asked ${request.url()}`),
      )
      const page = await context.newPage()
      await page.goto(url)
      return page
    })
    for (const context of browser.contexts()) await context.close()
    expect(faults).toEqual([])
  },

  async signedIn({ visit }, use) {
    await use(async (account, path = '/', options) => {
      const page = await visit(account.server.url + path, options)
      await signIn(page, account.name)
      await expect(page.locator('.shell')).toBeVisible()
      return page
    })
  },
})

export { expect }

export async function signIn(page: Page, username: string, secret = password) {
  await page.getByLabel('Username or e-mail').fill(username)
  await page.getByLabel('Password', { exact: true }).fill(secret)
  await button(page, 'Sign in').click()
}

export const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true })

export const editor = (page: Page) => page.getByRole('textbox', { name: 'Note text' })

export const dialog = (page: Page) => page.getByRole('dialog').last()

export const treeItem = (page: Page, name: string) => page.getByRole('treeitem', { name, exact: true })

export async function choose(page: Page, menu: string | RegExp, item: string) {
  await page.getByRole('button', { name: menu }).click()
  await page.getByRole('menuitem', { name: item, exact: true }).click()
}

export async function live(...pages: Page[]) {
  for (const page of pages) await expect(page.locator('[data-live=true]')).toBeAttached()
}

/** Puts the cursor at the end of the line that holds a text. */
export async function cursorAfter(page: Page, text: string | RegExp) {
  await editor(page).getByText(text).last().click()
  await page.keyboard.press('End')
  await page.evaluate(() => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve))))
}

/** Returns all that the device stores, as text. */
export function stored(page: Page): Promise<string> {
  return page.evaluate(async () => {
    const result = <T>(request: IDBRequest<T>) => new Promise<T>((resolve) => (request.onsuccess = () => resolve(request.result)))
    const found: unknown[] = [{ ...localStorage }]
    for (const { name } of await indexedDB.databases()) {
      const opening = indexedDB.open(String(name))
      // One that has just been deleted must not be made again.
      opening.onupgradeneeded = () => opening.transaction?.abort()
      const db = await Promise.race([result(opening), new Promise<undefined>((resolve) => (opening.onerror = () => resolve(undefined)))])
      for (const store of db?.objectStoreNames ?? [])
        found.push(store, db && (await result(db.transaction(store).objectStore(store).getAll())))
      db?.close()
    }
    for (const name of await caches.keys()) found.push((await (await caches.open(name)).keys()).map((request) => request.url))
    return JSON.stringify(found, (_, value) => (value instanceof Uint8Array ? new TextDecoder().decode(value) : value))
  })
}

/** Waits until the app can start without a network, and takes the network away. */
export async function goOffline(page: Page) {
  await page.waitForFunction(() => navigator.serviceWorker.controller)
  await expect.poll(() => stored(page)).toContain('accessVersion')
  await page.context().setOffline(true)
  await expect(page.getByText('Offline.')).toBeVisible()
}
