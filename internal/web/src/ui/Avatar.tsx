import { Users } from 'lucide-react'

const hues = 8

export const hueOf = (id: string) => [...id].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 9973, 0) % hues

export function Avatar({ id, name, isGroup }: { id: string; name: string; isGroup?: boolean }) {
  const initials = name.split(/[\s._-]+/).map((word) => [...word][0])
  return (
    <span className={`avatar hue-${hueOf(id)}`} title={name} aria-hidden>
      {isGroup ? <Users size={14} /> : initials.slice(0, 2).join('').toUpperCase()}
    </span>
  )
}
