import { useId, useState, type ComponentProps, type ReactNode, type SyntheticEvent } from 'react'
import { askAgain } from '../api/queries'
import { Button } from './Button'
import { messageOf } from './toast'
import { titled } from './words'

export interface Values {
  data: FormData
  text(name: string): string
  all(name: string): string[]
  isOn(name: string): boolean
  /** Reads a date as the end of that day, where the user is. */
  endOfDay(name: string): string | undefined
  reset(): void
}

function valuesOf(form: HTMLFormElement): Values {
  const data = new FormData(form)
  const all = (name: string) => data.getAll(name).filter((value) => typeof value === 'string')
  const text = (name: string) => all(name)[0] ?? ''
  const endOfDay = (name: string) => (text(name) ? new Date(`${text(name)}T23:59:59`).toISOString() : undefined)
  return { data, text, all, isOn: (name) => data.has(name), endOfDay, reset: () => form.reset() }
}

interface FormProps {
  /** What it throws is shown, and what was typed stays. */
  act: (values: Values) => unknown
  /** The label of the button. Without it there is none. */
  confirm?: string
  isDangerous?: boolean
  isInline?: boolean
  beside?: ReactNode
  children?: ReactNode
}

export function Form({ act, confirm, isDangerous, isInline, beside, children }: FormProps) {
  const [isBusy, setBusy] = useState(false)
  const [error, setError] = useState('')

  async function submit(event: SyntheticEvent<HTMLFormElement>) {
    event.preventDefault()
    event.stopPropagation()
    if (isBusy) return
    setBusy(true)
    setError('')
    try {
      await act(valuesOf(event.currentTarget))
      void askAgain()
    } catch (thrown) {
      setError(messageOf(thrown))
    } finally {
      setBusy(false)
    }
  }

  return (
    <form className={`form ${isInline ? 'inline' : ''}`} onSubmit={(event) => void submit(event)}>
      {children}
      {error && (
        <p className="notice error" role="alert">
          {error}
        </p>
      )}
      <div className="actions">
        {beside}
        {confirm && (
          <Button type="submit" look={isDangerous ? 'danger' : 'primary'} aria-busy={isBusy}>
            {confirm}
          </Button>
        )}
      </div>
    </form>
  )
}

interface Labelled {
  label: string
  hint?: string
}

export function Labelled({
  label,
  hint,
  children,
}: Labelled & { children: (ids: { id: string; 'aria-describedby'?: string }) => ReactNode }) {
  const id = useId()
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      {children({ id, 'aria-describedby': hint && `${id}-hint` })}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  )
}

export function Field({ label, hint, ...rest }: Labelled & ComponentProps<'input'>) {
  return <Labelled {...{ label, hint }}>{(ids) => <input autoComplete="off" {...ids} {...rest} />}</Labelled>
}

export function LongField({ label, hint, ...rest }: Labelled & ComponentProps<'textarea'>) {
  return <Labelled {...{ label, hint }}>{(ids) => <textarea rows={3} {...ids} {...rest} />}</Labelled>
}

/** An API's word, or a value with its label. */
export type Option = string | readonly [value: string, label: string]

export function Options({ of }: { of: readonly Option[] }) {
  return of.map((option) => {
    const [value, label] = typeof option === 'string' ? [option, titled(option)] : option
    return (
      <option key={value} value={value}>
        {label}
      </option>
    )
  })
}

export function Choice({ label, hint, options, ...rest }: Labelled & ComponentProps<'select'> & { options: readonly Option[] }) {
  return (
    <Labelled {...{ label, hint }}>
      {(ids) => (
        <select {...ids} {...rest}>
          <Options of={options} />
        </select>
      )}
    </Labelled>
  )
}

export function Check({ label, hint, ...rest }: Labelled & ComponentProps<'input'>) {
  return (
    <label className="check">
      <input type="checkbox" {...rest} />
      <span>
        {label}
        {hint && <small>{hint}</small>}
      </span>
    </label>
  )
}

export function NewPassword({ label = 'New password', name = 'newPassword' }) {
  const hint = 'At least 8 characters, with upper and lower case, a digit and a symbol.'
  return <Field {...{ label, name, hint }} type="password" autoComplete="new-password" minLength={8} required />
}
