import { attempt } from './toast'

export function chooseFiles(take: (files: File[]) => Promise<unknown>) {
  const input = Object.assign(document.createElement('input'), { type: 'file', multiple: true })
  input.onchange = attempt(() => take([...(input.files ?? [])]))
  input.click()
}
