import { useEffect, useId, useRef, useState, type KeyboardEvent, type ReactNode } from 'react'
import { Labelled } from './Form'

export interface Candidate {
  value: string
  label: string
  lead?: ReactNode
  detail?: string
}

const maxShown = 6

interface Props {
  label: string
  name: string
  candidates: Candidate[]
  placeholder?: string
  isOptional?: boolean
}

/** A form's field in which one of many is found by typing. */
export function Picker({ label, name, candidates, placeholder, isOptional }: Props) {
  const listId = useId()
  const input = useRef<HTMLInputElement>(null)
  const [typed, setTyped] = useState('')
  const [chosen, setChosen] = useState('')
  const [active, setActive] = useState(0)
  const [isOpen, setOpen] = useState(false)
  const wanted = typed.trim().toLowerCase()
  const matching = candidates.filter((candidate) => candidate.label.toLowerCase().includes(wanted))
  const exact = matching.filter((candidate) => candidate.label.toLowerCase() === wanted)
  const shown = [...new Set([...exact, ...matching.slice(0, maxShown)])].slice(0, maxShown)
  const value = chosen || (exact.length === 1 && exact[0]?.value) || ''

  useEffect(() => input.current?.setCustomValidity(value || (isOptional && !typed) ? '' : 'Choose one from the list.'))
  useEffect(() => {
    const form = input.current?.form
    const clear = () => [setTyped(''), setChosen('')]
    form?.addEventListener('reset', clear)
    return () => form?.removeEventListener('reset', clear)
  }, [])

  function choose(candidate: Candidate) {
    setChosen(candidate.value)
    setTyped(candidate.label)
    setOpen(false)
  }

  function onKeyDown(event: KeyboardEvent) {
    const step = { ArrowDown: 1, ArrowUp: shown.length - 1 }[event.key]
    if (step !== undefined && shown.length) setActive(isOpen ? (active + step) % shown.length : 0)
    else if (event.key === 'Enter' && isOpen && shown[active]) choose(shown[active])
    else if (event.key !== 'Escape' || !isOpen) return
    setOpen(step !== undefined)
    event.preventDefault()
  }

  return (
    <Labelled label={label}>
      {(ids) => (
        <div className="picker">
          <input type="hidden" name={name} value={value} />
          <input
            {...ids}
            ref={input}
            role="combobox"
            autoComplete="off"
            placeholder={placeholder}
            aria-expanded={isOpen && shown.length > 0}
            aria-controls={listId}
            aria-activedescendant={isOpen && shown[active] ? `${listId}-${active}` : undefined}
            value={typed}
            onChange={(event) => [setTyped(event.target.value), setChosen(''), setActive(0), setOpen(true)]}
            onClick={() => setOpen(true)}
            onBlur={() => setOpen(false)}
            onKeyDown={onKeyDown}
          />
          <ul
            id={listId}
            role="listbox"
            aria-label="Matches"
            hidden={!isOpen || !shown.length}
            onMouseDown={(event) => event.preventDefault()}
          >
            {shown.map((candidate, i) => (
              <li key={candidate.value} id={`${listId}-${i}`} role="option" aria-selected={i === active} onClick={() => choose(candidate)}>
                {candidate.lead}
                <span>{candidate.label}</span>
                <small>{candidate.detail}</small>
              </li>
            ))}
          </ul>
        </div>
      )}
    </Labelled>
  )
}
