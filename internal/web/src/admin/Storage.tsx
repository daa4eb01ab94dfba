import { useOne } from '../api/queries'
import { Loaded, Row, Section } from '../ui/Page'
import { formatSize } from '../ui/words'

interface Consumer {
  id: string
  name: string | null
  bytes: number
}

interface Usage {
  bytes: number
  freeBytes: number | null
  reserveBytes: number
  users: Consumer[]
  workspaces: Consumer[]
}

export function Storage() {
  const quotas = useOne<{ userQuotaMiB: number; workspaceQuotaMiB: number }>('/api/settings').data
  return (
    <Loaded query={useOne<Usage>('/api/storage')}>
      {({ bytes, freeBytes, reserveBytes, users, workspaces }) => (
        <>
          <p>
            Files, notes and their history take {formatSize(bytes)}.{freeBytes !== null && ` ${formatSize(freeBytes)} of the disk is free.`}
          </p>
          {freeBytes !== null && freeBytes < reserveBytes && (
            <p className="notice">Uploads and imports are refused until {formatSize(reserveBytes)} is free.</p>
          )}
          <Consumers title="Users" consumers={users} quotaMiB={quotas?.userQuotaMiB} />
          <Consumers title="Workspaces" consumers={workspaces} quotaMiB={quotas?.workspaceQuotaMiB} />
        </>
      )}
    </Loaded>
  )
}

function Consumers({ title, consumers, quotaMiB }: { title: string; consumers: Consumer[]; quotaMiB?: number }) {
  const about = quotaMiB ? `Each may store ${quotaMiB.toLocaleString()} MiB.` : 'There is no quota. Set one under Instance.'
  return (
    <Section title={title} about={about}>
      <ul className="rows">
        {consumers.map(({ id, name, bytes }) => (
          <Row key={id} title={name ?? 'A workspace that you are not in'} detail={name ? undefined : id}>
            {formatSize(bytes)}
          </Row>
        ))}
      </ul>
    </Section>
  )
}
