import { Ellipsis, type LucideIcon } from 'lucide-react'
import { useId, useRef, useState, type ReactNode, type ToggleEvent } from 'react'
import { moveFocus } from './Button'
import { attempt } from './toast'

export interface MenuItem {
  label: string
  icon?: LucideIcon
  isDangerous?: boolean
  act: () => unknown
}

interface Props {
  label: string
  icon?: LucideIcon
  /** What the button shows in place of an icon. */
  children?: ReactNode
  items: (MenuItem | false | undefined)[]
  tabIndex?: number
}

const margin = 8

export function Menu({ label, icon: Icon = Ellipsis, children, items, tabIndex }: Props) {
  const id = useId()
  const opener = useRef<HTMLButtonElement>(null)
  const [isOpen, setOpen] = useState(false)
  const shown = items.filter((item) => !!item)
  if (!shown.length) return null

  function place({ currentTarget: menu, newState }: ToggleEvent<HTMLElement>) {
    setOpen(newState === 'open')
    const anchor = opener.current?.getBoundingClientRect()
    if (newState !== 'open' || !anchor) return
    const fitsBelow = anchor.bottom + menu.offsetHeight + margin < innerHeight
    menu.style.top = `${Math.max(margin, fitsBelow ? anchor.bottom + 4 : anchor.top - menu.offsetHeight - 4)}px`
    menu.style.left = `${Math.max(margin, anchor.right - menu.offsetWidth)}px`
    requestAnimationFrame(() => menu.querySelector('button')?.focus())
  }

  return (
    <>
      <button
        ref={opener}
        type="button"
        className={children ? 'menu-opener' : 'icon-button'}
        aria-label={label}
        title={label}
        aria-haspopup="menu"
        popoverTarget={id}
        tabIndex={tabIndex}
      >
        {children ?? <Icon size={17} />}
      </button>
      <div
        id={id}
        className={`menu ${isOpen ? 'placed' : ''}`}
        popover="auto"
        role="menu"
        aria-label={label}
        onToggle={place}
        onKeyDown={(event) => moveFocus(event, 'ArrowUp', 'ArrowDown')}
      >
        {shown.map(({ label, icon: Icon, isDangerous, act }, i) => (
          <button
            key={i}
            type="button"
            role="menuitem"
            className={isDangerous ? 'dangerous' : ''}
            onClick={attempt(() => {
              document.getElementById(id)?.hidePopover()
              return act()
            })}
          >
            {Icon && <Icon size={16} />}
            {label}
          </button>
        ))}
      </div>
    </>
  )
}
