import { ArrowRight } from 'lucide-react'
import type { ReactNode } from 'react'
import { api } from '../api/client'
import type { Level, Step, Visitors } from '../api/types'
import { ask } from '../ui/ask'
import { Avatar } from '../ui/Avatar'
import { Row } from '../ui/Page'
import { count } from '../ui/words'
import { levelNames, Path } from './Path'
import { VisitorsShift } from './Visitors'

/** A request that changes who has access. */
export interface Change {
  method: string
  path: string
  body?: object
}

interface Shift {
  userId: string
  username: string
  noteCount: number
  from: Level
  to: Level
}

interface Retained {
  userId: string
  username: string
  ways: { permission: Level; noteCount: number; via: Step[] }[]
  hasMore: boolean
}

interface Preview {
  gains: Shift[]
  losses: Shift[]
  retained: Retained[]
  visitors: { from: Visitors; to: Visitors }
}

const maxShown = 50

/** Shows whom a change would affect, and makes it once it is confirmed. It throws the refusal that the change would get. */
export async function confirmChange(title: string, confirm: string, change: Change, about?: ReactNode): Promise<boolean> {
  const { gains, losses, retained, visitors } = await api<Preview>('POST', '/api/access/preview', change)
  const body = (
    <>
      {about && <p>{about}</p>}
      <VisitorsShift {...visitors} />
      <Shifts title="Gains access" shifts={gains} />
      <Shifts title="Loses access" shifts={losses} />
      {!gains.length && !losses.length && visitors.from === visitors.to && (
        <p className="notice">Nobody gains or loses a level on any note that you can read.</p>
      )}
      <Remaining users={retained} />
    </>
  )
  return ask({
    title,
    confirm,
    body,
    isDangerous: !gains.length && losses.length > 0,
    act: () => api(change.method, change.path, change.body),
  })
}

function Shifts({ title, shifts }: { title: string; shifts: Shift[] }) {
  if (!shifts.length) return null
  return (
    <section aria-label={title}>
      <h3>{title}</h3>
      <ul className="rows">
        {shifts.slice(0, maxShown).map(({ userId, username, noteCount, from, to }) => (
          <Row key={userId + from + to} lead={<Avatar id={userId} name={username} />} title={username} detail={count(noteCount, 'note')}>
            {levelNames[from]} <ArrowRight size={14} aria-label="becomes" /> <strong>{levelNames[to]}</strong>
          </Row>
        ))}
      </ul>
      {shifts.length > maxShown && <p className="muted">And {shifts.length - maxShown} more.</p>}
    </section>
  )
}

function Remaining({ users }: { users: Retained[] }) {
  if (!users.length) return null
  return (
    <section aria-label="Still gets in">
      <h3>Still gets in, by another way</h3>
      {users.slice(0, maxShown).map(({ userId, username, ways, hasMore }) => (
        <div key={userId}>
          {ways.map(({ permission, noteCount, via }, i) => (
            <div key={i}>
              <ul className="rows">
                <Row lead={<Avatar id={userId} name={username} />} title={username} detail={count(noteCount, 'note')}>
                  <strong>{levelNames[permission]}</strong>
                </Row>
              </ul>
              <Path username={username} steps={via} />
            </div>
          ))}
          {hasMore && <p className="muted">{username} holds further grants there.</p>}
        </div>
      ))}
      {users.length > maxShown && <p className="muted">And {users.length - maxShown} more.</p>}
    </section>
  )
}
