import * as Icon from 'lucide-react'
import type { ReactNode } from 'react'
import { Link, useLocation } from 'wouter'
import { useEntitlements, useMe } from '../api/queries'
import { session } from '../api/session'
import { signOut } from '../auth/account'
import { useCopy } from '../copy/copy'
import { newNote } from '../notes/actions'
import { newNotebook, newWorkspace } from '../spaces/actions'
import { Avatar } from '../ui/Avatar'
import { IconButton } from '../ui/Button'
import { Menu } from '../ui/Menu'
import { attempt } from '../ui/toast'
import { useUnreadCount } from './Inbox'
import { mod, showShortcuts } from './shortcuts'
import { Tree } from './Tree'

export function Sidebar() {
  const copy = useCopy()
  const me = useMe()
  const may = useEntitlements()
  const unread = useUnreadCount()
  const [, navigate] = useLocation()

  return (
    <nav className="sidebar" aria-label="Main">
      <div className="sidebar-head">
        <Link href="/" className="brand">
          <img src="/icon.svg" alt="" width={22} height={22} />
          Ambit
        </Link>
        <IconButton label="New note" icon={Icon.SquarePen} onClick={attempt(() => newNote(copy, {}))} />
        <Menu
          label="Create"
          icon={Icon.Plus}
          items={[
            { label: 'New notebook', icon: Icon.Book, act: () => newNotebook(copy) },
            { label: 'New workspace', icon: Icon.Building2, act: newWorkspace },
          ]}
        />
      </div>
      <Entry path="/search" icon={Icon.Search} label="Search" end={<kbd aria-hidden>{mod} K</kbd>} />
      <Entry
        path="/inbox"
        icon={Icon.Inbox}
        label="Inbox"
        end={unread > 0 && <span className="badge accent">{unread > 99 ? '99+' : unread}</span>}
      />
      <Entry path="/tasks" icon={Icon.SquareKanban} label="Tasks" />
      <Entry path="/tags" icon={Icon.Tag} label="Tags" />
      <Tree />
      <Entry path="/trash" icon={Icon.Trash2} label="Trash" />
      <Menu
        label={`Account of ${me.username}`}
        items={[
          { label: 'Settings', icon: Icon.Settings, act: () => navigate('/settings') },
          { label: 'Groups', icon: Icon.Users, act: () => navigate('/groups') },
          may('users', 'read', 'supervised') && { label: 'Administration', icon: Icon.Shield, act: () => navigate('/admin') },
          { label: 'Keyboard shortcuts', icon: Icon.Keyboard, act: showShortcuts },
          session.get()?.tokens && {
            label: 'Sign out',
            icon: Icon.LogOut,
            act: () => signOut(copy).then(() => session.get() || navigate('/')),
          },
        ]}
      >
        <Avatar id={me.id} name={me.username} />
        <span>{me.username}</span>
        <Icon.ChevronsUpDown size={15} />
      </Menu>
    </nav>
  )
}

function Entry({ path, icon: Symbol, label, end }: { path: string; icon: Icon.LucideIcon; label: string; end?: ReactNode }) {
  const [location] = useLocation()
  return (
    <Link href={path} className="entry" aria-current={location.startsWith(path) ? 'page' : undefined}>
      <Symbol size={16} />
      <span>{label}</span>
      {end}
    </Link>
  )
}
