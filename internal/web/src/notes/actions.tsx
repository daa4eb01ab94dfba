import { navigate } from 'wouter/use-browser-location'
import { api } from '../api/client'
import type { NoteHead, NoteType, Place } from '../api/types'
import type { Copy } from '../copy/copy'
import { create } from '../copy/queue'
import { confirmChange } from '../sharing/Preview'
import { ItemIcon } from '../shell/ItemIcon'
import { outlineOf, placeIn, refOf } from '../shell/outline'
import { ask } from '../ui/ask'
import { Choice } from '../ui/Form'
import { Picker } from '../ui/Picker'
import { toast } from '../ui/toast'
import { pathOf } from '../ui/words'
import { restore } from './Trash'

export const untitled = 'Untitled'

export const noteTypes: NoteType[] = ['NOTE', 'CODE', 'BOOKMARK', 'CLIP', 'IMAGE', 'FILE', 'AUDIO']

export async function newNote(copy: Copy, place: Place, type: NoteType = 'NOTE') {
  navigate(`/notes/${await create(copy, 'notes', { title: untitled, type, ...place })}`)
}

export function chooseType(note: NoteHead, change: (type: NoteType) => Promise<void>) {
  return ask({
    title: 'Change the type',
    confirm: 'Change',
    body: (
      <Choice
        label="Type"
        name="type"
        options={noteTypes}
        defaultValue={note.type}
        hint="It decides how the note is shown. The text stays."
      />
    ),
    act: (form) => change(form.text('type') as NoteType),
  })
}

export async function moveNote(copy: Copy, note: NoteHead) {
  const view = copy.view.get()
  const outline = outlineOf(view, copy.userId)
  const own = `note:${note.id}`
  const places = outline.all().flatMap((item) => {
    const [place, above] = [placeIn(view, item), outline.ancestorsOf(item.ref)]
    const isWithin = [...above, item].some(({ ref }) => ref === own)
    return place && !isWithin
      ? [{ value: item.ref, label: item.title, lead: <ItemIcon item={item} />, detail: above.at(-1)?.title, place }]
      : []
  })
  let chosen: (typeof places)[number] | undefined
  await ask({
    title: 'Move the note',
    confirm: 'Continue',
    body: <Picker label="Move to" name="place" candidates={places} placeholder="A notebook, a workspace or a note" />,
    act: (form) => (chosen = places.find(({ value }) => value === form.text('place'))),
  })
  if (chosen)
    await confirmChange(`Move to “${chosen.label}”?`, 'Move', { method: 'POST', path: `/api/notes/${note.id}/move`, body: chosen.place })
}

export function trashNote(copy: Copy, note: NoteHead) {
  const hasParent = outlineOf(copy.view.get(), copy.userId).ancestorsOf(`note:${note.id}`).at(-1)?.kind !== 'section'
  return ask({
    title: 'Move to the trash?',
    body: `“${note.title}” and the notes inside it go to the trash. You can bring them back for an hour, and those who manage the place after that.`,
    confirm: 'Move to the trash',
    isDangerous: true,
    async act() {
      await api('DELETE', `/api/notes/${note.id}`)
      navigate(hasParent ? pathOf(refOf(note)) : '/')
      toast('Moved to the trash', 'passing', { label: 'Undo', act: () => restore({ type: 'note', id: note.id }) })
    },
  })
}
