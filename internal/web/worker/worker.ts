// Keeps the app's own files, so that it starts without a network. It never sees the API's answers: notes live in IndexedDB.
declare const self: ServiceWorkerGlobalScope & { builtFiles: string[] }

const files = ['/', '/icon.svg', '/manifest.json', ...self.builtFiles]
const cacheName = `app ${self.builtFiles.join(' ')}`
const pagePatience = 3000

self.addEventListener('install', (event) => {
  event.waitUntil(
    caches
      .open(cacheName)
      .then((cache) => cache.addAll(files))
      .then(() => self.skipWaiting()),
  )
})

self.addEventListener('activate', (event) => {
  event.waitUntil(dropOldBuilds().then(() => self.clients.claim()))
})

/** The build before this one stays, for the tabs that still run it. */
async function dropOldBuilds() {
  const others = (await caches.keys()).filter((name) => name !== cacheName)
  await Promise.all(others.slice(0, -1).map((name) => caches.delete(name)))
}

self.addEventListener('fetch', (event) => {
  const { pathname } = new URL(event.request.url)
  if (event.request.method !== 'GET' || /^\/(api|ws|healthz|readyz|openapi\.json)(\/|$)/.test(pathname)) return
  event.respondWith(event.request.mode === 'navigate' ? page(event.request) : file(event.request))
})

/** The server's page comes first, so that an upgrade shows at the next load. */
async function page(request: Request): Promise<Response> {
  const fetched = fetch(request).catch(() => undefined)
  const prompt = await Promise.race([fetched, new Promise<undefined>((resolve) => setTimeout(resolve, pagePatience))])
  if (prompt && prompt.status < 500) return prompt
  return (await caches.match('/', { cacheName })) ?? (await fetched) ?? Response.error()
}

async function file(request: Request): Promise<Response> {
  return (await caches.match(request, { ignoreVary: true })) ?? fetch(request)
}

export {}
