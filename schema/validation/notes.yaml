# How grants combine in a tree of notes: plan > chapter > page, in the owner's home.
relationships: |-
  home:owner#owner@user:owner
  note:plan#parent@home:owner
  note:chapter#parent@note:plan
  note:page#parent@note:chapter

  group:inner#member@user:member
  group:inner#member@user:lowered
  group:outer#member@group:inner#member

  note:plan#reader@user:reader
  note:plan#writer@user:writer
  note:plan#admin@user:admin
  note:plan#group_writer@group:outer#member
  note:chapter#group_reader@group:inner#member
  note:chapter#reader@user:lowered
  note:chapter#writer@user:admin
  note:chapter#reader@user:owner
  note:page#reader@user:deep
  note:plan#writer@user:expired[expiration:2001-01-01T00:00:00Z]
  note:plan#writer@user:temporary[expiration:2999-01-01T00:00:00Z]

  note:by_writer#parent@note:plan
  note:by_writer#author@user:writer
  note:by_reader#parent@note:plan
  note:by_reader#author@user:reader
  note:by_removed#parent@note:plan
  note:by_removed#author@user:removed

  note:private#guardian@note:plan
  note:private#admin@user:keeper
  note:under_private#parent@note:private
assertions:
  assertTrue:
    # Each level flows down.
    - note:page#read@user:reader
    - note:page#write@user:writer
    - note:page#add_child@user:writer
    - note:plan#delete@user:admin
    - note:plan#share@user:admin
    - note:plan#share_admin@user:admin
    - note:page#write@user:temporary
    # No grant lowers a manager.
    - note:page#write@user:owner
    - note:page#share_admin@user:owner
    - note:page#restore@user:owner
    # Among groups and ancestors the highest wins.
    - note:page#write@user:member
    # A direct grant decides from its note down, not above it.
    - note:plan#write@user:lowered
    - note:page#read@user:lowered
    - note:page#write@user:admin
    # An author who may add notes there.
    - note:by_writer#delete@user:writer
    - note:by_writer#share@user:writer
    - note:by_reader#read@user:reader
    # A private note has its keeper, and managers who may only delete and restore it.
    - note:under_private#share_admin@user:keeper
    - note:under_private#delete@user:owner
    - note:private#restore@user:owner
    - note:plan#enter@user:member
  assertFalse:
    - note:plan#view@user:outsider
    - note:plan#view@anonymous:caller
    - note:plan#read@user:expired
    - note:chapter#read@user:deep
    - note:page#write@user:reader
    - note:page#add_child@user:reader
    - note:page#delete@user:writer
    - note:page#share@user:writer
    - note:plan#restore@user:admin
    - note:page#write@user:lowered
    - note:page#delete@user:admin
    - note:by_writer#share_admin@user:writer
    - note:by_reader#write@user:reader
    - note:by_reader#delete@user:reader
    - note:by_removed#read@user:removed
    - note:private#read@user:owner
    - note:under_private#read@user:reader
    - note:private#delete@user:admin
    - note:page#enter@user:member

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
