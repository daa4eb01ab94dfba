import { X } from 'lucide-react'
import { useState } from 'react'
import { api } from '../api/client'
import { useAll, usePeople } from '../api/queries'
import type { Group, Priority, Task, TaskStatus } from '../api/types'
import { holds, useCopy, useView } from '../copy/copy'
import { create, edit } from '../copy/queue'
import { ask } from '../ui/ask'
import { Button } from '../ui/Button'
import { changedFields } from '../ui/changes'
import { Dialog } from '../ui/Dialog'
import { Choice, Field, Form, LongField, type Option, type Values } from '../ui/Form'
import { When } from '../ui/words'
import { priorities, statuses } from './words'

const fieldsOf = (form: Values) => ({
  title: form.text('title'),
  description: form.text('description'),
  status: form.text('status') as TaskStatus,
  priority: (form.text('priority') || undefined) as Priority | undefined,
  assignedTo: form.text('assignedTo') || null,
  teamId: form.text('teamId') || null,
  collaborators: form.all('collaborators'),
  watchers: form.all('watchers'),
})

/** Options arrive late or, offline, never. The present value is among them from the start, so that saving keeps it. */
function including(present: string | null | undefined, label: string, options: [string, string][]): Option[] {
  return present ? [[present, options.find(([id]) => id === present)?.[1] ?? label], ...options.filter(([id]) => id !== present)] : options
}

export function TaskDialog({ task, onClose }: { task?: Task; onClose: () => void }) {
  const copy = useCopy()
  const view = useView()
  const { people, nameOf } = usePeople()
  const teams = useAll<Group>('/api/groups?mine=true').data ?? []
  const [opened] = useState(task)
  const mayWrite = !task || holds(view, task, 'write')
  const persons = people.map(({ id, username }): [string, string] => [id, username])

  async function save(form: Values) {
    const fields = fieldsOf(form)
    const changed = changedFields(fields, opened)
    if (!opened) await create(copy, 'tasks', { ...changed, title: fields.title })
    else if (Object.keys(changed).length) await edit(copy, 'tasks', opened.id, changed, { version: opened.version })
    onClose()
  }

  const remove = (id: string) =>
    ask({
      title: 'Delete the task?',
      body: 'Tasks have no trash.',
      confirm: 'Delete',
      isDangerous: true,
      act: () => api('DELETE', `/api/tasks/${id}`).then(onClose),
    })
  const beside = task && task.version > 0 && holds(view, task, 'delete') && <Button onClick={() => void remove(task.id)}>Delete</Button>

  return (
    <Dialog title={task ? 'Task' : 'New task'} isWide onClose={onClose}>
      <Form confirm={mayWrite ? (task ? 'Save' : 'Create') : undefined} beside={beside} act={save}>
        {task && (
          <p className="muted">
            {!mayWrite && <span className="badge">Read only</span>} Created by {nameOf(task.createdBy)}, <When time={task.createdAt} />
          </p>
        )}
        <fieldset disabled={!mayWrite}>
          <Field label="Title" name="title" defaultValue={opened?.title} maxLength={1000} required />
          <LongField label="Description" name="description" defaultValue={opened?.description} maxLength={20000} rows={4} />
          <div className="pair">
            <Choice label="Status" name="status" options={statuses} defaultValue={opened?.status} />
            <Choice
              label="Priority"
              name="priority"
              options={opened ? priorities : [['', 'Default'], ...priorities]}
              defaultValue={opened?.priority}
            />
            <Choice
              label="Assignee"
              name="assignedTo"
              options={[['', 'Nobody'], ...including(opened?.assignedTo, 'The present assignee', persons)]}
              defaultValue={opened?.assignedTo ?? ''}
            />
            <Choice
              label="Team"
              name="teamId"
              options={[
                ['', 'None'],
                ...including(
                  opened?.teamId,
                  'The present team',
                  teams.map(({ id, groupName }) => [id, groupName]),
                ),
              ]}
              defaultValue={opened?.teamId ?? ''}
            />
            <People label="Collaborators" name="collaborators" initial={opened?.collaborators} />
            <People label="Watchers" name="watchers" initial={opened?.watchers} />
          </div>
        </fieldset>
      </Form>
    </Dialog>
  )
}

function People({ label, name, initial = [] }: { label: string; name: string; initial?: string[] }) {
  const { people, nameOf } = usePeople()
  const [ids, setIds] = useState(initial)
  const others = people.filter(({ id }) => !ids.includes(id)).map(({ id, username }): Option => [id, username])
  return (
    <div className="people">
      <Choice label={label} options={[['', 'Add…'], ...others]} value="" onChange={(event) => setIds([...ids, event.target.value])} />
      <div className="row">
        {ids.map((id) => (
          <span key={id} className="tag">
            <input type="hidden" name={name} value={id} />
            {nameOf(id)}
            <button type="button" aria-label={`Remove ${nameOf(id)}`} onClick={() => setIds(ids.filter((other) => other !== id))}>
              <X size={12} />
            </button>
          </span>
        ))}
      </div>
    </div>
  )
}
