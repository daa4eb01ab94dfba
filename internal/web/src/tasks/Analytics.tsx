import { useOne, usePeople } from '../api/queries'
import { Loaded } from '../ui/Page'
import { count, titled } from '../ui/words'
import { priorities, statuses } from './words'

type Counts = Partial<Record<string, number>>

interface Figures {
  total: number
  unassigned: number
  completionRate: number | null
  averageCompletionSeconds: number | null
  byStatus: Counts
  byPriority: Counts
  byAssignee: Counts
}

function duration(seconds: number): string {
  if (seconds < 60) return '< 1 minute'
  if (seconds < 3600) return count(Math.round(seconds / 60), 'minute')
  return seconds < 2 * 86400 ? count(Math.round(seconds / 3600), 'hour') : count(Math.round(seconds / 86400), 'day')
}

function Bars({ title, bars }: { title: string; bars: [label: string, count?: number][] }) {
  const longest = Math.max(1, ...bars.map(([, count = 0]) => count))
  return (
    <section className="card">
      <h2>{title}</h2>
      <dl className="bars">
        {bars.map(([label, count = 0], i) => (
          <div key={i}>
            <dt>{label}</dt>
            <dd>
              <span style={{ width: `${(85 * count) / longest}%` }} />
              {count}
            </dd>
          </div>
        ))}
      </dl>
    </section>
  )
}

export function Analytics() {
  const { nameOf } = usePeople()
  return (
    <Loaded query={useOne<Figures>('/api/analytics')}>
      {({ total, unassigned, completionRate, averageCompletionSeconds, byStatus, byPriority, byAssignee }) => {
        const headlines = {
          'Tasks you can read': total,
          Completed: completionRate === null ? '–' : `${Math.round(completionRate * 100)}%`,
          'Average time to done': averageCompletionSeconds === null ? '–' : duration(averageCompletionSeconds),
          Unassigned: unassigned,
        }
        const busiest = Object.entries(byAssignee).sort(([, a = 0], [, b = 0]) => b - a)
        return (
          <>
            <dl className="headlines">
              {Object.entries(headlines).map(([label, value]) => (
                <div key={label} className="card">
                  <dt>{label}</dt>
                  <dd>{value}</dd>
                </div>
              ))}
            </dl>
            <div className="charts">
              <Bars title="By status" bars={statuses.map(([status, label]) => [label, byStatus[status]])} />
              <Bars title="By priority" bars={priorities.map((priority) => [titled(priority), byPriority[priority]])} />
              <Bars title="By assignee" bars={busiest.slice(0, 12).map(([id, tasks]) => [nameOf(id), tasks])} />
            </div>
          </>
        )
      }}
    </Loaded>
  )
}
