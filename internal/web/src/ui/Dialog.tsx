import { X } from 'lucide-react'
import { useId, useLayoutEffect, useRef, type ReactNode } from 'react'
import { IconButton } from './Button'

interface Props {
  title: string
  isWide?: boolean
  onClose: () => void
  children: ReactNode
}

export function Dialog({ title, isWide, onClose, children }: Props) {
  const id = useId()
  const dialog = useRef<HTMLDialogElement>(null)
  useLayoutEffect(() => {
    const element = dialog.current
    element?.showModal()
    const first = (selector: string) => element?.querySelector<HTMLElement>(`.dialog-body :is(${selector}):enabled`)
    ;(first('input:not([type=hidden]), textarea, select') ?? first('button[type=submit]'))?.focus()
    // Closing it, and not only removing it, gives the focus back.
    return () => element?.close()
  }, [])

  return (
    <dialog
      ref={dialog}
      className={`dialog ${isWide ? 'wide' : ''}`}
      aria-labelledby={id}
      onClose={(event) => event.target === dialog.current && !dialog.current.open && onClose()}
    >
      <div className="dialog-head">
        <h2 id={id}>{title}</h2>
        <IconButton label="Close" icon={X} onClick={onClose} />
      </div>
      <div className="dialog-body">{children}</div>
    </dialog>
  )
}
