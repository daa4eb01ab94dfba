import { expect, test, vi } from 'vitest'
import { WebsocketProvider } from 'y-websocket'
import * as Y from 'yjs'
import manual from '../../../../docs/api/live.md?raw'

test.each([
  [4429, 2],
  [4503, 2],
  [4404, 1],
])('after the close code %i, the client in the manual has connected %i times', (code, attempts) => {
  const sockets: { onclose?: (event: object) => void }[] = []
  vi.useFakeTimers()
  vi.stubGlobal(
    'WebSocket',
    class {
      onclose = undefined
      constructor() {
        sockets.push(this)
      }
      close() {}
    },
  )
  const example = /```js\n(.*?)```/s.exec(manual)?.[1]
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- the example is what is tested
  const run = new Function('Y', 'WebsocketProvider', 'noteId', 'token', `${example}; return provider`)
  const provider = (run as (...names: unknown[]) => WebsocketProvider)(Y, WebsocketProvider, 'a', 'b')

  sockets[0]?.onclose?.({ code, reason: '' })
  vi.advanceTimersByTime(5000)
  expect(sockets).toHaveLength(attempts)
  provider.destroy()
})
