import * as Icon from 'lucide-react'
import type { NoteHead, NoteType } from '../api/types'
import type { Item } from './outline'

export const typeIcons: Record<NoteType, Icon.LucideIcon> = {
  NOTE: Icon.FileText,
  CLIP: Icon.Scissors,
  BOOKMARK: Icon.Bookmark,
  CODE: Icon.FileCode,
  IMAGE: Icon.Image,
  FILE: Icon.Paperclip,
  AUDIO: Icon.Mic,
}

export function NoteIcon({ note }: { note: Pick<NoteHead, 'type' | 'isPrivate' | 'isPinned'> }) {
  const Symbol = note.isPrivate ? Icon.Lock : note.isPinned ? Icon.Pin : (typeIcons[note.type] ?? Icon.FileText)
  return <Symbol size={16} className="item-icon" />
}

export function ItemIcon({ item }: { item: Item }) {
  if (item.kind === 'note') return item.isBranch ? <Icon.Link2 size={16} className="item-icon" /> : <NoteIcon note={item.entity} />
  if (item.kind === 'notebook') return <Icon.Book size={16} className="item-icon" color={item.entity.coverColor} />
  return item.kind === 'workspace' ? <Icon.Building2 size={16} className="item-icon" /> : <Icon.House size={16} className="item-icon" />
}
