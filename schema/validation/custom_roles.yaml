# What each capability of a custom role gives, and what lowers it.
relationships: |-
  notebook:book#workspace@workspace:team
  note:other#parent@notebook:book
  notebook:closed#workspace@workspace:team
  note:closed#parent@notebook:closed
  note:lowered#parent@note:other
  note:private#guardian@note:other
  workspace:team#viewer@user:drafter
  workspace:team#custom_create@user:drafter
  workspace:team#custom_edit_own@user:drafter
  note:of_drafter#parent@note:other
  note:of_drafter#author@user:drafter
  notebook:closed#viewer@user:drafter
  note:lowered#reader@user:drafter
  workspace:team#viewer@user:proofreader
  workspace:team#custom_edit_any@user:proofreader
  note:of_proofreader#parent@note:other
  note:of_proofreader#author@user:proofreader
  notebook:closed#viewer@user:proofreader
  note:lowered#reader@user:proofreader
  workspace:team#viewer@user:janitor
  workspace:team#custom_delete_any@user:janitor
  note:of_janitor#parent@note:other
  note:of_janitor#author@user:janitor
  notebook:closed#viewer@user:janitor
  note:lowered#reader@user:janitor
  workspace:team#viewer@user:retractor
  workspace:team#custom_delete_own@user:retractor
  note:of_retractor#parent@note:other
  note:of_retractor#author@user:retractor
  notebook:closed#viewer@user:retractor
  note:lowered#reader@user:retractor
assertions:
  assertTrue:
    - note:of_drafter#read@user:drafter
    - note:of_drafter#write@user:drafter
    - note:of_drafter#add_child@user:drafter
    - note:other#read@user:drafter
    - note:other#add_child@user:drafter
    - note:closed#read@user:drafter
    - note:lowered#read@user:drafter
    - note:of_proofreader#read@user:proofreader
    - note:of_proofreader#write@user:proofreader
    - note:other#read@user:proofreader
    - note:other#write@user:proofreader
    - note:closed#read@user:proofreader
    - note:lowered#read@user:proofreader
    - note:of_janitor#read@user:janitor
    - note:of_janitor#delete@user:janitor
    - note:other#read@user:janitor
    - note:other#delete@user:janitor
    - note:closed#read@user:janitor
    - note:lowered#read@user:janitor
    - note:of_retractor#read@user:retractor
    - note:of_retractor#delete@user:retractor
    - note:other#read@user:retractor
    - note:closed#read@user:retractor
    - note:lowered#read@user:retractor
  assertFalse:
    - note:of_drafter#delete@user:drafter
    - note:of_drafter#share@user:drafter
    - note:other#write@user:drafter
    - note:other#delete@user:drafter
    - note:other#share@user:drafter
    - note:closed#write@user:drafter
    - note:closed#add_child@user:drafter
    - note:closed#delete@user:drafter
    - note:closed#share@user:drafter
    - note:lowered#write@user:drafter
    - note:lowered#add_child@user:drafter
    - note:lowered#delete@user:drafter
    - note:lowered#share@user:drafter
    - note:private#read@user:drafter
    - note:private#delete@user:drafter
    - note:of_proofreader#add_child@user:proofreader
    - note:of_proofreader#delete@user:proofreader
    - note:of_proofreader#share@user:proofreader
    - note:other#add_child@user:proofreader
    - note:other#delete@user:proofreader
    - note:other#share@user:proofreader
    - note:closed#write@user:proofreader
    - note:closed#add_child@user:proofreader
    - note:closed#delete@user:proofreader
    - note:closed#share@user:proofreader
    - note:lowered#write@user:proofreader
    - note:lowered#add_child@user:proofreader
    - note:lowered#delete@user:proofreader
    - note:lowered#share@user:proofreader
    - note:private#read@user:proofreader
    - note:private#delete@user:proofreader
    - note:of_janitor#write@user:janitor
    - note:of_janitor#add_child@user:janitor
    - note:of_janitor#share@user:janitor
    - note:other#write@user:janitor
    - note:other#add_child@user:janitor
    - note:other#share@user:janitor
    - note:closed#write@user:janitor
    - note:closed#add_child@user:janitor
    - note:closed#delete@user:janitor
    - note:closed#share@user:janitor
    - note:lowered#write@user:janitor
    - note:lowered#add_child@user:janitor
    - note:lowered#delete@user:janitor
    - note:lowered#share@user:janitor
    - note:private#read@user:janitor
    - note:private#delete@user:janitor
    - note:of_retractor#write@user:retractor
    - note:of_retractor#add_child@user:retractor
    - note:of_retractor#share@user:retractor
    - note:other#write@user:retractor
    - note:other#add_child@user:retractor
    - note:other#delete@user:retractor
    - note:other#share@user:retractor
    - note:closed#write@user:retractor
    - note:closed#add_child@user:retractor
    - note:closed#delete@user:retractor
    - note:closed#share@user:retractor
    - note:lowered#write@user:retractor
    - note:lowered#add_child@user:retractor
    - note:lowered#delete@user:retractor
    - note:lowered#share@user:retractor
    - note:private#read@user:retractor
    - note:private#delete@user:retractor

