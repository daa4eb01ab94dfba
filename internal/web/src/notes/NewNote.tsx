import { ChevronDown, Plus } from 'lucide-react'
import type { Place } from '../api/types'
import { useCopy } from '../copy/copy'
import { typeIcons } from '../shell/ItemIcon'
import { Button } from '../ui/Button'
import { Menu } from '../ui/Menu'
import { attempt } from '../ui/toast'
import { titled } from '../ui/words'
import { newNote, noteTypes } from './actions'

export function NewNote({ place }: { place: Place }) {
  const copy = useCopy()
  const others = noteTypes.slice(1).map((type) => ({ label: titled(type), icon: typeIcons[type], act: () => newNote(copy, place, type) }))
  return (
    <span className="split">
      <Button look="primary" icon={Plus} onClick={attempt(() => newNote(copy, place))}>
        New note
      </Button>
      <Menu label="Other types of note" icon={ChevronDown} items={others} />
    </span>
  )
}
