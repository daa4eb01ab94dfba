package features

import (
	"testing"

	. "github.com/ambit/ambit/integration/harness"
)

// moderated is a workspace with a note of ann's, which mo may move but not share.
type moderated struct {
	*World
	boss, ann, mo, guest *Person
	workspace, note      string
}

func newModerated(t *testing.T) moderated {
	w := NewWorld(t)
	m := moderated{World: w, boss: w.User("boss"), ann: w.User("ann"), mo: w.User("mo"), guest: w.User("guest")}
	m.workspace = m.boss.Workspace("Team")
	m.boss.Enrol(m.workspace, m.ann, "participant")
	m.boss.Enrol(m.workspace, m.mo, "moderator")
	m.note = m.ann.Note("MARKER", InWorkspace(m.workspace))
	return m
}

// cannotMove tries each route that moves a note.
func cannotMove(p *Person, id string, place Obj, code string) {
	p.W.T.Helper()
	p.Post(NotePath(id)+"/move", place).Refused(403, code)
	p.Preview("POST", NotePath(id)+"/move", place).Refused(403, code)
	p.PushOne(Upsert(id, p.Get(NotePath(id)).Is(200).At("version"), place), "rejected "+code)
}

func TestAMoveGainsItsMoverNoRightOverAnothersNote(t *testing.T) {
	m := newModerated(t)
	own := InNotebook(m.mo.Notebook("Mine", InWorkspace(m.workspace)))
	ownNote := m.mo.Note("Mine", InWorkspace(m.workspace))
	cannotMove(m.mo, m.note, own, "would_raise_access")
	cannotMove(m.mo, m.note, Under(m.mo.Note("In mine", own)), "would_raise_access")
	cannotMove(m.mo, m.note, Under(ownNote), "would_raise_access")

	// Nor over what goes along, in the trash too.
	child := m.ann.Note("MARKER", Under(ownNote))
	cannotMove(m.mo, ownNote, own, "would_raise_access")
	m.mo.Delete(NotePath(child)).Is(204)
	cannotMove(m.mo, ownNote, own, "would_raise_access")
	m.mo.Post(NotePath(m.mo.Note("Alone", InWorkspace(m.workspace)))+"/move", own).Is(200)

	// The level admin shares, but does not erase.
	m.boss.Share(m.note, m.mo, "admin")
	cannotMove(m.mo, m.note, own, "would_raise_access")
	m.mo.SetPrivate(m.note, true).Is(200)
	cannotMove(m.mo, m.note, own, "would_raise_access")
}

func TestACustomRoleThatMovesNotesGainsNothingByIt(t *testing.T) {
	m := newModerated(t)
	m.boss.Enrol(m.workspace, m.mo, m.boss.Role(m.workspace, "Janitor", "create", "delete_any"))
	own := m.mo.Notebook("Mine", InWorkspace(m.workspace))
	m.mo.Post(NotePath(m.note)+"/move", InNotebook(own)).Refused(403, "would_raise_access")
}

func TestAMoveNeitherSharesNorPublishesForSomebodyWhoMayNot(t *testing.T) {
	m := newModerated(t)
	// Each is a notebook that mo set up, and then left.
	prepared := func(prepare func(id string)) Obj {
		id := m.mo.Notebook("Prepared", InWorkspace(m.workspace))
		prepare(id)
		m.mo.Delete(NotebookPath(id) + "/collaborators/" + m.mo.ID).Is(204)
		return InNotebook(id)
	}
	public := prepared(func(id string) { m.mo.Put(NotebookPath(id), Obj{"isPublic": true}).Is(200) })
	cannotMove(m.mo, m.note, public, "would_share")
	cannotMove(m.mo, m.note, prepared(func(id string) { m.mo.Collaborate(id, m.guest, "VIEWER") }), "would_share")
	book := m.boss.Notebook("For a group that is empty so far", InWorkspace(m.workspace))
	m.boss.Collaborate(book, m.mo.Group("Later"), "VIEWER")
	cannotMove(m.mo, m.note, InNotebook(book), "would_share")

	// Privacy is no way round.
	own := m.mo.Note("Mine", InWorkspace(m.workspace))
	m.mo.Delete(NotePath(m.ann.Note("MARKER", Under(own)))).Is(204)
	m.mo.SetPrivate(own, true).Is(200)
	m.mo.Post(NotePath(own)+"/move", public).Is(200)
	m.mo.SetPrivate(own, false).Refused(403, "would_share")

	// Tidying up among the same readers is a moderator's job, and publishing one's own note is anybody's.
	annsBook := m.ann.Notebook("Ann's", InWorkspace(m.workspace))
	m.ann.Collaborate(annsBook, m.boss.Group("Members", m.ann, m.mo), "EDITOR")
	m.mo.Post(NotePath(m.note)+"/move", InNotebook(annsBook)).Is(200)
	m.mo.Post(NotePath(m.note)+"/move", Under(m.boss.Note("Index", InWorkspace(m.workspace)))).Is(200)
	m.ann.Post(NotePath(m.note)+"/move", public).Is(200)
	m.Anonymous().Get(NotePath(m.note)).Is(200)
}
