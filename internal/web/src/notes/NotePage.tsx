import { Eye } from 'lucide-react'
import { useEffect, useState } from 'react'
import { isRefusal } from '../api/client'
import { useOne } from '../api/queries'
import type { NoteHead } from '../api/types'
import { holds, useCopy, useView } from '../copy/copy'
import type { Patch } from '../copy/database'
import { edit } from '../copy/queue'
import { Editor } from '../editor/Editor'
import { NoteText } from '../live/noteText'
import { VisitorsBadge } from '../sharing/Visitors'
import { outlineOf } from '../shell/outline'
import { Visited } from '../spaces/Visitor'
import { Loading, useTitle } from '../ui/Page'
import { useStore } from '../ui/store'
import { reportError } from '../ui/toast'
import { When } from '../ui/words'
import { untitled } from './actions'
import { Files, Media } from './Files'
import { NoteBar } from './NoteBar'
import { Address, TagEditor, Title } from './NoteFields'
import { NoteList } from './NoteList'
import { Properties } from './Properties'

export function NotePage({ id }: { id: string }) {
  const note = useView().notes.get(id)
  return note ? <OpenNote note={note} /> : <Visited kind="note" id={id} />
}

/** The rest of the user's sentence does not belong in the server's text, when that takes the place of theirs. */
function stopTyping() {
  document.querySelector<HTMLElement>('.prose:focus')?.blur()
}

function useNoteText(id: string): NoteText | undefined {
  const copy = useCopy()
  const [text, setText] = useState<NoteText>()
  useEffect(() => {
    const stop = new AbortController()
    const opened = new NoteText(copy, id, stopTyping)
    opened.open(stop.signal).then(() => setText(opened), reportError)
    return () => stop.abort()
  }, [copy, id])
  return text
}

/** The server's word while it can be reached, and otherwise the rights that the device noted. */
function usePermissions(note: NoteHead): string[] | undefined {
  const view = useView()
  const copy = useCopy()
  const isOnline = useStore(copy.isOnline)
  const { data, error } = useOne<{ can: string[] }>(note.version > 0 && `/api/notes/${note.id}`)
  if (isRefusal(error)) return []
  if (isOnline && data && !error) return data.can
  const isKnown = note.version === 0 || Object.hasOwn(view.rights, note.id)
  if (!isKnown && note.authorId !== copy.userId) return isOnline ? undefined : []
  return !isKnown || holds(view, note, 'write') ? ['write', 'add_child'] : []
}

function OpenNote({ note }: { note: NoteHead }) {
  const copy = useCopy()
  const view = useView()
  const text = useNoteText(note.id)
  const can = usePermissions(note)
  const [showsSource, setShowsSource] = useState(false)
  useTitle(note.title)
  const returnedEdits = view.returned.filter((item) => item.id === note.id).length
  useEffect(stopTyping, [returnedEdits])
  if (!text || !can) return <Loading />

  const mayWrite = can.includes('write')
  const change = (patch: Patch) => edit(copy, 'notes', note.id, patch)
  const files = [...view.attachments.values()].filter((file) => file.noteId === note.id)
  const inside = outlineOf(view, copy.userId).childrenOf(`note:${note.id}`)
  const fields = { note, change, isDisabled: !mayWrite }

  return (
    <>
      <NoteBar {...{ note, text, can, change, showsSource }} toggleSource={() => setShowsSource(!showsSource)} />
      <article className="note">
        <Title {...fields} takesFocus={note.version === 0 && note.title === untitled} />
        <div className="note-meta">
          {!mayWrite && (
            <span className="badge">
              <Eye size={13} /> Read only
            </span>
          )}
          <VisitorsBadge resource={note.version > 0 && `note:${note.id}`} />
          <span className="muted">
            Edited <When time={note.updatedAt} />
          </span>
          <TagEditor {...fields} />
        </div>
        {(note.type === 'BOOKMARK' || note.type === 'CLIP' || note.url) && <Address {...fields} />}
        <Media {...{ note, files, mayWrite }} append={text.append} />
        <Editor source={text} isVerbatim={note.type === 'CODE' || showsSource} editableAs={mayWrite ? note.id : undefined} />
        <Properties noteId={note.id} mayWrite={mayWrite} />
        {note.type !== 'FILE' && <Files {...{ files, mayWrite }} />}
        {inside.length > 0 && (
          <section className="note-part">
            <h2>Inside this note</h2>
            <NoteList items={inside} />
          </section>
        )}
      </article>
    </>
  )
}
