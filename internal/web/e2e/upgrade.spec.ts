import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { button, cursorAfter, editor, expect, goOffline, live, stored, test, treeItem } from './fixtures'
import { Account, binFolder, password, Server } from './server'

const releases = join(binFolder, 'releases')

for (const release of readdirSync(releases)) {
  test(`edits that the app of ${release} had not sent arrive through today’s`, async ({ signedIn }) => {
    const server = await new Server().start(join(releases, release, 'ambit'))
    try {
      await (await Account.signIn(server, 'admin')).make('/api/users', { username: 'ann', password })
      const ann = await Account.signIn(server, 'ann')
      const typed = await ann.note('Typed', { content: 'one\n\ntwo' })
      const queued = await ann.note('Queued', { content: 'three\n\nfour' })
      const deleted = await ann.note('Deleted')
      const before = await signedIn(ann, `/notes/${typed}`)
      await live(before)
      await goOffline(before)

      // A draft of a shared document, a queued edit, and a new note.
      await cursorAfter(before, 'two')
      await before.keyboard.type(' typed')
      await treeItem(before, 'Queued').click()
      await cursorAfter(before, 'four')
      await before.keyboard.type(' queued')
      await button(before, 'New note').click()
      await expect(before.getByRole('textbox', { name: 'Title', exact: true })).toBeFocused()
      await expect(editor(before)).toBeEmpty()
      await before.keyboard.type('Fresh\nwritten offline')
      await expect.poll(() => stored(before)).toMatch(/two typed.*four queued.*written offline/)
      const context = before.context()
      await before.close()

      await server.stop()
      await server.start()
      await ann.call('PUT', `/api/notes/${typed}`, { content: 'One\n\ntwo' })
      await ann.call('PUT', `/api/notes/${queued}`, { content: 'Three\n\nfour' })
      await ann.call('DELETE', `/api/notes/${deleted}`)
      await context.setOffline(false)
      const pulls: string[] = []
      context.on('request', (request) => request.url().includes('/api/sync/pull') && pulls.push(request.url()))
      const after = await context.newPage()
      await after.goto(server.url)

      const script = await after.locator('script[src]').getAttribute('src')
      expect(await (await fetch(server.url)).text(), 'the page is today’s').toContain(script)
      await expect.poll(() => ann.content(typed)).toBe('One\n\ntwo typed')
      await expect.poll(() => ann.content(queued)).toBe('Three\n\nfour queued')
      await expect.poll(async () => (await ann.call('GET', '/api/notes/search?q=fresh+offline')).items.length).toBe(1)
      await expect(treeItem(after, 'Fresh')).toBeVisible()
      await expect(treeItem(after, 'Deleted')).toHaveCount(0)
      await expect.poll(() => stored(after)).toMatch(/"drafts",\[\].*"queue",\[\],"returned",\[\]/)
      expect(pulls[0], 'the device goes on from its cursor').toContain('cursor=')
      expect(pulls.filter((url) => !url.includes('cursor='))).toEqual([])
      await context.close()
    } finally {
      await server.remove()
    }
  })
}
