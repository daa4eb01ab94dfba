// Checks every screen with axe, and leaves a picture of each in test-results/screens.
import { AxeBuilder } from '@axe-core/playwright'
import type { Page } from '@playwright/test'
import { loadExample } from './example'
import { button, choose, cursorAfter, editor, expect, goOffline, live, signIn, test } from './fixtures'
import { password, Server } from './server'

const devices = {
  desktop: { viewport: { width: 1280, height: 800 }, colorScheme: 'light' },
  phone: { viewport: { width: 390, height: 800 }, colorScheme: 'dark', isMobile: true, hasTouch: true },
} as const

for (const [device, options] of Object.entries(devices)) {
  test(`every screen fits a ${device} and has no serious violation`, async ({ signedIn, visit }) => {
    test.setTimeout(400_000)
    const server = await new Server({}).start()
    async function check(page: Page, name: string, text: string) {
      await expect(page.locator('main, dialog').getByText(text).filter({ visible: true }).first()).toBeVisible()
      await expect(page.locator('.loading')).toHaveCount(0)
      const { violations } = await new AxeBuilder({ page }).setLegacyMode().analyze()
      await page.screenshot({ path: `test-results/screens/${device}-${name}.png` })
      const serious = violations.filter(({ impact }) => impact === 'serious' || impact === 'critical')
      expect
        .soft(
          serious.map(({ id, nodes }) => `${id}: ${nodes[0]?.html} ${nodes[0]?.failureSummary}`),
          name,
        )
        .toEqual([])
      const overflows = await page.evaluate(() =>
        [...document.querySelectorAll('html, main, dialog')].some((box) => box.scrollWidth > box.clientWidth),
      )
      expect.soft(overflows, `${name} scrolls sideways`).toBe(false)
    }
    async function tour(page: Page, screens: [name: string, path: string, text: string][]) {
      for (const [name, path, text] of screens) {
        await page.evaluate((path) => history.pushState(null, '', path), path)
        await check(page, name, text)
      }
    }

    try {
      const first = await visit(server.url, options)
      await signIn(first, 'admin', 'admin123')
      await check(first, 'first-password', 'Choose your password')
      await first.getByLabel('Current password').fill('admin123')
      for (const label of ['New password', 'Repeat it']) await first.getByLabel(label).fill(password)
      await button(first, 'Change password').click()
      await check(first, 'empty', 'Write your first note')

      const made = await loadExample(server)
      const [workspace, notebook, note] = [`/workspaces/${made.workspaceId}`, `/notebooks/${made.notebookId}`, `/notes/${made.noteId}`]
      await tour(await visit(server.url, options), [
        ['dead-invitation', '/invite#token', 'does not open'],
        ['sign-in', '/', 'Sign in to Ambit'],
        ['invitation', `/invite#${made.invite.token}`, 'You are invited'],
        ['public-notebook', `/notebooks/${made.handbook}`, 'anyone can read'],
        ['public-note', `/notes/${made.welcome}`, 'Read only'],
      ])

      const page = await signedIn(made.owner, '/', options)
      await tour(page, [
        ['home', '/', 'Reading list'],
        ['search', '/search?q=launch', 'Announcement'],
        ['inbox', '/inbox', 'assigned this to you'],
        ['tags', '/tags?name=launch', 'Announcement'],
        ['trash', '/trash', 'Old agenda'],
        ['code', `/notes/${made.code}`, 'set -eu'],
        ['bookmark', `/notes/${made.bookmark}`, 'Logos'],
        ['file', `/notes/${made.file}`, 'venue.txt'],
        ['image', `/notes/${made.image}`, 'Add an image'],
        ['audio', `/notes/${made.audio}`, 'the budget'],
        ['read-only', `/notes/${made.readOnly}`, 'The beta'],
        ['history', `${note}/history`, 'Rollout'],
        ['notebook', notebook, 'Press kit'],
        ['canvas', `${notebook}/canvas`, '%'],
        ['workspace', workspace, 'How we work'],
        ['members', `${workspace}/members`, 'Anyone with the link'],
        ['roles', `${workspace}/roles`, 'Scribe'],
        ['review', `${workspace}/review`, 'demo-guest'],
        ['workspace-settings', `${workspace}/settings`, 'Delete the workspace'],
        ['task', `/tasks/${made.taskId}`, 'Watchers'],
        ['board', '/tasks', 'Order stickers'],
        ['analytics', '/tasks/analytics', 'By assignee'],
        ['groups', '/groups', 'All Users'],
        ['group', `/groups/${made.groupId}`, 'demo-editor'],
        ['profile', '/settings', 'Appearance'],
        ['security', '/settings/security', 'This device'],
        ['keys', '/settings/keys', 'Nightly export'],
        ['users', '/admin', 'demo-guest'],
        ['audit', '/admin/audit', 'task.create'],
        ['instance', '/admin/instance', 'Run automation rules'],
        ['storage', '/admin/storage', 'There is no quota'],
      ])

      await page.goto('/settings/security')
      await button(page, 'Set up').click()
      await check(page, 'second-factor', 'Or enter this key')
      await page.goto('/')
      await choose(page, 'More actions', 'Import')
      await check(page, 'import', 'Old text files')

      const other = await signedIn(made.editor, note)
      await page.goto(note)
      await live(page, other)
      await cursorAfter(other, 'Write the announcement')
      await expect(page.locator('.peer-caret')).toBeAttached()
      await check(page, 'note', 'Rollout')
      if (device === 'phone') {
        await button(page, 'Menu').click()
        await check(page, 'drawer', 'Rollout')
        await page.keyboard.press('Escape')
      }
      await button(page, 'Share').click()
      await page.getByText('Through the group Editors').click()
      await check(page, 'share', 'is in')
      await page.getByLabel('Access of demo-guest').selectOption('Can edit')
      await check(page, 'preview', 'Gains access')

      await page.goto('/')
      await goOffline(page)
      await page.getByRole('link', { name: 'Press kit' }).click()
      await editor(page).pressSequentially('New ')
      await check(page, 'offline', 'Saved on this device')
      await made.editor.call('PUT', `/api/notes/${made.bookmark}`, { content: 'Logos, photos and screenshots.' })
      await page.context().setOffline(false)
      await page.getByRole('link', { name: 'Review' }).click()
      await check(page, 'conflict', 'On the server')
    } finally {
      await server.remove()
    }
  })
}