# A copy of ambit.zed. Refresh it with: make schema
schema: |-
  use expiration

  definition user {}

  /** A caller who has not signed in. */
  definition anonymous {}

  /** The server itself. Its roles govern accounts, groups and tasks; none of them opens a note. */
  definition instance {
  	relation admin: user
  	relation manager: user
  	relation developer: user
  	relation user: user
  	relation viewer: user

  	permission administer = admin
  	permission supervise = admin + manager
  	permission work = supervise + developer + user
  	permission use = work + viewer

  	permission create_task = work
  	permission read_automation = use
  	permission manage_automation = supervise
  }

  /** A user's account, as a thing that people read and change. */
  definition account {
  	relation instance: instance
  	/** Present while the holder is a developer, a user or a viewer. */
  	relation supervisor: instance
  	relation holder: user

  	permission administer = instance->administer
  	permission supervise = administer + supervisor->supervise
  	permission edit_profile = holder + supervise
  	permission view = holder + supervise
  }

  definition group {
  	/** Absent on "All Users", as is a creator, so that nobody manages it. */
  	relation instance: instance
  	relation creator: user
  	relation member: user | group#member

  	permission manage = creator + instance->administer
  	/** Who can put people in it alone: its creator, and the creator of any group inside it. */
  	// spicedb-ignore-warning: arrow-walks-subject-relation
  	permission control = creator + member->control
  }

  /** A user's personal space: the parent of notes created outside any notebook or workspace. */
  definition home {
  	relation owner: user

  	permission manage = owner
  	permission moderate = owner
  	permission add_child = owner
  	permission read = owner
  	permission view = owner
  }

  definition workspace {
  	relation owner: user
  	relation admin: user | group#member
  	relation moderator: user | group#member
  	relation editor: user | group#member
  	relation participant: user | group#member
  	relation viewer: user | group#member
  	relation visitor: user:* | anonymous:*
  	/** Present when those who join become participants, not viewers. */
  	relation welcome: user:*
  	/** What an admin did to a user, which joining must not undo. */
  	relation removed: user
  	relation made_viewer: user
  	/** A custom role is the highest role above that it covers, and these for the rest of its capabilities. */
  	relation custom_create: user | group#member
  	relation custom_edit_own: user | group#member
  	relation custom_delete_own: user | group#member
  	relation custom_edit_any: user | group#member
  	relation custom_delete_any: user | group#member

  	permission hand_over = owner
  	permission manage = owner + admin
  	permission moderate = manage + moderator
  	permission edit = moderate + editor + custom_edit_any
  	permission contribute = moderate + editor + participant
  	permission add_child = contribute + custom_create
  	permission read = contribute + viewer
  	permission visit = visitor
  	permission view = read + visit
  	permission delete = manage
  	permission restore = manage
  	permission join = visitor - removed
  	permission join_as_participant = (join & welcome) - made_viewer

  	// The capabilities that the API shows, beside read and manage.
  	permission create = add_child
  	permission edit_own = contribute + edit + custom_edit_own
  	permission delete_own = contribute + custom_delete_own + custom_delete_any
  	permission edit_any = edit
  	permission delete_any = moderate + custom_delete_any
  }

  definition notebook {
  	relation workspace: workspace
  	relation owner: user
  	relation editor: user | user with expiration
  	relation viewer: user | user with expiration
  	relation group_editor: group#member | group#member with expiration
  	relation group_viewer: group#member | group#member with expiration
  	relation visitor: user:* | anonymous:*

  	permission manage = owner + workspace->manage
  	permission moderate = owner + workspace->moderate
  	permission edit = editor + ((group_editor + workspace->edit) - viewer)
  	permission contribute = editor + ((group_editor + workspace->contribute) - viewer)
  	// spicedb-ignore-warning: arrow-references-relation
  	permission custom_create = workspace->custom_create - viewer
  	// spicedb-ignore-warning: arrow-references-relation
  	permission custom_edit_own = workspace->custom_edit_own - viewer
  	// spicedb-ignore-warning: arrow-references-relation
  	permission custom_delete_own = workspace->custom_delete_own - viewer
  	// spicedb-ignore-warning: arrow-references-relation
  	permission custom_delete_any = workspace->custom_delete_any - (editor + viewer)
  	permission add_child = moderate + contribute + custom_create
  	permission enter = owner + editor + viewer + group_editor + group_viewer
  	permission read = enter + workspace->read
  	permission visit = visitor + workspace->visit
  	permission view = read + visit
  	permission delete = manage
  	permission restore = manage

  	// The capabilities that the API shows.
  	permission view_notebooks = view
  	// spicedb-ignore-warning: relation-name-references-parent
  	permission create_notebook = workspace->add_child
  	permission edit_own_notes = edit_any_notes + contribute + custom_edit_own
  	permission edit_any_notes = moderate + edit
  	permission manage_notebooks = manage

  	permission delete_own = moderate + contribute + custom_delete_own
  	permission delete_any = moderate + custom_delete_any
  }

  definition note {
  	/** Absent on a private note, so that reading never needs an exclusion. */
  	relation parent: home | workspace | notebook | note
  	/** Set on a private note: its managers may delete and restore it, but not read it. */
  	relation guardian: home | workspace | notebook | note
  	relation author: user

  	relation admin: user | user with expiration
  	relation writer: user | user with expiration
  	relation reader: user | user with expiration
  	relation group_admin: group#member | group#member with expiration
  	relation group_writer: group#member | group#member with expiration
  	relation group_reader: group#member | group#member with expiration

  	// What flows down the tree. A direct grant replaces what groups and parents give.
  	permission manage = parent->manage
  	permission moderate = parent->moderate
  	permission administer = admin + ((group_admin + parent->administer) - (writer + reader))
  	permission edit = admin + writer + ((group_admin + group_writer + parent->edit) - reader)
  	permission contribute = admin + writer + ((group_admin + group_writer + parent->contribute) - reader)
  	// spicedb-ignore-warning: arrow-references-relation
  	permission custom_create = parent->custom_create - reader
  	// spicedb-ignore-warning: arrow-references-relation
  	permission custom_edit_own = parent->custom_edit_own - reader
  	// spicedb-ignore-warning: arrow-references-relation
  	permission custom_delete_own = parent->custom_delete_own - reader
  	// spicedb-ignore-warning: arrow-references-relation
  	permission custom_delete_any = parent->custom_delete_any - (writer + reader)
  	permission visit = parent->visit
  	permission guard = guardian->manage + guardian->guard + parent->guard
  	permission own = author & (moderate + contribute)
  	permission edit_own = moderate + edit + contribute + custom_edit_own
  	permission delete_own = moderate + contribute + custom_delete_own
  	permission delete_any = moderate + administer + custom_delete_any

  	/** Where a user's access starts: the notes shared with them, without their descendants. */
  	permission enter = admin + writer + reader + group_admin + group_writer + group_reader

  	// What the API asks. Lists and sync rely on read staying a pure union.
  	permission read = enter + parent->read
  	permission view = read + visit
  	permission write = moderate + edit + (author & edit_own)
  	permission add_child = moderate + contribute + custom_create
  	permission delete = delete_any + guard + (author & delete_own)
  	permission share = manage + administer + own
  	permission share_admin = manage + administer
  	permission restore = manage + guard
  }

  /** A group, as the team of some tasks. */
  definition team {
  	relation instance: instance
  	relation member: group#member

  	// spicedb-ignore-warning: arrow-references-relation
  	permission lead = member & instance->manager
  }

  definition task {
  	relation instance: instance
  	relation team: team
  	relation creator: user
  	relation assignee: user
  	relation collaborator: user
  	relation watcher: user
  	/** What must be done first. It gives nobody access. */
  	relation dependency: task

  	permission enter = creator + assignee + collaborator + watcher
  	permission read = enter + team->lead + instance->administer
  	permission view = read
  	permission write = ((creator + assignee) & instance->work) + team->lead + instance->administer
  	permission delete = (creator & instance->work) + instance->administer
  	permission hand_over = delete
  }

  definition batch {}

  /** Bookkeeping, not access: the last batch of tuples written, so that a delayed write cannot undo a later one. */
  definition outbox {
  	relation applied: batch
  }
