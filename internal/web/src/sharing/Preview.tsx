import { ArrowRight } from 'lucide-react'
import type { ReactNode } from 'react'
import { api } from '../api/client'
import type { Level } from '../api/types'
import { ask } from '../ui/ask'
import { Avatar } from '../ui/Avatar'
import { Row } from '../ui/Page'
import { count } from '../ui/words'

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

export const levelNames: Record<Level, string> = { none: 'No access', read: 'Can read', write: 'Can edit', admin: 'Full access' }

const maxShown = 50

/** Shows whom a change would affect, and makes it once it is confirmed. It throws the refusal that the change would get. */
export async function confirmChange(title: string, confirm: string, change: Change, about?: ReactNode): Promise<boolean> {
  const { gains, losses } = await api<{ gains: Shift[]; losses: Shift[] }>('POST', '/api/access/preview', change)
  const body = (
    <>
      {about && <p>{about}</p>}
      <Shifts title="Gains access" shifts={gains} />
      <Shifts title="Loses access" shifts={losses} />
      {!gains.length && !losses.length && <p className="notice">Nobody gains or loses a level on any note that you can read.</p>}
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
