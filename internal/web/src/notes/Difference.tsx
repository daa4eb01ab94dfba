import { Fragment } from 'react'
import { runsBetween } from '../text/splices'

/** Shows a text with what another lacks marked. With `showsRemoved`, also what only the other has. */
export function Difference({ text, from, showsRemoved }: { text: string; from: string; showsRemoved?: boolean }) {
  const runs = text === from ? [[text]] : runsBetween(from, text)
  return (
    <pre className="difference" tabIndex={0}>
      {runs.map(([kept, removed, inserted], i) => (
        <Fragment key={i}>
          {kept}
          {showsRemoved && removed && <del>{removed}</del>}
          {inserted && <ins>{inserted}</ins>}
        </Fragment>
      ))}
    </pre>
  )
}
