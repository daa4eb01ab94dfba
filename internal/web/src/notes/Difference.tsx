import type { ReactNode } from 'react'
import { splicesBetween } from '../text/splices'

/** Shows a text with what another lacks marked. With `showsRemoved`, also what only the other has. */
export function Difference({ text, from, showsRemoved }: { text: string; from: string; showsRemoved?: boolean }) {
  const parts: ReactNode[] = []
  let done = 0
  for (const { at, removed, inserted } of splicesBetween(from, text)) {
    parts.push(from.slice(done, at))
    done = at + removed
    if (showsRemoved && removed) parts.push(<del key={`-${at}`}>{from.slice(at, done)}</del>)
    if (inserted) parts.push(<ins key={`+${at}`}>{inserted}</ins>)
  }
  return (
    <pre className="difference" tabIndex={0}>
      {parts}
      {from.slice(done)}
    </pre>
  )
}
