import { chromium } from '@playwright/test'
import { execFileSync } from 'node:child_process'
import { createHmac } from 'node:crypto'
import { button, choose, dialog, editor, expect, signIn, test, treeItem } from './fixtures'

test('a file is imported, and its export imports again', async ({ account, signedIn }) => {
  const ann = await account('ann')
  const page = await signedIn(ann)
  async function bring(files: Parameters<ReturnType<typeof page.locator>['setInputFiles']>[0]) {
    await choose(page, 'More actions', 'Import')
    await dialog(page).getByLabel('File', { exact: true }).setInputFiles(files)
    await button(page, 'Import').click()
    await expect(page.getByText('1 note and 0 files arrived.')).toBeVisible()
  }
  await bring({ name: 'Menu.md', mimeType: 'text/markdown', buffer: Buffer.from('Caf\xe9 **noir**', 'latin1') })
  await expect(page.getByRole('region', { name: 'Changed on the way' })).toContainText('windows-1252')
  await page.keyboard.press('Escape')

  const download = page.waitForEvent('download')
  await choose(page, 'More actions', 'Export everything')
  await bring(await (await download).path())
  await page.keyboard.press('Escape')
  await expect(treeItem(page, 'Menu')).toHaveCount(2)
  await treeItem(page, 'Menu').last().click()
  await expect(editor(page)).toHaveText('Café noir')
})

/** RFC 6238, written apart from the server's library. */
function codeOf(secret: string): string {
  const bits = [...secret].map((letter) => 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567'.indexOf(letter).toString(2).padStart(5, '0')).join('')
  const key = Buffer.from(bits.match(/.{8}/g)?.map((byte) => parseInt(byte, 2)) ?? [])
  const period = Buffer.alloc(8)
  period.writeUInt32BE(Math.floor(Date.now() / 30_000), 4)
  const hash = createHmac('sha1', key).update(period).digest()
  return String((hash.readUInt32BE(hash.readUInt8(19) & 15) & 0x7fffffff) % 1e6).padStart(6, '0')
}

test('a second factor is set up, and a recovery code signs in', async ({ server, account, signedIn, visit }) => {
  const ann = await account('ann')
  const page = await signedIn(ann, '/settings/security')
  await button(page, 'Set up').click()
  await expect(dialog(page).getByRole('img')).toHaveJSProperty('naturalWidth', 400)
  await page.getByLabel('Code', { exact: true }).fill(codeOf(await page.getByTestId('secret').innerText()))
  await button(page, 'Turn on').click()
  const [recoveryCode = ''] = (await page.getByLabel('Recovery codes').inputValue()).split('\n')

  const other = await visit(`${server.url}/settings/security`)
  await signIn(other, ann.name)
  await other.getByLabel('Code').fill(recoveryCode)
  await button(other, 'Sign in').click()
  await expect(other.getByText('9 recovery codes left')).toBeVisible()
})

test('a recording becomes an AUDIO note whose transcript is found by search', async ({ server, account, launchOptions }, { outputDir }) => {
  const clip = `${outputDir}-clip.wav`
  execFileSync('flite', ['-voice', 'slt', '-t', 'the budget meeting is on thursday', '-o', clip])
  const args = ['--use-fake-ui-for-media-stream', '--use-fake-device-for-media-stream', `--use-file-for-fake-audio-capture=${clip}`]
  const browser = await chromium.launch({ ...launchOptions, args })
  try {
    const page = await browser.newPage()
    await page.goto(server.url)
    await signIn(page, (await account('ann')).name)
    await choose(page, 'Other types of note', 'Audio')
    await button(page, 'Record').click()
    await expect(page.getByRole('timer')).toHaveText(/00:(0[7-9]|[1-5]\d)/)
    await button(page, 'Stop').click()
    await expect(editor(page)).toContainText('meeting')
    await expect(page.locator('audio')).toHaveJSProperty('readyState', 4)
    await expect(page.getByText('Saved', { exact: true })).toBeVisible()
    await page.keyboard.press('Control+k')
    await page.getByLabel('Search notes').fill('meeting')
    await expect(page.locator('mark').first()).toHaveText('meeting')
  } finally {
    await browser.close()
  }
})
