import { api, request } from './client'
import type { Attachment } from './types'

const maxBytes = 50 << 20

export const isUpload = (url: string) => /^\/api\/uploads\/[\w-][\w.-]*$/.test(url)

export function upload(noteId: string, file: File): Promise<Attachment> {
  if (file.size > maxBytes) return Promise.reject(new Error(`${file.name} is larger than 50 MiB.`))
  const form = new FormData()
  form.append('noteId', noteId)
  form.append('file', file)
  return api('POST', '/api/uploads', form)
}

/** Elements cannot send a token, so they are given a blob. It keeps the type that the server found safe. */
export async function fetchBlob(path: string): Promise<Blob> {
  return (await request('GET', path)).blob()
}

export function save(content: BlobPart, name: string) {
  const link = document.createElement('a')
  link.href = URL.createObjectURL(new Blob([content], { type: 'application/octet-stream' }))
  link.download = name
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000)
}

export const download = async (path: string, name: string) => save(await fetchBlob(path), name)
