import { defineConfig } from 'vite'

export default defineConfig({
  publicDir: false,
  build: {
    target: 'es2020',
    outDir: 'dist/engine',
    lib: { entry: 'engine/document.ts', name: 'sharedText', formats: ['iife'], fileName: () => 'document.js' },
  },
})
