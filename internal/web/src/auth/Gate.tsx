import type { ReactNode } from 'react'
import { useTitle } from '../ui/Page'

/** The frame of the screens before the app. */
export function Gate({ title, about, children }: { title: string; about?: string; children: ReactNode }) {
  useTitle(title)
  return (
    <main className="gate">
      <div>
        <img src="/icon.svg" alt="" width={44} height={44} />
        <h1>{title}</h1>
        {about && <p className="muted">{about}</p>}
        {children}
      </div>
    </main>
  )
}
