package integration

import (
	"testing"
)

// moderated is a workspace with a note of ann's, which mo may move but not share.
type moderated struct {
	*world
	boss, ann, mo, guest *person
	workspace, note      string
}

func newModerated(t *testing.T) moderated {
	w := newWorld(t)
	m := moderated{world: w, boss: w.user("boss"), ann: w.user("ann"), mo: w.user("mo"), guest: w.user("guest")}
	m.workspace = m.boss.workspace("Team")
	m.boss.enrol(m.workspace, m.ann, "participant")
	m.boss.enrol(m.workspace, m.mo, "moderator")
	m.note = m.ann.note("MARKER", inWorkspace(m.workspace))
	return m
}

// cannotMove tries each route that moves a note.
func (p *person) cannotMove(id string, place obj, code string) {
	p.w.t.Helper()
	p.post(notePath(id)+"/move", place).refused(403, code)
	p.preview("POST", notePath(id)+"/move", place).refused(403, code)
	p.pushOne(upsert(id, p.get(notePath(id)).is(200).at("version"), place), "rejected "+code)
}

func TestAMoveGainsItsMoverNoRightOverAnothersNote(t *testing.T) {
	m := newModerated(t)
	own, ownNote := inNotebook(m.mo.notebook("Mine", inWorkspace(m.workspace))), m.mo.note("Mine", inWorkspace(m.workspace))
	m.mo.cannotMove(m.note, own, "would_raise_access")
	m.mo.cannotMove(m.note, under(m.mo.note("In mine", own)), "would_raise_access")
	m.mo.cannotMove(m.note, under(ownNote), "would_raise_access")

	// Nor over what goes along, in the trash too.
	child := m.ann.note("MARKER", under(ownNote))
	m.mo.cannotMove(ownNote, own, "would_raise_access")
	m.mo.delete(notePath(child)).is(204)
	m.mo.cannotMove(ownNote, own, "would_raise_access")
	m.mo.post(notePath(m.mo.note("Alone", inWorkspace(m.workspace)))+"/move", own).is(200)

	// The level admin shares, but does not erase.
	m.boss.share(m.note, m.mo, "admin")
	m.mo.cannotMove(m.note, own, "would_raise_access")
	m.mo.setPrivate(m.note, true).is(200)
	m.mo.cannotMove(m.note, own, "would_raise_access")
}

func TestACustomRoleThatMovesNotesGainsNothingByIt(t *testing.T) {
	m := newModerated(t)
	m.boss.enrol(m.workspace, m.mo, m.boss.role(m.workspace, "Janitor", "create", "delete_any"))
	own := m.mo.notebook("Mine", inWorkspace(m.workspace))
	m.mo.post(notePath(m.note)+"/move", inNotebook(own)).refused(403, "would_raise_access")
}

func TestAMoveNeitherSharesNorPublishesForSomebodyWhoMayNot(t *testing.T) {
	m := newModerated(t)
	// Each is a notebook that mo set up, and then left.
	prepared := func(prepare func(id string)) obj {
		id := m.mo.notebook("Prepared", inWorkspace(m.workspace))
		prepare(id)
		m.mo.delete(notebookPath(id) + "/collaborators/" + m.mo.id).is(204)
		return inNotebook(id)
	}
	public := prepared(func(id string) { m.mo.put(notebookPath(id), obj{"isPublic": true}).is(200) })
	m.mo.cannotMove(m.note, public, "would_share")
	m.mo.cannotMove(m.note, prepared(func(id string) { m.mo.collaborate(id, m.guest, "VIEWER") }), "would_share")
	book := m.boss.notebook("For a group that is empty so far", inWorkspace(m.workspace))
	m.boss.collaborate(book, m.mo.group("Later"), "VIEWER")
	m.mo.cannotMove(m.note, inNotebook(book), "would_share")

	// Privacy is no way round.
	own := m.mo.note("Mine", inWorkspace(m.workspace))
	m.mo.delete(notePath(m.ann.note("MARKER", under(own)))).is(204)
	m.mo.setPrivate(own, true).is(200)
	m.mo.post(notePath(own)+"/move", public).is(200)
	m.mo.setPrivate(own, false).refused(403, "would_share")

	// Tidying up among the same readers is a moderator's job, and publishing one's own note is anybody's.
	annsBook := m.ann.notebook("Ann's", inWorkspace(m.workspace))
	m.ann.collaborate(annsBook, m.boss.group("Members", m.ann, m.mo), "EDITOR")
	m.mo.post(notePath(m.note)+"/move", inNotebook(annsBook)).is(200)
	m.mo.post(notePath(m.note)+"/move", under(m.boss.note("Index", inWorkspace(m.workspace)))).is(200)
	m.ann.post(notePath(m.note)+"/move", public).is(200)
	m.anonymous().get(notePath(m.note)).is(200)
}
