import { useEffect, useState } from 'react'
import { useMe } from '../api/queries'
import { Copy, CopyContext } from '../copy/copy'
import { openDatabase } from '../copy/database'
import { keepInStep } from '../copy/engine'
import { Failure } from './Crash'
import { Shell } from './Shell'

/** Opens the user's copy, and keeps it in step for as long as they are signed in. */
export function SignedIn() {
  const { id } = useMe()
  const [copy, setCopy] = useState<Copy>()
  const [error, setError] = useState<unknown>()

  useEffect(() => {
    const stop = new AbortController()
    async function start() {
      const opened = new Copy(await openDatabase(id), id)
      await opened.read({ entities: 'all', rights: true })
      if (stop.signal.aborted) return opened.close()
      // An open note has its last keystrokes to store.
      stop.signal.addEventListener('abort', () => setTimeout(() => opened.close(), 1000))
      keepInStep(opened, stop.signal)
      setCopy(opened)
    }
    start().catch(setError)
    return () => stop.abort()
  }, [id])

  if (error) return <Failure error={error} />
  return (
    copy && (
      <CopyContext value={copy}>
        <Shell />
      </CopyContext>
    )
  )
}
