import { ExternalLink, X } from 'lucide-react'
import { useEffect, useLayoutEffect, useRef, useState, type KeyboardEvent } from 'react'
import { Link } from 'wouter'
import { useAll } from '../api/queries'
import type { NoteHead } from '../api/types'
import type { Patch } from '../copy/database'
import { attempt, reportError } from '../ui/toast'
import { untitled } from './actions'
import { tagPath, TagName, type Tag } from './Tags'

interface Props {
  note: NoteHead
  change: (patch: Patch) => Promise<void>
  isDisabled: boolean
}

/** Holds what is being typed, which the stored value lags behind or would tidy, until the field is left. */
function useTyping(stored: string, keep: (typed: string) => Promise<void>) {
  const [typed, setTyped] = useState<string>()
  const kept = useRef(Promise.resolve())
  return {
    value: typed ?? stored,
    onChange({ target }: { target: { value: string } }) {
      const line = target.value.replace(/[\r\n]+/g, ' ')
      setTyped(line)
      kept.current = keep(line).catch(reportError)
    },
    onBlur: () => void kept.current.then(() => setTyped(undefined)),
  }
}

export function Title({ note, change, isDisabled, takesFocus }: Props & { takesFocus: boolean }) {
  const area = useRef<HTMLTextAreaElement>(null)
  const typing = useTyping(note.title === untitled ? '' : note.title, (title) => change({ title: title.trim() || untitled }))
  const [wasNew] = useState(takesFocus)
  useEffect(() => void (wasNew && area.current?.focus()), [wasNew])
  useLayoutEffect(() => area.current?.parentElement?.setAttribute('data-title', typing.value), [typing.value])

  function onKeyDown(event: KeyboardEvent) {
    if (event.key !== 'Enter' || event.nativeEvent.isComposing) return
    event.preventDefault()
    document.querySelector<HTMLElement>('.note .prose')?.focus()
  }

  return (
    <h1 className="note-title" aria-label={note.title}>
      <textarea
        ref={area}
        aria-label="Title"
        placeholder={untitled}
        rows={1}
        maxLength={1000}
        dir="auto"
        disabled={isDisabled}
        onKeyDown={onKeyDown}
        {...typing}
      />
    </h1>
  )
}

export function TagEditor({ note, change, isDisabled }: Props) {
  const [hasFocus, setFocus] = useState(false)
  const known = useAll<Tag>((hasFocus || note.tags.length > 0) && '/api/tags').data ?? []
  const add = attempt(async (input: HTMLInputElement) => {
    const tag = input.value.trim()
    input.value = ''
    if (tag && !note.tags.includes(tag)) await change({ tags: [...note.tags, tag] })
  })
  return (
    <>
      {note.tags.map((name) => (
        <span key={name} className="tag">
          <Link href={tagPath(name)}>
            <TagName name={name} color={known.find((tag) => tag.name === name)?.color} />
          </Link>
          {!isDisabled && (
            <button
              type="button"
              aria-label={`Remove the tag ${name}`}
              onClick={attempt(() => change({ tags: note.tags.filter((tag) => tag !== name) }))}
            >
              <X size={12} />
            </button>
          )}
        </span>
      ))}
      {!isDisabled && (
        <input
          className="tag-input"
          aria-label="Add a tag"
          placeholder="Add a tag"
          list="known-tags"
          maxLength={100}
          onFocus={() => setFocus(true)}
          onKeyDown={(event) => event.key === 'Enter' && !event.nativeEvent.isComposing && add(event.currentTarget)}
          onBlur={(event) => add(event.currentTarget)}
        />
      )}
      <datalist id="known-tags">{hasFocus && known.map(({ name }) => <option key={name} value={name} />)}</datalist>
    </>
  )
}

export function Address({ note, change, isDisabled }: Props) {
  const typing = useTyping(note.url ?? '', (url) => change({ url: url.trim() || null }))
  return (
    <div className="address">
      <input aria-label="Address" placeholder="https://" inputMode="url" maxLength={8192} disabled={isDisabled} {...typing} />
      <OutsideLink url={note.url} />
    </div>
  )
}

/** A note's url may have any scheme, and only the web's is followed. */
export function OutsideLink({ url }: { url: string | null }) {
  if (!url || !/^https?:\/\//i.test(url) || !URL.canParse(url)) return null
  return (
    <a className="button" href={url} target="_blank" rel="noopener noreferrer">
      <ExternalLink size={15} />
      {new URL(url).hostname}
    </a>
  )
}
