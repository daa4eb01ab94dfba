import type { LucideIcon } from 'lucide-react'
import type { ComponentProps, KeyboardEvent } from 'react'

type Props = ComponentProps<'button'> & { icon?: LucideIcon; look?: 'primary' | 'danger' | 'quiet' }

export function Button({ icon: Icon, look, children, ...rest }: Props) {
  return (
    <button type="button" className={`button ${look ?? ''}`} {...rest}>
      {Icon && <Icon size={16} />}
      {children}
    </button>
  )
}

export function IconButton({ icon: Icon, label, className = '', ...rest }: ComponentProps<'button'> & { icon: LucideIcon; label: string }) {
  return (
    <button type="button" className={`icon-button ${className}`} aria-label={label} title={label} {...rest}>
      <Icon size={17} />
    </button>
  )
}

/** Moves the focus among the buttons in an element, by two keys. */
export function moveFocus(event: KeyboardEvent<HTMLElement>, back: string, forth: string) {
  if (event.key !== back && event.key !== forth) return
  event.preventDefault()
  const buttons = [...event.currentTarget.querySelectorAll<HTMLElement>(':scope > button')]
  const next = buttons.indexOf(document.activeElement as HTMLElement) + (event.key === forth ? 1 : -1)
  buttons.at(next % buttons.length)?.focus()
}
