const relative = new Intl.RelativeTimeFormat('en', { numeric: 'auto' })
const day = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium' })
const moment = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' })

export const formatMoment = (time: string) => moment.format(new Date(time))

function roughly(time: string): string {
  const minutes = Math.round((Date.parse(time) - Date.now()) / 60_000)
  if (minutes === 0) return 'just now'
  if (Math.abs(minutes) < 60) return relative.format(minutes, 'minute')
  if (Math.abs(minutes) < 24 * 60) return relative.format(Math.round(minutes / 60), 'hour')
  return Math.abs(minutes) < 8 * 24 * 60 ? relative.format(Math.round(minutes / 24 / 60), 'day') : day.format(new Date(time))
}

export function When({ time }: { time: string | null | undefined }) {
  if (!time) return 'never'
  return (
    <time dateTime={time} title={formatMoment(time)}>
      {roughly(time)}
    </time>
  )
}

export const count = (n: number, noun: string) => `${n.toLocaleString()} ${noun}${n === 1 ? '' : 's'}`

/** Turns an API's word, such as in-progress or EDITOR, into a label. */
export const titled = (word: string) => word.charAt(0).toUpperCase() + word.slice(1).toLowerCase().replace(/[-_]/g, ' ')

const excerptLength = 160

export const excerptOf = (text: string) => (text.length > excerptLength ? `${text.slice(0, excerptLength).replace(/\s+\S*$/, '')}…` : text)

export function formatSize(bytes: number): string {
  if (bytes < 1024) return count(bytes, 'byte')
  if (bytes >= 1 << 30) return `${(bytes / (1 << 30)).toFixed(1)} GiB`
  return bytes < 1 << 20 ? `${Math.round(bytes / 1024)} KiB` : `${(bytes / (1 << 20)).toFixed(1)} MiB`
}

/** Returns the address of the screen that shows a resource such as note:ID. */
export function pathOf(resource: string): string {
  const [kind = '', id = ''] = resource.split(':')
  return `/${kind}s/${encodeURIComponent(id)}`
}
