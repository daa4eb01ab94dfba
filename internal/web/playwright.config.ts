import { defineConfig } from '@playwright/test'
import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'

const onPath = (process.env.PATH ?? '')
  .split(delimiter)
  .flatMap((folder) => ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)))

export default defineConfig({
  testDir: 'e2e',
  projects: [
    { name: 'app', testIgnore: 'upgrade.spec.ts' },
    // It needs the released programs, which `make upgrade` builds.
    { name: 'upgrade', testMatch: 'upgrade.spec.ts' },
  ],
  workers: 1,
  timeout: 180_000,
  forbidOnly: !!process.env.CI,
  reporter: 'list',
  expect: { timeout: 30_000 },
  use: {
    actionTimeout: 30_000,
    launchOptions: { executablePath: process.env.CHROMIUM ?? onPath.find(existsSync) },
  },
})
