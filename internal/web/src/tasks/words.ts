import type { Priority, TaskStatus } from '../api/types'

export const statuses: [TaskStatus, string][] = [
  ['todo', 'To do'],
  ['in-progress', 'In progress'],
  ['done', 'Done'],
  ['invalid', 'Invalid'],
]

export const priorities: Priority[] = ['high', 'medium', 'low']
