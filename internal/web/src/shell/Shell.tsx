import { CloudOff, Menu, Search, TriangleAlert } from 'lucide-react'
import { useEffect, useRef, useState } from 'react'
import { Link, useLocation } from 'wouter'
import { useCopy, useView } from '../copy/copy'
import { IconButton } from '../ui/Button'
import { useStore } from '../ui/store'
import { count } from '../ui/words'
import { Crash } from './Crash'
import { Screens } from './Screens'
import { useShortcuts } from './shortcuts'
import { Sidebar } from './Sidebar'

export function Shell() {
  const [location, navigate] = useLocation()
  const [isDrawerOpen, setDrawerOpen] = useState(false)
  const main = useRef<HTMLElement>(null)
  useShortcuts()
  useEffect(() => {
    setDrawerOpen(false)
    main.current?.scrollTo(0, 0)
  }, [location])

  return (
    <div className={`shell ${isDrawerOpen ? 'drawer-open' : ''}`} onKeyDown={(event) => event.key === 'Escape' && setDrawerOpen(false)}>
      <button className="skip" onClick={() => main.current?.focus()}>
        Skip to the content
      </button>
      <header className="phone-bar">
        <IconButton label="Menu" icon={Menu} aria-expanded={isDrawerOpen} onClick={() => setDrawerOpen(!isDrawerOpen)} />
        <Link href="/">Ambit</Link>
        <IconButton label="Search" icon={Search} onClick={() => navigate('/search')} />
      </header>
      <Sidebar />
      <div className="scrim" onClick={() => setDrawerOpen(false)} />
      <div className="stage">
        <Banners />
        <main ref={main} tabIndex={-1}>
          <Crash place={location}>
            <Screens />
          </Crash>
        </main>
      </div>
    </div>
  )
}

function Banners() {
  const isOnline = useStore(useCopy().isOnline)
  const { queue, returned } = useView()
  const [location] = useLocation()
  return (
    <div className="banners" role="status">
      {!isOnline && (
        <p className="banner">
          <CloudOff size={15} />
          Offline. {queue.length ? `${count(queue.length, 'edit')} will be sent` : 'Your edits will be sent'} when the server is back.
        </p>
      )}
      {returned.length > 0 && location !== '/unsaved' && (
        <p className="banner warning">
          <TriangleAlert size={15} />
          {count(returned.length, 'edit')} could not be saved. <Link href="/unsaved">Review</Link>
        </p>
      )}
    </div>
  )
}
