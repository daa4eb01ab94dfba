import { ArrowLeft } from 'lucide-react'
import { useState } from 'react'
import { Link, useLocation } from 'wouter'
import { api } from '../api/client'
import { useOne, usePages, usePeople } from '../api/queries'
import type { Revision } from '../api/types'
import { holds, useView } from '../copy/copy'
import { Rendered } from '../editor/Editor'
import { ask } from '../ui/ask'
import { Button } from '../ui/Button'
import { Check } from '../ui/Form'
import { Loaded, Page } from '../ui/Page'
import { attempt, toast } from '../ui/toast'
import { formatMoment } from '../ui/words'
import { Difference } from './Difference'

const forGood = 'Nobody will be able to read or restore it, and this cannot be undone. It is recorded in the audit log.'

function erase(title: string, about: string, path: string) {
  return ask({ title, body: `${about} ${forGood}`, confirm: 'Erase', isDangerous: true, act: () => api('DELETE', path) })
}

export function History({ id }: { id: string }) {
  const view = useView()
  const note = view.notes.get(id)
  const { nameOf } = usePeople()
  const [, navigate] = useLocation()
  const [version, setVersion] = useState<number>()
  const [showsChanges, setShowsChanges] = useState(false)
  const restore = attempt(async (revision: Revision) => {
    await api('POST', `/api/notes/${id}/revisions/${revision.version}/restore`)
    toast('Restored as a new version')
    navigate(`/notes/${id}`)
  })
  const path = `/api/notes/${id}/revisions`
  const mayErase = useOne<{ can: string[] }>(`/api/notes/${id}`).data?.can.includes('share_admin')
  const eraseAll = () => void erase('Erase the history?', 'Every version but the current one goes.', path)
  const eraseOne = ({ version }: Revision) =>
    void erase('Erase this version?', 'Other versions that hold the same text keep it.', `${path}/${version}`)
  const actions = (
    <>
      {mayErase && <Button onClick={eraseAll}>Erase the history</Button>}
      <Link className="button" href={`/notes/${id}`}>
        <ArrowLeft size={16} /> Back to the note
      </Link>
    </>
  )

  return (
    <Page title="History" about={note?.title} actions={actions} isWide>
      {mayErase === false && <p className="muted">To erase a version, ask somebody who has full access to this note.</p>}
      <Loaded query={usePages<Revision>(path, 30)}>
        {(revisions) => {
          const current = revisions.find((revision) => !revision.isConflict)
          const shown = revisions.find((revision) => revision.version === version) ?? current
          const before = revisions.find((revision) => !revision.isConflict && revision.version < (shown?.version ?? 0))
          return (
            <div className="history">
              <ul aria-label="Versions">
                {revisions.map((revision) => (
                  <li key={revision.version}>
                    <button type="button" aria-current={revision === shown} onClick={() => setVersion(revision.version)}>
                      {formatMoment(revision.createdAt)}
                      <small>
                        {nameOf(revision.editedBy)}
                        {revision === current && ' · current'}
                        {revision.isConflict && ' · lost a conflict'}
                      </small>
                    </button>
                  </li>
                ))}
              </ul>
              {shown && (
                <section>
                  <div className="section-head">
                    <h2>{shown.title}</h2>
                    <div className="row">
                      <Check label="Show changes" checked={showsChanges} onChange={(event) => setShowsChanges(event.target.checked)} />
                      {shown !== current && mayErase && <Button onClick={() => eraseOne(shown)}>Erase this version</Button>}
                      {shown !== current && note && holds(view, note, 'write') && (
                        <Button look="primary" onClick={() => restore(shown)}>
                          Restore this version
                        </Button>
                      )}
                    </div>
                  </div>
                  {showsChanges ? (
                    <Difference text={shown.content} from={before?.content ?? ''} showsRemoved />
                  ) : (
                    <Rendered content={shown.content} isVerbatim={shown.type === 'CODE'} />
                  )}
                </section>
              )}
            </div>
          )
        }}
      </Loaded>
    </Page>
  )
}
