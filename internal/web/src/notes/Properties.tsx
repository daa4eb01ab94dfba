import { X } from 'lucide-react'
import { Link } from 'wouter'
import { api } from '../api/client'
import { useView } from '../copy/copy'
import { ask } from '../ui/ask'
import { IconButton } from '../ui/Button'
import { Field } from '../ui/Form'
import { attempt } from '../ui/toast'

export function addProperty(noteId: string) {
  return ask({
    title: 'Add a property',
    confirm: 'Add',
    body: (
      <>
        <Field label="Name" name="name" maxLength={200} required />
        <Field label="Value" name="value" maxLength={4000} />
      </>
    ),
    act: (form) => api('POST', `/api/notes/${noteId}/attributes`, { type: 'label', name: form.text('name'), value: form.text('value') }),
  })
}

/** A note's attributes. */
export function Properties({ noteId, mayWrite }: { noteId: string; mayWrite: boolean }) {
  const { attributes, notes } = useView()
  const own = [...attributes.values()].filter((attribute) => attribute.noteId === noteId)
  if (!own.length) return null
  return (
    <section className="note-part">
      <h2>Properties</h2>
      <dl className="pairs">
        {own.map(({ id, type, name, value }) => (
          <div key={id}>
            <dt>{name}</dt>
            <dd>
              <span>{type === 'relation' ? <Link href={`/notes/${value}`}>{notes.get(value)?.title ?? 'A note'}</Link> : value}</span>
              {mayWrite && (
                <IconButton
                  label={`Remove ${name}`}
                  icon={X}
                  onClick={attempt(() => api('DELETE', `/api/notes/${noteId}/attributes/${id}`))}
                />
              )}
            </dd>
          </div>
        ))}
      </dl>
    </section>
  )
}
