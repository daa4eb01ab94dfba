import { Link, Lock, LockOpen } from 'lucide-react'
import { Link as PageLink } from 'wouter'
import { useAll } from '../api/queries'
import type { Level, Member, Notebook, NoteHead } from '../api/types'
import { Button } from '../ui/Button'
import { Dialog } from '../ui/Dialog'
import { Check } from '../ui/Form'
import { Loaded } from '../ui/Page'
import { attempt, copyText } from '../ui/toast'
import { AddHolder, Holders, partyBody, type Giving } from './Holders'
import { levelNames } from './Path'
import { confirmChange } from './Preview'
import { OwnAccess, Who } from './Who'

interface Grant {
  id: string
  granteeType: Member['type']
  granteeId: string
  granteeName: string
  permission: Level
  expiresAt: string | null
}

function CopyLink({ path }: { path: string }) {
  return (
    <Button icon={Link} onClick={attempt(() => copyText(location.origin + path))}>
      Copy the link
    </Button>
  )
}

export function ShareNote({ note, can, onClose }: { note: NoteHead; can: string[]; onClose: () => void }) {
  const [path, resource, mayShare] = [`/api/notes/${note.id}`, `note:${note.id}`, can.includes('share')]
  const grants = useAll<Grant>(mayShare && `${path}/permissions`)
  const levels: Level[] = can.includes('share_admin') ? ['read', 'write', 'admin'] : ['read', 'write']
  const giving: Giving = {
    verb: 'Share',
    roles: levels.map((level) => [level, levelNames[level]]),
    mayExpire: true,
    give: ({ type, id }, permission, expiresAt) => ({
      method: 'POST',
      path: `${path}/share`,
      body: { granteeType: type, granteeId: id, permission, expiresAt },
    }),
    take: ({ id }) => ({ method: 'DELETE', path: `${path}/permissions/${grants.data?.find((grant) => grant.granteeId === id)?.id}` }),
  }
  const asMember = (grant: Grant): Member => {
    return { id: grant.granteeId, type: grant.granteeType, username: grant.granteeName, role: grant.permission, expiresAt: grant.expiresAt }
  }
  const togglePrivacy = attempt(() => {
    const change = { method: 'PUT', path, body: { isPrivate: !note.isPrivate } }
    return note.isPrivate
      ? confirmChange(
          'End privacy?',
          'End privacy',
          change,
          'It will take its access from the place that it is in again. Its history goes with it.',
        )
      : confirmChange('Make it private?', 'Make private', change, 'Only you and those it is shared with directly will have it.')
  })

  return (
    <Dialog title={`${mayShare ? 'Share' : 'Access to'} “${note.title}”`} isWide onClose={onClose}>
      {mayShare ? (
        <>
          <AddHolder giving={giving} />
          <p className="muted">
            Its history is shared too, with any text that was removed.{' '}
            <PageLink href={`/notes/${note.id}/history`}>{can.includes('share_admin') ? 'Review or erase it' : 'Review it'}</PageLink>
          </p>
          <Loaded query={grants}>
            {(all) =>
              all.length > 0 && (
                <section aria-label="Shared directly">
                  <h3>Shared directly</h3>
                  <Holders members={all.map(asMember)} giving={giving} />
                </section>
              )
            }
          </Loaded>
          <Who resource={resource} />
        </>
      ) : (
        <OwnAccess resource={resource} permission={can.includes('write') ? 'write' : 'read'} />
      )}
      <div className="row">
        <CopyLink path={`/notes/${note.id}`} />
        {mayShare && (
          <Button icon={note.isPrivate ? LockOpen : Lock} onClick={togglePrivacy}>
            {note.isPrivate ? 'End privacy' : 'Make private'}
          </Button>
        )}
      </div>
    </Dialog>
  )
}

export function ShareNotebook({ notebook, mayManage, onClose }: { notebook: Notebook; mayManage: boolean; onClose: () => void }) {
  const [path, resource] = [`/api/notebooks/${notebook.id}`, `notebook:${notebook.id}`]
  const collaborators = useAll<Member>(mayManage && `${path}/collaborators`)
  const giving: Giving = {
    verb: 'Share',
    roles: ['VIEWER', 'EDITOR', 'OWNER'],
    mayExpire: true,
    give: (party, role, expiresAt) => ({ method: 'POST', path: `${path}/collaborators`, body: { ...partyBody(party), role, expiresAt } }),
    take: ({ id }) => ({ method: 'DELETE', path: `${path}/collaborators/${encodeURIComponent(id)}` }),
  }
  const setPublic = attempt((isPublic: boolean) => {
    const change = { method: 'PUT', path, body: { isPublic } }
    return isPublic
      ? confirmChange('Make it public?', 'Confirm', change, 'That takes in its notes and files, except the private ones.')
      : confirmChange('End public access?', 'Confirm', change)
  })

  return (
    <Dialog title={`${mayManage ? 'Share' : 'Access to'} “${notebook.title}”`} isWide onClose={onClose}>
      {mayManage ? (
        <>
          <AddHolder giving={giving} />
          <section aria-label="Collaborators">
            <h3>Collaborators</h3>
            <Loaded query={collaborators}>{(members) => <Holders members={members} giving={giving} />}</Loaded>
          </section>
          <Who resource={resource} />
          <Check
            label="Public"
            hint="Anyone with the link can read it."
            checked={notebook.isPublic}
            onChange={(event) => setPublic(event.target.checked)}
          />
        </>
      ) : (
        <OwnAccess resource={resource} permission="read" />
      )}
      <div className="row">
        <CopyLink path={`/notebooks/${notebook.id}`} />
      </div>
    </Dialog>
  )
}
