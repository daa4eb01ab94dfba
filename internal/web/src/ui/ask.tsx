import { useEffect, useRef, type ReactNode } from 'react'
import { Button } from './Button'
import { Dialog } from './Dialog'
import { Form, type Values } from './Form'
import { Store, useStore } from './store'
import { toasts } from './toast'

export interface Question {
  title: string
  body?: ReactNode
  /** Without it the dialog only tells. */
  confirm?: string
  isDangerous?: boolean
  act?: (values: Values) => unknown
}

const open = new Store<(Question & { key: number; end: (isDone: boolean) => void })[]>([])

let lastKey = 0

/** Shows a form in a dialog until it has been acted on or dismissed, and resolves to which. */
export function ask(question: Question): Promise<boolean> {
  return new Promise((resolve) => {
    const key = ++lastKey
    const end = (isDone: boolean) => {
      open.set(open.get().filter((shown) => shown.key !== key))
      resolve(isDone)
    }
    open.set([...open.get(), { ...question, key, end }])
  })
}

export function Questions() {
  // They belong to the screen that asked, and must not outlast a sign-out.
  useEffect(() => () => open.get().forEach(({ end }) => end(false)), [])
  return useStore(open).map(({ key, title, body, confirm, isDangerous, act, end }) => (
    <Dialog key={key} title={title} onClose={() => end(false)}>
      <Form
        {...{ confirm, isDangerous }}
        beside={<Button onClick={() => end(false)}>{confirm ? 'Cancel' : 'Close'}</Button>}
        act={async (values) => {
          await act?.(values)
          end(true)
        }}
      >
        {typeof body === 'string' ? <p>{body}</p> : body}
      </Form>
    </Dialog>
  ))
}

export function Toasts() {
  const shown = useStore(toasts)
  const layer = useRef<HTMLDivElement>(null)
  // Shown anew, it lies above any dialog.
  useEffect(() => {
    layer.current?.hidePopover()
    layer.current?.showPopover()
  }, [shown])
  return (
    <div ref={layer} className="toasts" popover="manual" role="status">
      {shown.map(({ id, text, kind, action }) => (
        <p key={id} className={kind}>
          {text}
          {action && (
            <button type="button" onClick={action.act}>
              {action.label}
            </button>
          )}
        </p>
      ))}
    </div>
  )
}
