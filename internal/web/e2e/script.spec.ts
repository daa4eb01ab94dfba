import type { Page } from '@playwright/test'
import { button, editor, expect, live, test } from './fixtures'

const run = 'window.ran=1'
const payload = (place: string) => `${place}<img src=x onerror=${run}><script>${run}</script>`

const content = [
  `needle \`${payload('snippet')}\``,
  payload('body'),
  `<svg onload=${run}><iframe srcdoc="<script>parent.${run}</script>"></iframe>`,
  `[plain link](javascript:${run}) [spelled link](JaVa&#x53;cript&colon;${run}) [data link](data:text/html,<script>${run}</script>) <javascript:${run}>`,
  `![x" onerror="${run}](javascript:${run}) ![far](https://example.com/pixel.png)`,
].join('\n\n')

async function expectInert(page: Page) {
  expect(await page.evaluate(() => 'ran' in window)).toBe(false)
  await expect(
    page.locator('#app :is(script, iframe, [onerror], [onload], [href^="javascript" i], [href^="data" i], img[src="x"])'),
  ).toHaveCount(0)
  expect(page.context().pages()).toHaveLength(1)
}

// The second run shows that the app does not lean on the policy.
for (const bypassCSP of [false, true]) {
  test(`script in users' text does not run, ${bypassCSP ? 'even without' : 'under'} the policy`, async ({
    server,
    account,
    signedIn,
    visit,
  }) => {
    const ann = await account('ann')
    const notebookId = await ann.make('/api/notebooks', { title: payload('notebook'), isPublic: true })
    const id = await ann.note(payload('title'), { notebookId, content, type: 'BOOKMARK', url: `javascript:${run}`, tags: [payload('tag')] })
    const name = `file<img src=x onerror=${run}>.svg`
    const file = await ann.upload(id, name, `<svg xmlns="http://www.w3.org/2000/svg" onload="${run}"/>`, 'image/svg+xml')
    await ann.call('PUT', `/api/notes/${id}`, { content: `${content} ![drawing](${file.url})` })
    await ann.call('PUT', `/api/notebooks/${notebookId}/canvas`, { canvasSlug: id })
    await ann.make('/api/tasks', { title: payload('task') })

    const [owner, visitor] = [await signedIn(ann, '/', { bypassCSP }), await visit(server.url, { bypassCSP })]
    for (const page of [owner, visitor]) {
      await page.goto(`/notes/${id}`)
      for (const text of [payload('body'), payload('tag'), name]) await expect(page.getByText(text).first()).toBeVisible()
      await expect(page).toHaveTitle(`${payload('title')} · Ambit`)
      for (const text of ['plain link', 'spelled link', 'data link'])
        await editor(page)
          .getByText(text)
          .click({ modifiers: ['Control'] })
      const download = page.waitForEvent('download')
      await button(page, `Download ${name}`).click()
      await download
      await expectInert(page)
    }
    await live(owner)
    await button(owner, 'Share').click()
    await expect(owner.getByRole('dialog')).toContainText(payload('title'))
    await expectInert(owner)

    const screens = {
      '/search?q=needle': 'snippet',
      '/': 'title',
      '/tags': 'tag',
      '/tasks': 'task',
      [`/notes/${id}/history`]: 'body',
      [`/notebooks/${notebookId}/canvas`]: 'title',
    }
    for (const [path, place] of Object.entries(screens)) {
      await owner.goto(path)
      await expect(owner.getByRole('main')).toContainText(payload(place))
      await expectInert(owner)
    }
  })
}

test('the policy stops a script that does get into the page', async ({ server, browser }) => {
  const page = await browser.newPage()
  const policy = (await page.goto(server.url))?.headers()['content-security-policy']
  expect(policy).toContain("default-src 'none'; script-src 'self'; style-src 'self';")
  expect(policy).not.toMatch(/unsafe|\*|https?:/)
  const violated = await page.evaluate((textContent) => {
    const heard = new Promise((resolve) =>
      document.addEventListener('securitypolicyviolation', (event) => resolve(event.effectiveDirective)),
    )
    document.body.append(Object.assign(document.createElement('script'), { textContent }))
    return heard
  }, run)
  expect(violated).toBe('script-src-elem')
  expect(await page.evaluate(() => 'ran' in window)).toBe(false)
  await page.close()
})
