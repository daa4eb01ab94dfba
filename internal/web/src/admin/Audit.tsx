import { useState } from 'react'
import { Link } from 'wouter'
import { withQuery } from '../api/client'
import { useGroups, usePages, usePeople } from '../api/queries'
import { useView } from '../copy/copy'
import { Choice, Field, type Option } from '../ui/Form'
import { Loaded, Row } from '../ui/Page'
import { formatMoment, pathOf, titled } from '../ui/words'

interface Entry {
  at: string
  actorId: string | null
  action: string
  resource: string | null
  details: Record<string, unknown>
}

const kinds = 'auth account key grant member note notebook workspace task file group role invite settings backup export'.split(' ')

/** The log holds ids only. They get the names that the user may see anyway. */
function useNames(): (resource: string) => string | undefined {
  const { notes, notebooks, workspaces, tasks } = useView()
  const { people } = usePeople()
  const groups = useGroups().data
  return (resource) => {
    const [kind, id = ''] = resource.split(':')
    if (kind === 'user') return people.find((person) => person.id === id)?.username
    if (kind === 'group') return groups?.find((group) => group.id === id)?.groupName
    if (kind === 'workspace') return workspaces.get(id)?.name
    return { note: notes, notebook: notebooks, task: tasks }[kind as 'note']?.get(id)?.title
  }
}

export function Audit({ workspaceId }: { workspaceId?: string }) {
  const { people, nameOf } = usePeople()
  const named = useNames()
  const [filter, setFilter] = useState({ actorId: '', action: '', from: '', to: '' })
  const bound = (name: keyof typeof filter) => ({
    value: filter[name],
    onChange: (event: { target: { value: string } }) => setFilter({ ...filter, [name]: event.target.value }),
  })
  const instant = (day: string, time: string) => new Date(`${day}T${time}`).toJSON()
  const period = { from: instant(filter.from, '00:00'), to: instant(filter.to, '24:00') }
  const entries = usePages<Entry>(withQuery('/api/audit', { workspaceId, ...filter, ...period }))
  const spell = (value: unknown) =>
    [value ?? []]
      .flat()
      .map(String)
      .join(', ')
      .replace(/@?\b((?:user|group|note|notebook|workspace):[\w-]+)/g, (_, resource: string) => ` ${named(resource) ?? resource}`)
      .trim()

  function subjectOf({ resource }: Entry) {
    const name = resource && named(resource)
    if (!resource || !name) return <span className="muted">{resource}</span>
    return resource.startsWith('user:') ? name : <Link href={pathOf(resource)}>{name}</Link>
  }

  return (
    <>
      <div className="filters four">
        <Choice label="Who" options={[['', 'Anyone'], ...people.map(({ id, username }): Option => [id, username])]} {...bound('actorId')} />
        <Choice label="What" options={[['', 'Anything'], ...kinds.map((kind): Option => [kind, titled(kind)])]} {...bound('action')} />
        <Field label="From" type="date" {...bound('from')} />
        <Field label="To" type="date" {...bound('to')} />
      </div>
      <Loaded query={entries}>
        {(all) => (
          <ul className="rows audit">
            {all.map((entry, i) => {
              const details = Object.entries(entry.details).flatMap(([name, value]) => (spell(value) ? `${name}: ${spell(value)}` : []))
              const title = (
                <>
                  <code>{entry.action}</code> {subjectOf(entry)}
                </>
              )
              return (
                <Row
                  key={i}
                  title={title}
                  detail={[formatMoment(entry.at), entry.actorId && `by ${nameOf(entry.actorId)}`, ...details].filter(Boolean).join(' · ')}
                />
              )
            })}
            {!all.length && <li className="none">No entry matches.</li>}
          </ul>
        )}
      </Loaded>
    </>
  )
}
