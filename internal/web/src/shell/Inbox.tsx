import { useQuery } from '@tanstack/react-query'
import { Check, Inbox as InboxIcon } from 'lucide-react'
import { Link } from 'wouter'
import { api, get } from '../api/client'
import { askAgain, usePages } from '../api/queries'
import type { List } from '../api/types'
import { Avatar } from '../ui/Avatar'
import { Button, IconButton } from '../ui/Button'
import { Empty, Loaded, Page, Row } from '../ui/Page'
import { attempt } from '../ui/toast'
import { pathOf, When } from '../ui/words'

interface Notification {
  id: string
  type: 'share' | 'assignment' | 'watched_task'
  resource: string
  title: string
  actorId: string | null
  actorName: string | null
  createdAt: string
  readAt: string | null
}

const deeds = { share: 'shared this with you', assignment: 'assigned this to you', watched_task: 'changed this task' }

export function useUnreadCount(): number {
  const queryFn = () => get<List<Notification>>('/api/notifications?unread=true&limit=100')
  return useQuery({ queryKey: ['unread', '/api/notifications'], queryFn }).data?.items.length ?? 0
}

const markRead = attempt(async (...notifications: Notification[]) => {
  for (const { id, readAt } of notifications) if (!readAt) await api('POST', `/api/notifications/${id}/read`)
  await askAgain()
})

export function Inbox() {
  const inbox = usePages<Notification>('/api/notifications')
  const unread = inbox.data?.filter((item) => !item.readAt) ?? []
  return (
    <Page title="Inbox" actions={unread.length > 0 && <Button onClick={() => markRead(...unread)}>Mark all as read</Button>}>
      <Loaded query={inbox}>
        {(items) =>
          items.length ? (
            <ul className="rows">
              {items.map((item) => (
                <Row
                  key={item.id}
                  lead={<Avatar id={item.actorId ?? ''} name={item.actorName ?? '?'} />}
                  title={
                    <Link href={pathOf(item.resource)} onClick={() => markRead(item)}>
                      {item.title}
                    </Link>
                  }
                  detail={
                    <>
                      {item.actorName ?? 'Somebody'} {deeds[item.type]} · <When time={item.createdAt} />
                    </>
                  }
                >
                  {!item.readAt && <span className="badge accent">New</span>}
                  {!item.readAt && <IconButton label="Mark as read" icon={Check} onClick={() => markRead(item)} />}
                </Row>
              ))}
            </ul>
          ) : (
            <Empty icon={InboxIcon}>
              <p>Shares, assignments and changes to tasks that you watch arrive here.</p>
            </Empty>
          )
        }
      </Loaded>
    </Page>
  )
}
