import type { UseInfiniteQueryResult, UseQueryResult } from '@tanstack/react-query'
import { SearchX, type LucideIcon } from 'lucide-react'
import { useEffect, type ReactNode } from 'react'
import { Link, useLocation } from 'wouter'
import { isRefusal } from '../api/client'
import { Button } from './Button'
import { messageOf } from './toast'

export function useTitle(title: string) {
  useEffect(() => {
    document.title = `${title} · Ambit`
  }, [title])
}

interface PageProps {
  title: string
  about?: ReactNode
  actions?: ReactNode
  tabs?: ([path: string, label: string] | false | undefined)[]
  isWide?: boolean
  children: ReactNode
}

export function Page({ title, about, actions, tabs = [], isWide, children }: PageProps) {
  const [location] = useLocation()
  const shown = tabs.filter((tab) => !!tab)
  useTitle(title)
  return (
    <div className={`page ${isWide ? 'wide' : ''}`}>
      <div className="page-head">
        <div>
          <h1 dir="auto">{title}</h1>
          {about && <p className="muted">{about}</p>}
        </div>
        <div className="row">{actions}</div>
      </div>
      {shown.length > 1 && (
        <nav className="tabs" aria-label="Sections">
          {shown.map(([path, label]) => (
            <Link key={path} href={path} aria-current={path === location ? 'page' : undefined}>
              {label}
            </Link>
          ))}
        </nav>
      )}
      {children}
    </div>
  )
}

export function Section({ title, about, actions, children }: Pick<PageProps, 'title' | 'about' | 'actions'> & { children?: ReactNode }) {
  return (
    <section className="section">
      <div className="section-head">
        <div>
          <h2>{title}</h2>
          {about && <p className="muted">{about}</p>}
        </div>
        {actions}
      </div>
      {children}
    </section>
  )
}

export function Empty({ icon: Icon, children }: { icon: LucideIcon; children: ReactNode }) {
  return (
    <div className="empty">
      <Icon size={28} strokeWidth={1.5} />
      {children}
    </div>
  )
}

export function Missing({ children }: { children?: ReactNode }) {
  return (
    <Page title="Not here">
      <Empty icon={SearchX}>
        <p>This does not exist, or you have no access to it.</p>
        {children}
      </Empty>
    </Page>
  )
}

export function Loading() {
  return (
    <p className="loading" role="status">
      Loading…
    </p>
  )
}

/** Shows an answer. After a refusal the earlier one is not shown, but it stays while the server is out of reach. */
export function Loaded<T>({ query, children }: { query: UseQueryResult<T> | UseInfiniteQueryResult<T>; children: (data: T) => ReactNode }) {
  if (query.error && (query.data === undefined || isRefusal(query.error))) return <p className="notice">{messageOf(query.error)}</p>
  if (query.data === undefined) return <Loading />
  return (
    <>
      {children(query.data)}
      {'hasNextPage' in query && query.hasNextPage && (
        <div className="more">
          <Button onClick={() => void query.fetchNextPage()}>Show more</Button>
        </div>
      )}
    </>
  )
}

interface RowProps {
  lead?: ReactNode
  title: ReactNode
  href?: string
  detail?: ReactNode
  children?: ReactNode
}

/** One item of a `ul.rows`. */
export function Row({ lead, title, href, detail, children }: RowProps) {
  return (
    <li>
      {lead}
      <div className="row-text">
        <div className="row-title">{href ? <Link href={href}>{title}</Link> : title}</div>
        {detail && <div className="row-detail">{detail}</div>}
      </div>
      {children && <div className="row-end">{children}</div>}
    </li>
  )
}
