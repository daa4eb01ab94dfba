import { useEffect, useState } from 'react'
import { Route, Switch } from 'wouter'
import { get } from './api/client'
import { queries } from './api/queries'
import { keepSession, session } from './api/session'
import type { User } from './api/types'
import { FirstPassword } from './auth/FirstPassword'
import { Invitation } from './auth/Invitation'
import { ProviderAnswer } from './auth/provider'
import { SignIn } from './auth/SignIn'
import { forgetOthers } from './copy/forget'
import { Crash } from './shell/Crash'
import { SignedIn } from './shell/SignedIn'
import { Visitor } from './spaces/Visitor'
import { Questions, Toasts } from './ui/ask'
import { useStore } from './ui/store'

let shownUserId = session.get()?.user.id

// Before anything is drawn for the next user.
session.subscribe(() => {
  if (shownUserId !== session.get()?.user.id) queries.clear()
  shownUserId = session.get()?.user.id
})

export function App() {
  const user = useStore(session)?.user
  const [isKnown, setKnown] = useState(!!user)

  useEffect(() => {
    if (session.get()) return
    // A server in single-user mode answers without a token.
    get<User>('/api/auth/me')
      .then((user) => keepSession({ user }))
      .catch(() => {})
      .finally(() => setKnown(true))
  }, [])
  useEffect(() => void forgetOthers(user?.id), [user?.id])

  return (
    <Crash>
      {isKnown && (
        <Switch>
          <Route path="/signed-in" component={ProviderAnswer} />
          <Route path="/invite">
            <Invitation key={user?.id} user={user} />
          </Route>
          <Route>
            {user?.mustChangePassword && session.get()?.tokens ? <FirstPassword /> : user ? <SignedIn key={user.id} /> : <SignedOut />}
          </Route>
        </Switch>
      )}
      <Questions key={user?.id} />
      <Toasts />
    </Crash>
  )
}

function SignedOut() {
  return (
    <Switch>
      <Route path={/^\/(?<kind>note|notebook|workspace)s\/(?<id>[\w-]+)/}>
        {({ kind = '', id = '' }) => <Visitor kind={kind} id={id} />}
      </Route>
      <Route>
        <SignIn />
      </Route>
    </Switch>
  )
}
