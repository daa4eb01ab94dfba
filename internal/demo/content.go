package demo

import (
	"github.com/ambit/ambit/internal/notes/attribute"
	"github.com/ambit/ambit/internal/notes/branch"
	"github.com/ambit/ambit/internal/notes/note"
	"github.com/ambit/ambit/internal/notes/notebook"
	"github.com/ambit/ambit/internal/notes/sharing"
	"github.com/ambit/ambit/internal/notes/workspace"
	"github.com/ambit/ambit/internal/people/group"
	"github.com/ambit/ambit/internal/platform/field"
)

// writeContent returns the id of the public notebook.
func (l *loader) writeContent() string {
	owner, editor := l.people["owner"], l.people["editor"]
	studio := l.studio()
	handbook := l.notebook(notebook.Patch{
		Title:       new("Handbook"),
		IsPublic:    new(true),
		WorkspaceID: field.Given(studio),
		CoverColor:  field.Given("#0d9488"),
	})
	launch := l.notebook(notebook.Patch{
		Title:       new("Launch"),
		WorkspaceID: field.Given(studio),
		Binding:     notebook.Binding{CanvasSlug: field.Given("demo-launch")},
	})
	inHandbook := note.Place{NotebookID: field.Given(handbook)}
	inLaunch := note.Place{NotebookID: field.Given(launch)}

	welcome := l.note("owner", inHandbook, "Welcome",
		"This notebook is **public**: anyone can read it, and only members can write.",
		func(d *note.Draft) { d.IsPinned = new(true) })
	l.note("editor", inHandbook, "Find your notes",
		"curl -H \"Authorization: Bearer $TOKEN\" 'localhost:3003/api/notes/search?q=launch'",
		func(d *note.Draft) { d.Type = new("CODE") })
	l.note("editor", inHandbook, "How access is decided", "The rules are a SpiceDB schema.",
		func(d *note.Draft) {
			d.Type = new("BOOKMARK")
			d.URL = field.Given("https://github.com/authzed/spicedb")
		})

	plan := l.note("editor", inLaunch, "Launch plan",
		"- [x] Pick a date\n- [ ] Write the announcement\n- [ ] Brief support",
		func(d *note.Draft) { d.Tags = []string{"launch", "planning"} })
	announcement := l.note("participant", note.Place{ParentID: field.Given(plan)}, "Announcement",
		"A draft, shared with a guest outside the workspace.",
		func(d *note.Draft) { d.Tags = []string{"launch"} })
	l.note("editor", inLaunch, "Doubts about the date", "Private: even the workspace's owner cannot read this.",
		func(d *note.Draft) { d.IsPrivate = new(true) })
	l.note("viewer", note.Place{}, "Reading list",
		"A note in my own home, which nobody else sees.", func(*note.Draft) {})

	step(l, func() (sharing.Grant, error) {
		return l.Sharing.Share(l.ctx, owner, announcement, sharing.Offer{
			GranteeType: "user", GranteeID: l.people[guest].UserID, Permission: "write",
		})
	})
	step(l, func() (attribute.Attribute, error) {
		return l.Attributes.Create(l.ctx, editor, plan, attribute.Patch{
			Type: new("label"), Name: new("status"), Value: new("on track"),
		})
	})
	step(l, func() (branch.Branch, error) {
		return l.Branches.Create(l.ctx, editor, welcome, branch.Patch{Place: inLaunch})
	})
	return handbook
}

// studio makes a workspace with one member in each role. The editor has theirs through a group.
func (l *loader) studio() string {
	owner := l.people["owner"]
	id := step(l, func() (workspace.Opened, error) {
		return l.Workspaces.Create(l.ctx, owner, workspace.Patch{Name: new("Studio"), Owned: new(true)})
	}).ID
	editors := step(l, func() (group.Roster, error) {
		return l.Groups.Create(l.ctx, owner, group.Patch{GroupName: new("Editors")})
	}).ID
	step(l, func() (group.Member, error) {
		return l.Groups.AddMember(l.ctx, owner, editors, group.Party{UserID: l.people["editor"].UserID})
	})
	for _, role := range roles[1:] {
		member := workspace.NewMember{
			Party:      group.Party{UserID: l.people[string(role)].UserID},
			RoleChoice: workspace.RoleChoice{Role: string(role)},
		}
		if role == workspace.Editor {
			member.Party = group.Party{GroupID: editors}
		}
		step(l, func() (group.Holder, error) { return l.Workspaces.AddMember(l.ctx, owner, id, member) })
	}
	return id
}

func (l *loader) notebook(patch notebook.Patch) string {
	return step(l, func() (notebook.Opened, error) { return l.Notebooks.Create(l.ctx, l.people["owner"], patch) }).ID
}

func (l *loader) note(author string, place note.Place, title, content string, adjust func(*note.Draft)) string {
	draft := note.Draft{Place: place, BodyPatch: note.BodyPatch{Title: &title, Content: &content}}
	adjust(&draft)
	return step(l, func() (note.Note, error) { return l.Notes.Create(l.ctx, l.people[author], draft) }).ID
}
