import { get } from '../api/client'
import { askAgain, askAgainAbout } from '../api/queries'
import { keepUser } from '../api/session'
import type { User } from '../api/types'
import { deliverDrafts } from '../live/deliver'
import type { Copy } from './copy'
import { pull } from './pull'
import { push } from './queue'
import { refreshRights } from './rights'

const longestWait = 25
const pushDelay = 600
const draftPause = 3000
/** While others type, each keystroke ends a waiting pull. */
const pullPause = 400
/** A browser has six connections to a server, so a tab that nobody looks at holds none open. */
const hiddenPause = 60_000
const longestRetry = 15_000

/** Sleeps until the time is up or it is woken. */
class Alarm {
  wake = () => {}

  sleep(duration: number) {
    return new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, duration)
      this.wake = () => resolve(clearTimeout(timer))
    })
  }
}

/** Keeps a copy in step with the server until `stop`. */
export function keepInStep(copy: Copy, stop: AbortSignal) {
  const [pulling, pushing] = [new Alarm(), new Alarm()]
  let interrupt = new AbortController()
  const lookNow = () => {
    interrupt.abort()
    pulling.wake()
  }
  copy.onNudge = () => pushing.wake()
  addEventListener('online', lookNow, { signal: stop })
  addEventListener('offline', lookNow, { signal: stop })
  document.addEventListener('visibilitychange', lookNow, { signal: stop })
  stop.addEventListener('abort', () => [lookNow(), pushing.wake()])

  async function keepPulling() {
    let accessVersion = ''
    for (let failures = 0, mayWait = false; !stop.aborted;) {
      interrupt = new AbortController()
      try {
        const news = await pull(copy, mayWait && !document.hidden ? longestWait : 0, interrupt.signal)
        const wasAway = !copy.isOnline.get()
        copy.isOnline.set(true)
        pushing.wake()
        if (wasAway || (accessVersion && accessVersion !== news.accessVersion)) void askAgain()
        else if (news.kinds.has('tasks')) void askAgainAbout('/api/notifications', '/api/analytics')
        if (news.kinds.has('notes') || news.kinds.has('notebooks')) void askAgainAbout('/canvas', '/api/trash', '/revisions')
        if (news.kinds.has('notebooks') || news.kinds.has('workspaces')) void askAgainAbout('/api/access/visitors')
        await refreshRights(copy, news.accessVersion)
        if (accessVersion !== news.accessVersion) keepUser(await get<User>('/api/auth/me'))
        accessVersion = news.accessVersion
        failures = 0
      } catch {
        if (!interrupt.signal.aborted) failures++
        if (!interrupt.signal.aborted) copy.isOnline.set(false)
      }
      mayWait = failures === 0 && !interrupt.signal.aborted
      if (interrupt.signal.aborted) continue
      await pulling.sleep(failures ? Math.min(500 * 2 ** failures, longestRetry) : document.hidden ? hiddenPause : pullPause)
    }
  }

  async function keepPushing() {
    const hasWork = () => copy.view.get().queue.length > 0 && copy.isOnline.get() && !stop.aborted
    while (!stop.aborted) {
      try {
        if (copy.isOnline.get()) await deliverDrafts(copy, stop)
        if (!hasWork()) await pushing.sleep(draftPause)
        if (hasWork()) await new Promise((resolve) => setTimeout(resolve, pushDelay))
        if (hasWork()) await push(copy)
      } catch {
        // The queue is as it was, and the pull reports whether the server is away.
        await pushing.sleep(draftPause)
      }
    }
  }

  void keepPulling()
  void keepPushing()
}
