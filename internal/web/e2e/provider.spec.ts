import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createServer, type AddressInfo } from 'node:net'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { button, expect, test } from './fixtures'
import { Server } from './server'

async function freeAddress(): Promise<string> {
  const probe = createServer().listen(0, '127.0.0.1')
  await once(probe, 'listening')
  const { port } = probe.address() as AddressInfo
  await once(probe.close(), 'close')
  return `http://127.0.0.1:${port}`
}

test('the identity provider signs somebody in, only in the tab that asked', async ({ visit }) => {
  const provider = spawn(join(import.meta.dirname, '../../../bin/provider'))
  const [printed] = await once(createInterface(provider.stdout), 'line')
  const url = await freeAddress()
  const server = new Server({ ...JSON.parse(printed), AMBIT_PUBLIC_URL: url, AMBIT_OIDC_NAME: 'Example ID' })
  server.url = url
  try {
    await server.start()
    const page = await visit(`${url}/settings/security`)
    const answer = page.waitForRequest(/\/signed-in\?/)
    await button(page, 'Continue with Example ID').click()
    await expect(page.getByText('This device')).toBeVisible()
    await expect(button(page, 'Account of jane.doe')).toBeVisible()
    await expect(page.getByLabel('Current password')).toHaveCount(0)

    const other = await visit((await answer).url())
    await expect(other.getByText('This sign-in did not start in this tab.')).toBeVisible()
  } finally {
    provider.kill()
    await server.remove()
  }
})
