import { ChevronDown } from 'lucide-react'
import { useMe, useOne, usePages } from '../api/queries'
import type { Level, Step } from '../api/types'
import { Avatar } from '../ui/Avatar'
import { Loaded } from '../ui/Page'
import { levelNames, Path, summaryOf } from './Path'
import { VisitorsRow } from './Visitors'

export interface Reader {
  userId: string
  username: string
  via: Step[]
}

export function Readers<T extends Reader>({ readers, levelOf }: { readers: T[]; levelOf: (reader: T) => string }) {
  return (
    <ul className="readers">
      {readers.map((reader) => (
        <li key={reader.userId}>
          <details>
            <summary>
              <Avatar id={reader.userId} name={reader.username} />
              <span className="row-text">
                <span className="row-title">{reader.username}</span>
                <span className="row-detail">{summaryOf(reader.via)}</span>
              </span>
              <span className="row-end">{levelOf(reader)}</span>
              <ChevronDown size={16} />
            </summary>
            <Path username={reader.username} steps={reader.via} />
          </details>
        </li>
      ))}
    </ul>
  )
}

export function Who({ resource }: { resource: string }) {
  return (
    <section aria-label="Who has access">
      <h3>Who has access, and why</h3>
      <VisitorsRow resource={resource} />
      <Loaded query={usePages<Reader & { permission: Level }>(`/api/access/who?resource=${resource}`)}>
        {(readers) => <Readers readers={readers} levelOf={(reader) => levelNames[reader.permission]} />}
      </Loaded>
    </section>
  )
}

/** For somebody who may not ask about others. */
export function OwnAccess({ resource, permission }: { resource: string; permission: string }) {
  const { username } = useMe()
  return (
    <section aria-label="Your access">
      <h3>Your access</h3>
      <VisitorsRow resource={resource} />
      <Loaded query={useOne<{ reason: string; path: Step[] }>(`/api/access/explain?resource=${resource}&permission=${permission}`)}>
        {({ reason, path }) => (
          <>
            <p>{reason}</p>
            <Path username={username} steps={path} />
          </>
        )}
      </Loaded>
    </section>
  )
}
