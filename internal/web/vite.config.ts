import react from '@vitejs/plugin-react'
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import { defineConfig, type Plugin } from 'vitest/config'

const outDir = 'dist/app'
const server = 'http://127.0.0.1:3003'

/** Tells the service worker which files to keep, and stores a compressed copy of each for the server to send. */
const finish: Plugin = {
  name: 'finish',
  apply: 'build',
  closeBundle() {
    const assets = readdirSync(`${outDir}/assets`).map((name) => `/assets/${name}`)
    const worker = `${outDir}/worker.js`
    writeFileSync(worker, `self.builtFiles=${JSON.stringify(assets)};${readFileSync(worker, 'utf8')}`)
    for (const asset of assets) writeFileSync(`${outDir}${asset}.gz`, gzipSync(readFileSync(outDir + asset)))
  },
}

export default defineConfig({
  plugins: [react(), finish],
  build: {
    outDir,
    assetsInlineLimit: 0,
    chunkSizeWarningLimit: 1200,
    rolldownOptions: {
      input: { app: 'index.html', worker: 'worker/worker.ts' },
      output: { entryFileNames: ({ name }) => (name === 'worker' ? 'worker.js' : 'assets/[name]-[hash].js') },
    },
  },
  server: { proxy: { '/api': server, '/ws': { target: server, ws: true } } },
  test: { include: ['src/**/*.test.ts'] },
})
