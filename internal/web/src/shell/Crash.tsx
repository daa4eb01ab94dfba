import { Component, type ReactNode } from 'react'
import { Button } from '../ui/Button'
import { messageOf } from '../ui/toast'

export function Failure({ error }: { error: unknown }) {
  return (
    <div className="empty" role="alert">
      <h1>Something went wrong</h1>
      <p>{messageOf(error)}</p>
      <Button onClick={() => location.reload()}>Reload</Button>
    </div>
  )
}

/** Shows what went wrong in place of a blank screen, until `place` changes. */
export class Crash extends Component<{ children: ReactNode; place?: string }, { error?: unknown }> {
  state: { error?: unknown } = {}

  static getDerivedStateFromError = (error: unknown) => ({ error })

  componentDidUpdate(before: { place?: string }) {
    if (this.state.error && before.place !== this.props.place) this.setState({ error: undefined })
  }

  render() {
    return this.state.error ? <Failure error={this.state.error} /> : this.props.children
  }
}
