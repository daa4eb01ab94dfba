import { CircleCheck } from 'lucide-react'
import { useEffect, useState } from 'react'
import { navigate } from 'wouter/use-browser-location'
import { useOne } from '../api/queries'
import { holds, useCopy, useView } from '../copy/copy'
import type { Returned } from '../copy/database'
import { contentOf, create, edit } from '../copy/queue'
import { restoredOrAwayReason, rewoundReason } from '../copy/rewind'
import { Who } from '../sharing/Who'
import { allLines } from '../text/splices'
import { ask } from '../ui/ask'
import { Button } from '../ui/Button'
import { LongField } from '../ui/Form'
import { Empty, Page } from '../ui/Page'
import { attempt, copyText, reportError } from '../ui/toast'
import { titled } from '../ui/words'
import { Difference } from './Difference'

export function Unsaved() {
  const { returned } = useView()
  return (
    <Page title="Unsaved edits" about="The server did not take these, or has lost them. They stay on this device until you decide." isWide>
      {returned.map((item) => (
        <ReturnedEdit key={item.key} item={item} />
      ))}
      {!returned.length && (
        <Empty icon={CircleCheck}>
          <p>Nothing is waiting for you.</p>
        </Empty>
      )}
    </Page>
  )
}

const placeFields = ['parentId', 'notebookId', 'workspaceId']

/** Spells out the fields that an edit touched, with the content last. */
function describe(fields: string[], values: Record<string, unknown>): string {
  const spell = (value: unknown) => (typeof value === 'string' ? value : JSON.stringify(value ?? ''))
  const lines = fields.filter((field) => field !== 'content').map((field) => `${titled(field)}: ${spell(values[field])}`)
  return [lines.join('\n'), fields.includes('content') && spell(values.content)].filter(Boolean).join('\n\n')
}

/** The text may have been written after a revocation that the server has lost too. */
function ReadersNow({ id }: { id: string }) {
  const can = useOne<{ can: string[] }>(`/api/notes/${id}`).data?.can
  return (
    <>
      <p className="notice">Check who reads this note now, since its sharing may have gone back too. A new note would be yours alone.</p>
      {can?.includes('share') && <Who resource={`note:${id}`} />}
    </>
  )
}

function ReturnedEdit({ item }: { item: Returned }) {
  const { kind, id, patch } = item
  const copy = useCopy()
  const view = useView()
  const stored = view[kind].get(id)
  const [content, setContent] = useState('')
  useEffect(() => void contentOf(copy, id).then(setContent, reportError), [copy, id, stored])

  const fields = Object.keys(patch).filter((field) => !placeFields.includes(field))
  const [mine, theirs] = [describe(fields, patch), describe(fields, { ...stored, content })]
  const mayApply = stored && holds(view, stored, 'write')
  const dismiss = () => copy.change((tx) => tx.objectStore('returned').delete(item.key))
  const { parentId, notebookId, workspaceId, ...unplaced } = patch

  async function apply(text = patch.content) {
    await edit(copy, kind, id, text === undefined ? unplaced : { ...unplaced, content: text }, { content })
    await dismiss()
    navigate(`/${kind}/${id}`)
  }

  async function saveApart() {
    const made = await create(copy, kind, { ...unplaced, title: item.title })
    await dismiss()
    navigate(`/${kind}/${made}`)
  }

  const combine = () =>
    ask({
      title: 'Combine both texts',
      confirm: 'Save',
      body: (
        <LongField
          label="The text to keep"
          name="text"
          rows={16}
          className="mono"
          defaultValue={allLines(content, patch.content ?? '')}
          hint="Where they differ, the server’s lines come first."
        />
      ),
      act: (form) => apply(form.text('text')),
    })
  const discard = () =>
    ask({ title: 'Discard your text?', body: 'It is removed from this device.', confirm: 'Discard', isDangerous: true, act: dismiss })

  return (
    <section className="card returned" aria-label={item.title}>
      <h2>{item.title}</h2>
      <p className="muted">{item.isConflict ? 'Somebody else changed the same part while you did.' : item.reason}</p>
      <div className="sides">
        <div>
          <h3>Your text</h3>
          <Difference text={mine} from={stored ? theirs : mine} />
        </div>
        {stored && (
          <div>
            <h3>On the server</h3>
            <Difference text={theirs} from={mine} />
          </div>
        )}
      </div>
      {mayApply && kind === 'notes' && [rewoundReason, restoredOrAwayReason].includes(item.reason) && <ReadersNow id={id} />}
      <div className="row">
        {mayApply && patch.content !== undefined && (
          <Button look="primary" onClick={attempt(combine)}>
            Combine both
          </Button>
        )}
        {mayApply && <Button onClick={attempt(() => apply())}>Use mine</Button>}
        <Button look={mayApply ? undefined : 'primary'} onClick={attempt(saveApart)}>
          Save as a new {kind === 'notes' ? 'note' : 'task'}
        </Button>
        <Button onClick={attempt(() => copyText(mine))}>Copy</Button>
        <Button onClick={attempt(discard)}>Discard</Button>
      </div>
    </section>
  )
}
