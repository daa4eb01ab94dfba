import { Route, Switch } from 'wouter'
import { Administration } from '../admin/Administration'
import { GroupPage, Groups } from '../admin/Groups'
import { History } from '../notes/History'
import { Home } from '../notes/Home'
import { NotePage } from '../notes/NotePage'
import { SearchPage } from '../notes/Search'
import { Tags } from '../notes/Tags'
import { Trash } from '../notes/Trash'
import { Unsaved } from '../notes/Unsaved'
import { Settings } from '../settings/Settings'
import { NotebookPage } from '../spaces/NotebookPage'
import { WorkspacePage } from '../spaces/WorkspacePage'
import { Tasks } from '../tasks/Tasks'
import { Missing } from '../ui/Page'
import { Inbox } from './Inbox'

export function Screens() {
  return (
    <Switch>
      <Route path="/" component={Home} />
      <Route path="/search" component={SearchPage} />
      <Route path="/inbox" component={Inbox} />
      <Route path="/tags" component={Tags} />
      <Route path="/trash" component={Trash} />
      <Route path="/unsaved" component={Unsaved} />
      <Route path="/groups" component={Groups} />
      <Route path="/groups/:id">{({ id }) => <GroupPage key={id} id={id} />}</Route>
      <Route path="/notes/:id">{({ id }) => <NotePage key={id} id={id} />}</Route>
      <Route path="/notes/:id/history">{({ id }) => <History key={id} id={id} />}</Route>
      <Route path="/notebooks/:id/:tab?">{({ id, tab }) => <NotebookPage key={id} id={id} tab={tab} />}</Route>
      <Route path="/workspaces/:id/:tab?">{({ id, tab }) => <WorkspacePage key={id} id={id} tab={tab} />}</Route>
      <Route path="/tasks/analytics">
        <Tasks showsAnalytics />
      </Route>
      <Route path="/tasks/:id?">{({ id }) => <Tasks openId={id} />}</Route>
      <Route path="/settings/:tab?">{({ tab }) => <Settings tab={tab} />}</Route>
      <Route path="/admin/:tab?">{({ tab }) => <Administration tab={tab} />}</Route>
      <Route>
        <Missing />
      </Route>
    </Switch>
  )
}
