# Who may do what with a task, and what each instance role allows.
relationships: |-
  instance:ambit#admin@user:admin
  instance:ambit#manager@user:lead
  instance:ambit#manager@user:other_manager
  instance:ambit#developer@user:creator
  instance:ambit#user@user:assignee
  instance:ambit#user@user:collaborator
  instance:ambit#user@user:teammate
  instance:ambit#user@user:stranger
  instance:ambit#viewer@user:watcher
  instance:ambit#viewer@user:viewer_creator
  instance:ambit#viewer@user:viewer_assignee

  group:leads#member@user:lead
  group:crew#member@group:leads#member
  group:crew#member@user:teammate
  team:crew#instance@instance:ambit
  team:crew#member@group:crew#member

  task:launch#instance@instance:ambit
  task:launch#team@team:crew
  task:launch#creator@user:creator
  task:launch#assignee@user:assignee
  task:launch#collaborator@user:collaborator
  task:launch#watcher@user:watcher
  task:launch#dependency@task:demoted

  task:demoted#instance@instance:ambit
  task:demoted#creator@user:viewer_creator
  task:demoted#assignee@user:viewer_assignee
assertions:
  assertTrue:
    - task:launch#read@user:creator
    - task:launch#read@user:assignee
    - task:launch#read@user:collaborator
    - task:launch#read@user:watcher
    - task:launch#read@user:lead
    - task:launch#read@user:admin
    - task:demoted#read@user:viewer_creator
    - task:demoted#read@user:viewer_assignee
    - task:launch#write@user:creator
    - task:launch#write@user:assignee
    - task:launch#write@user:lead
    - task:launch#write@user:admin
    - task:launch#delete@user:creator
    - task:launch#delete@user:admin
    - task:launch#hand_over@user:creator
    - task:launch#hand_over@user:admin
    - instance:ambit#create_task@user:admin
    - instance:ambit#create_task@user:lead
    - instance:ambit#create_task@user:creator
    - instance:ambit#create_task@user:assignee
    - instance:ambit#read_automation@user:admin
    - instance:ambit#read_automation@user:lead
    - instance:ambit#read_automation@user:creator
    - instance:ambit#read_automation@user:assignee
    - instance:ambit#read_automation@user:watcher
    - instance:ambit#manage_automation@user:admin
    - instance:ambit#manage_automation@user:lead
    - instance:ambit#supervise@user:admin
    - instance:ambit#supervise@user:lead
    - instance:ambit#administer@user:admin
  assertFalse:
    - task:launch#read@user:teammate
    - task:launch#read@user:other_manager
    - task:launch#read@user:stranger
    - task:launch#write@user:collaborator
    - task:launch#write@user:watcher
    - task:launch#write@user:teammate
    - task:launch#write@user:other_manager
    - task:launch#write@user:stranger
    - task:demoted#write@user:viewer_creator
    - task:demoted#write@user:viewer_assignee
    - task:launch#delete@user:assignee
    - task:launch#delete@user:collaborator
    - task:launch#delete@user:watcher
    - task:launch#delete@user:lead
    - task:launch#delete@user:teammate
    - task:launch#delete@user:other_manager
    - task:launch#delete@user:stranger
    - task:demoted#delete@user:viewer_creator
    - task:demoted#delete@user:viewer_assignee
    - task:launch#hand_over@user:assignee
    - task:launch#hand_over@user:collaborator
    - task:launch#hand_over@user:watcher
    - task:launch#hand_over@user:lead
    - task:launch#hand_over@user:teammate
    - task:launch#hand_over@user:other_manager
    - task:launch#hand_over@user:stranger
    - task:demoted#hand_over@user:viewer_creator
    - task:demoted#hand_over@user:viewer_assignee
    - instance:ambit#create_task@user:watcher
    - instance:ambit#manage_automation@user:creator
    - instance:ambit#manage_automation@user:assignee
    - instance:ambit#manage_automation@user:watcher
    - instance:ambit#supervise@user:creator
    - instance:ambit#supervise@user:assignee
    - instance:ambit#supervise@user:watcher
    - instance:ambit#administer@user:lead
    - instance:ambit#administer@user:creator
    - instance:ambit#administer@user:assignee
    - instance:ambit#administer@user:watcher
    - task:demoted#read@user:creator
    - task:demoted#read@user:lead
    - instance:ambit#read_automation@anonymous:caller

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
