import { Palette, Tag as TagIcon } from 'lucide-react'
import { useMemo } from 'react'
import { Link, useSearchParams } from 'wouter'
import { api, withQuery } from '../api/client'
import { useAll } from '../api/queries'
import { useView } from '../copy/copy'
import { ask } from '../ui/ask'
import { Button } from '../ui/Button'
import { Field } from '../ui/Form'
import { Empty, Page, Section } from '../ui/Page'
import { latestFirst, NoteList } from './NoteList'

export interface Tag {
  name: string
  color: string | null
}

export const tagPath = (name: string) => withQuery('/tags', { name })

export function TagName({ name, color }: { name: string; color?: string | null }) {
  return (
    <>
      {color && <span className="dot" style={{ background: color }} />}
      <bdi>{name}</bdi>
    </>
  )
}

function chooseColor(name: string, color?: string | null) {
  return ask({
    title: 'Colour the tag',
    confirm: 'Save',
    body: <Field label="Colour" name="color" type="color" defaultValue={color ?? '#0f6e68'} hint="Only you see it." />,
    act: (form) => api('PUT', `/api/tags/${encodeURIComponent(name)}`, { color: form.text('color') }),
  })
}

export function Tags() {
  const { notes } = useView()
  const chosen = useSearchParams()[0].get('name')
  const colors = new Map(useAll<Tag>('/api/tags').data?.map(({ name, color }) => [name, color]))
  const counts = useMemo(() => {
    const found = new Map<string, number>()
    for (const note of notes.values()) for (const tag of note.tags) found.set(tag, (found.get(tag) ?? 0) + 1)
    return [...found].sort(([a], [b]) => a.localeCompare(b))
  }, [notes])

  return (
    <Page title="Tags">
      {!counts.length && (
        <Empty icon={TagIcon}>
          <p>Tags that you add under a note’s title gather here.</p>
        </Empty>
      )}
      <div className="tag-cloud">
        {counts.map(([name, count]) => (
          <Link key={name} className="tag" href={tagPath(name)} aria-current={name === chosen ? 'true' : undefined}>
            <TagName name={name} color={colors.get(name)} />
            <small>{count}</small>
          </Link>
        ))}
      </div>
      {chosen && (
        <Section
          title={`Tagged “${chosen}”`}
          actions={
            <Button icon={Palette} onClick={() => void chooseColor(chosen, colors.get(chosen))}>
              Colour
            </Button>
          }
        >
          <NoteList key={chosen} items={latestFirst([...notes.values()].filter((note) => note.tags.includes(chosen)))} />
        </Section>
      )}
    </Page>
  )
}
