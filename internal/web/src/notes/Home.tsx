import { NotebookPen } from 'lucide-react'
import { useMemo } from 'react'
import { useMe } from '../api/queries'
import { useView } from '../copy/copy'
import { Menu } from '../ui/Menu'
import { Empty, Loading, Page, Section } from '../ui/Page'
import { NewNote } from './NewNote'
import { latestFirst, NoteList } from './NoteList'
import { transferItems } from './transfer'

const maxRecent = 20

export function Home() {
  const { notes, hasBeenWhole } = useView()
  const { profile, username } = useMe()
  const latest = useMemo(() => latestFirst(notes.values()), [notes])
  const pinned = latest.filter((item) => item.kind === 'note' && item.entity.isPinned)
  const name = (typeof profile.displayName === 'string' && profile.displayName) || username
  return (
    <Page
      title="Home"
      about={`Hello, ${name}.`}
      actions={
        <>
          <NewNote place={{}} />
          <Menu label="More actions" items={transferItems({}, 'Notes', true)} />
        </>
      }
    >
      {pinned.length > 0 && (
        <Section title="Pinned">
          <NoteList items={pinned} />
        </Section>
      )}
      {latest.length > 0 ? (
        <Section title="Recently edited">
          <NoteList items={latest.slice(0, maxRecent)} />
        </Section>
      ) : hasBeenWhole ? (
        <Empty icon={NotebookPen}>
          <p>Write your first note, or import those you have from the menu above. They are yours alone until you share them.</p>
        </Empty>
      ) : (
        <Loading />
      )}
    </Page>
  )
}
