import { Globe } from 'lucide-react'
import { useOne } from '../api/queries'
import type { Visitors } from '../api/types'
import { Row } from '../ui/Page'

const names: Record<Visitors, string> = { none: 'No visitors', signed_in: 'Anyone who is signed in', anyone: 'Anyone on the internet' }

export const visitorsPath = (resource: string) => `/api/access/visitors?resource=${resource}`

const useVisitors = (resource: string | false) =>
  useOne<{ visitors: Visitors }>(resource && visitorsPath(resource)).data?.visitors ?? 'none'

export function VisitorsBadge({ resource }: { resource: string | false }) {
  const visitors = useVisitors(resource)
  if (visitors === 'none') return null
  return (
    <span className="badge medium">
      <Globe size={13} /> {names[visitors]} can read this
    </span>
  )
}

export function VisitorsRow({ resource }: { resource: string }) {
  const visitors = useVisitors(resource)
  if (visitors === 'none') return null
  return (
    <ul className="rows">
      <Row lead={<Globe size={16} className="item-icon" />} title={names[visitors]} detail="It is in a place that is open to visitors">
        Can read
      </Row>
    </ul>
  )
}

export function VisitorsShift({ from, to }: { from: Visitors; to: Visitors }) {
  if (from === 'none' && to === 'none') return null
  if (to === 'none') return <p className="notice">Visitors will no longer be able to read it.</p>
  const verb = from === to ? 'can still' : 'will be able to'
  return (
    <p className={`notice ${from === to ? '' : 'warning'}`}>
      {names[to]} {verb} read it.
    </p>
  )
}
