import * as Icon from 'lucide-react'
import { useState } from 'react'
import { Link, useLocation } from 'wouter'
import { save } from '../api/files'
import type { NoteHead } from '../api/types'
import { useCopy, useView } from '../copy/copy'
import type { Patch } from '../copy/database'
import type { NoteText } from '../live/noteText'
import { ShareNote } from '../sharing/ShareDialog'
import { outlineOf } from '../shell/outline'
import { Avatar } from '../ui/Avatar'
import { Button } from '../ui/Button'
import { Menu } from '../ui/Menu'
import { useStore } from '../ui/store'
import { copyText } from '../ui/toast'
import { pathOf } from '../ui/words'
import { chooseType, moveNote, newNote, trashNote } from './actions'
import { addProperty } from './Properties'

interface Props {
  note: NoteHead
  text: NoteText
  can: string[]
  change: (patch: Patch) => Promise<void>
  showsSource: boolean
  toggleSource: () => void
}

export function Breadcrumbs({ of }: { of: string }) {
  const above = outlineOf(useView(), useCopy().userId).ancestorsOf(of)
  return (
    <nav className="breadcrumbs" aria-label="Place">
      {above.slice(-3).map(({ kind, ref, title }) => (
        <Link key={ref} href={kind === 'section' ? '/' : pathOf(ref)}>
          {title}
        </Link>
      ))}
    </nav>
  )
}

export function NoteBar({ note, text, can, change, showsSource, toggleSource }: Props) {
  const copy = useCopy()
  const [, navigate] = useLocation()
  const isOnline = useStore(copy.isOnline)
  const [isSharing, setSharing] = useState(false)
  const [mayWrite, mayDelete, isStored] = [can.includes('write'), can.includes('delete'), note.version > 0]

  return (
    <div className="note-bar">
      <Breadcrumbs of={`note:${note.id}`} />
      <Presence text={text} mayWrite={mayWrite} />
      <Button icon={Icon.Users} disabled={!isStored || !isOnline} onClick={() => setSharing(true)}>
        {can.includes('share') || !isStored || !isOnline ? 'Share' : 'Access'}
      </Button>
      <Menu
        label="More actions"
        items={[
          can.includes('add_child') && { label: 'Add a note inside', icon: Icon.Plus, act: () => newNote(copy, { parentId: note.id }) },
          mayWrite && { label: note.isPinned ? 'Unpin' : 'Pin', icon: Icon.Pin, act: () => change({ isPinned: !note.isPinned }) },
          mayWrite && { label: 'Change the type', icon: Icon.Shapes, act: () => chooseType(note, (type) => change({ type })) },
          mayWrite && isStored && { label: 'Add a property', icon: Icon.ListPlus, act: () => addProperty(note.id) },
          note.type !== 'CODE' && { label: showsSource ? 'Show formatted' : 'Show Markdown', icon: Icon.Hash, act: toggleSource },
          isStored && { label: 'History', icon: Icon.History, act: () => navigate(`/notes/${note.id}/history`) },
          { label: 'Copy the link', icon: Icon.Link, act: () => copyText(`${location.origin}/notes/${note.id}`) },
          { label: 'Download', icon: Icon.Download, act: () => save(text.text, note.title + (note.type === 'CODE' ? '.txt' : '.md')) },
          mayDelete && { label: 'Move', icon: Icon.FolderInput, act: () => moveNote(copy, note) },
          mayDelete && { label: 'Delete', icon: Icon.Trash2, isDangerous: true, act: () => trashNote(copy, note) },
        ]}
      />
      {isSharing && <ShareNote note={note} can={can} onClose={() => setSharing(false)} />}
    </div>
  )
}

function Presence({ text, mayWrite }: { text: NoteText; mayWrite: boolean }) {
  const { isLive, isSaved, peers } = useStore(text.status)
  const isOnline = useStore(useCopy().isOnline)
  const people = [...new Map(peers.map((peer) => [peer.userId, peer.name]))]
  return (
    <>
      <span className="save-state" data-live={isLive}>
        {mayWrite && (isSaved ? 'Saved' : isOnline ? 'Saving…' : 'Saved on this device')}
      </span>
      {people.length > 0 && (
        <span className="faces" role="img" aria-label={`Here now: ${people.map(([, name]) => name).join(', ')}`}>
          {people.slice(0, 5).map(([id, name]) => (
            <Avatar key={id} id={id} name={name} />
          ))}
        </span>
      )}
    </>
  )
}
