// What is public is in nobody's copy, so these screens ask the server.
import { Book, Eye } from 'lucide-react'
import { useState, type ReactNode } from 'react'
import { Link } from 'wouter'
import { api, isRefusal, withQuery } from '../api/client'
import { useAll, useOne, usePages } from '../api/queries'
import { session } from '../api/session'
import type { Attachment, Note, Notebook, Place, Workspace } from '../api/types'
import { SignIn } from '../auth/SignIn'
import { Rendered } from '../editor/Editor'
import { Files, Media } from '../notes/Files'
import { OutsideLink } from '../notes/NoteFields'
import { Snippet, useSettled } from '../notes/Search'
import { NoteIcon } from '../shell/ItemIcon'
import { Button } from '../ui/Button'
import { Loaded, Missing, Page, Row, useTitle } from '../ui/Page'
import { attempt } from '../ui/toast'
import { excerptOf, When } from '../ui/words'

interface Props {
  kind: string
  id: string
}

/** The frame for somebody who is not signed in. */
export function Visitor({ kind, id }: Props) {
  const [wantsSignIn, setWantsSignIn] = useState(false)
  const { error } = useOne(`/api/${kind}s/${id}`)
  if (wantsSignIn || isRefusal(error)) return <SignIn about={wantsSignIn ? undefined : 'Sign in to open this link.'} />
  return (
    <div className="visitor">
      <header>
        <span className="brand">
          <img src="/icon.svg" alt="" width={22} height={22} />
          Ambit
        </span>
        <Button onClick={() => setWantsSignIn(true)}>Sign in</Button>
      </header>
      <main>
        <Visited key={id} kind={kind} id={id} />
      </main>
    </div>
  )
}

export function Visited({ kind, id }: Props) {
  const query = useOne<Note | Notebook | Workspace>(`/api/${kind}s/${encodeURIComponent(id)}`)
  if (isRefusal(query.error)) return <Missing />
  if (query.error && !query.data) return <Missing>It is not on this device, and the server cannot be reached.</Missing>
  return (
    <Loaded query={query}>
      {(found) =>
        'content' in found ? (
          <VisitedNote note={found} />
        ) : 'name' in found ? (
          <VisitedWorkspace workspace={found} />
        ) : (
          <VisitedNotebook notebook={found} />
        )
      }
    </Loaded>
  )
}

function VisitedNotebook({ notebook }: { notebook: Notebook }) {
  return (
    <Page title={notebook.title} about={notebook.description}>
      <Contents place={{ notebookId: notebook.id }} />
    </Page>
  )
}

function VisitedWorkspace({ workspace }: { workspace: Workspace & { role?: string | null } }) {
  const notebooks = useAll<Notebook>(`/api/notebooks?workspaceId=${workspace.id}`).data ?? []
  const join = session.get() && !workspace.role && (
    <Button look="primary" onClick={attempt(() => api('POST', `/api/workspaces/${workspace.id}/join`))}>
      Join
    </Button>
  )
  return (
    <Page title={workspace.name} about={workspace.description} actions={join}>
      <Contents place={{ workspaceId: workspace.id }}>
        {notebooks.map(({ id, title, description, coverColor }) => (
          <Row
            key={id}
            lead={<Book size={16} className="item-icon" color={coverColor} />}
            title={title}
            href={`/notebooks/${id}`}
            detail={description}
          />
        ))}
      </Contents>
    </Page>
  )
}

function noteRow(note: Note & { snippet?: string }) {
  const detail = note.snippet ? <Snippet html={note.snippet} /> : excerptOf(note.contentPlain)
  return <Row key={note.id} lead={<NoteIcon note={note} />} title={note.title} href={`/notes/${note.id}`} detail={detail} />
}

function Contents({ place, children }: { place: Place; children?: ReactNode }) {
  const [typed, setTyped] = useState('')
  const q = useSettled(typed.trim())
  const notes = usePages<Note>(withQuery(q ? '/api/notes/search' : '/api/notes', { ...place, q }), 200)
  const isDirectlyIn = (note: Note) => !note.parentId && (place.notebookId ?? null) === note.notebookId
  return (
    <>
      <input
        type="search"
        className="search-box"
        aria-label="Search here"
        placeholder="Search here"
        value={typed}
        onChange={(event) => setTyped(event.target.value)}
      />
      <Loaded query={notes}>
        {(all) => (
          <>
            <ul className="rows">
              {!q && children}
              {all.filter((note) => q || isDirectlyIn(note)).map(noteRow)}
            </ul>
            {q && !all.length && <p className="more">No note has those words.</p>}
          </>
        )}
      </Loaded>
    </>
  )
}

function VisitedNote({ note }: { note: Note }) {
  const files = useAll<Attachment>(`/api/notes/${note.id}/attachments`).data ?? []
  const inside = usePages<Note>(`/api/notes?parentId=${note.id}`)
  const around = note.parentId
    ? `/notes/${note.parentId}`
    : note.notebookId
      ? `/notebooks/${note.notebookId}`
      : note.workspaceId && `/workspaces/${note.workspaceId}`
  const parent = useOne<{ title?: string; name?: string }>(!!around && `/api${around}`).data
  useTitle(note.title)
  return (
    <article className="note">
      <nav className="breadcrumbs" aria-label="Place">
        {parent && around && <Link href={around}>← {parent.title ?? parent.name}</Link>}
      </nav>
      <h1 className="note-title" dir="auto">
        {note.title}
      </h1>
      <div className="note-meta">
        <span className="badge">
          <Eye size={13} /> Read only
        </span>
        <span className="muted">
          Edited <When time={note.updatedAt} />
        </span>
        {note.tags.map((tag) => (
          <span key={tag} className="tag">
            {tag}
          </span>
        ))}
        <OutsideLink url={note.url} />
      </div>
      <Media note={note} files={files} mayWrite={false} />
      <Rendered content={note.content} isVerbatim={note.type === 'CODE'} />
      {note.type !== 'FILE' && <Files files={files} mayWrite={false} />}
      {!!inside.data?.length && (
        <section className="note-part">
          <h2>Inside this note</h2>
          <Loaded query={inside}>{(notes) => <ul className="rows">{notes.map(noteRow)}</ul>}</Loaded>
        </section>
      )}
    </article>
  )
}
