import { Plus } from 'lucide-react'
import { useState } from 'react'
import { useLocation } from 'wouter'
import { useEntitlements } from '../api/queries'
import { useView } from '../copy/copy'
import { Button } from '../ui/Button'
import { Page } from '../ui/Page'
import { Analytics } from './Analytics'
import { Board } from './Board'
import { TaskDialog } from './TaskDialog'

export function Tasks({ openId = '', showsAnalytics }: { openId?: string; showsAnalytics?: boolean }) {
  const [, navigate] = useLocation()
  const [isCreating, setCreating] = useState(false)
  const open = useView().tasks.get(openId)
  // Offline nobody can say, and a refused task comes back to its writer.
  const mayCreate = useEntitlements()('tasks', 'create') ?? true
  const create = mayCreate && (
    <Button look="primary" icon={Plus} onClick={() => setCreating(true)}>
      New task
    </Button>
  )
  return (
    <Page
      title="Tasks"
      isWide
      actions={create}
      tabs={[
        ['/tasks', 'Board'],
        ['/tasks/analytics', 'Analytics'],
      ]}
    >
      {showsAnalytics ? <Analytics /> : <Board />}
      {isCreating && <TaskDialog onClose={() => setCreating(false)} />}
      {open && <TaskDialog key={open.id} task={open} onClose={() => navigate('/tasks')} />}
    </Page>
  )
}
