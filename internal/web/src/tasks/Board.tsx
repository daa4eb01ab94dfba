import { useState, type DragEvent } from 'react'
import { Link } from 'wouter'
import { usePeople } from '../api/queries'
import type { Task, TaskStatus } from '../api/types'
import { holds, useCopy, useView } from '../copy/copy'
import { edit } from '../copy/queue'
import { Avatar } from '../ui/Avatar'
import { Button } from '../ui/Button'
import { Options, type Option } from '../ui/Form'
import { Menu } from '../ui/Menu'
import { attempt } from '../ui/toast'
import { titled } from '../ui/words'
import { priorities, statuses } from './words'

const dragType = 'application/x-ambit-task'
const pageSize = 50

const byUrgency = (a: Task, b: Task) =>
  priorities.indexOf(a.priority) - priorities.indexOf(b.priority) || Date.parse(a.createdAt) - Date.parse(b.createdAt)

export function Board() {
  const { tasks } = useView()
  const { nameOf } = usePeople()
  const [assignee, setAssignee] = useState('anyone')
  const [words, setWords] = useState('')
  const all = [...tasks.values()]
  const assignees = [...new Set(all.map((task) => task.assignedTo ?? ''))].filter(Boolean).map((id): Option => [id, nameOf(id)])
  const shown = all.filter(
    (task) => [task.assignedTo ?? '', 'anyone'].includes(assignee) && task.title.toLowerCase().includes(words.toLowerCase()),
  )
  return (
    <>
      <div className="row filters">
        <input
          type="search"
          aria-label="Filter by title"
          placeholder="Filter by title"
          value={words}
          onChange={(event) => setWords(event.target.value)}
        />
        <select aria-label="Filter by assignee" value={assignee} onChange={(event) => setAssignee(event.target.value)}>
          <Options of={[['anyone', 'Anyone'], ['', 'Unassigned'], ...assignees]} />
        </select>
      </div>
      <div className="board">
        {statuses.map(([status, label]) => (
          <Column key={status} status={status} label={label} tasks={shown.filter((task) => task.status === status).sort(byUrgency)} />
        ))}
      </div>
    </>
  )
}

function Column({ status, label, tasks }: { status: TaskStatus; label: string; tasks: Task[] }) {
  const copy = useCopy()
  const [isTarget, setTarget] = useState(false)
  const [shown, setShown] = useState(pageSize)
  const onDragOver = (event: DragEvent) => {
    if (!event.dataTransfer.types.includes(dragType)) return
    event.preventDefault()
    setTarget(true)
  }
  const onDrop = attempt(async (event: DragEvent) => {
    const id = event.dataTransfer.getData(dragType)
    setTarget(false)
    if (!tasks.some((task) => task.id === id)) await edit(copy, 'tasks', id, { status })
  })
  return (
    <section
      className={`column ${isTarget ? 'target' : ''}`}
      aria-label={label}
      onDragOver={onDragOver}
      onDragLeave={() => setTarget(false)}
      onDrop={onDrop}
    >
      <h2>
        <span className={`dot ${status}`} />
        {label} <small>{tasks.length}</small>
      </h2>
      <ul>
        {tasks.slice(0, shown).map((task) => (
          <TaskCard key={task.id} task={task} />
        ))}
      </ul>
      {tasks.length > shown && <Button onClick={() => setShown(shown + pageSize)}>Show more</Button>}
    </section>
  )
}

function TaskCard({ task }: { task: Task }) {
  const copy = useCopy()
  const mayWrite = holds(useView(), task, 'write')
  const { nameOf } = usePeople()
  const moves = statuses
    .filter(([status]) => status !== task.status)
    .map(([status, label]) => ({ label: `Move to ${label}`, act: () => edit(copy, 'tasks', task.id, { status }) }))
  const take = task.assignedTo !== copy.userId && {
    label: 'Assign to me',
    act: () => edit(copy, 'tasks', task.id, { assignedTo: copy.userId }),
  }
  return (
    <li className="card task" draggable={mayWrite} onDragStart={(event) => event.dataTransfer.setData(dragType, task.id)}>
      <Link href={`/tasks/${task.id}`} draggable={false}>
        {task.title}
      </Link>
      {mayWrite && <Menu label={`Actions on ${task.title}`} items={[...moves, take]} />}
      <div className="row">
        <span className={`badge ${task.priority}`}>{titled(task.priority)}</span>
        {task.assignedTo && (
          <span className="assignee">
            <Avatar id={task.assignedTo} name={nameOf(task.assignedTo)} />
            <bdi>{nameOf(task.assignedTo)}</bdi>
          </span>
        )}
      </div>
    </li>
  )
}
