package model

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

// Ann has two folders in a workspace, and two notes that move between them. Bob gets into the first folder through
// a group, and into the second by a grant of his own, which may expire.
type raceState struct {
	notes        [2]raceNote
	isInGroup    bool
	level        string
	hour, endsAt int
}

type raceNote struct {
	content              string
	folder               int
	isPrivate, isTrashed bool
}

type raceCall struct {
	action, value string
	// number is a folder, the hour at which a grant ends, or 1 for yes.
	note, number int
	isOwner      bool
}

type raceOutcome struct {
	status  int
	content string
}

func (s raceState) directLevel() string {
	if s.endsAt != 0 && s.endsAt <= s.hour {
		return ""
	}
	return s.level
}

func (s raceState) levelOn(in raceCall) string {
	switch note := s.notes[in.note]; {
	case note.isTrashed:
		return ""
	case in.isOwner:
		return "write"
	case note.isPrivate || note.folder == 0 && !s.isInGroup:
		return ""
	case note.folder == 0:
		return "write"
	default:
		return s.directLevel()
	}
}

func (s raceState) step(in raceCall, out raceOutcome) (isLegal bool, _ raceState) {
	switch in.action {
	case "wait":
		s.hour++
		return true, s
	case "share":
		if out.status == 422 {
			return in.number != 0 && in.number <= s.hour, s
		}
		s.level, s.endsAt = in.value, in.number
		return out.status == 201, s
	case "revoke":
		had := s.directLevel()
		s.level = ""
		return out.status == map[bool]int{true: 204, false: 404}[had != ""], s
	case "join":
		s.isInGroup = true
		return out.status == 201, s
	case "leave":
		wasIn := s.isInGroup
		s.isInGroup = false
		return out.status == map[bool]int{true: 204, false: 404}[wasIn], s
	case "restore":
		wasTrashed := s.notes[in.note].isTrashed
		s.notes[in.note].isTrashed = false
		return out.status == map[bool]int{true: 200, false: 409}[wasTrashed], s
	default:
		return s.stepOnNote(in, out)
	}
}

func (s raceState) stepOnNote(in raceCall, out raceOutcome) (isLegal bool, _ raceState) {
	note := &s.notes[in.note]
	expected := raceOutcome{200, note.content}
	switch level := s.levelOn(in); {
	case level == "":
		expected = raceOutcome{status: 404}
	case in.action == "read":
	case level == "read":
		expected = raceOutcome{status: 403}
	case in.action == "write":
		note.content, expected.content = in.value, in.value
	case in.action == "add":
		expected = raceOutcome{status: 201}
	case in.action == "move":
		note.folder = in.number
	case in.action == "hide":
		note.isPrivate = in.number == 1
	case in.action == "trash":
		note.isTrashed = true
		expected = raceOutcome{status: 204}
	}
	return out == expected, s
}

var raceModel = porcupine.Model{
	Init: func() any { return raceState{} },
	Step: func(state, input, output any) (bool, any) {
		return state.(raceState).step(input.(raceCall), output.(raceOutcome))
	},
}

type race struct {
	*World
	ann, bob       *Person
	group          string
	folders, notes []string
	began          time.Time
}

var raceActions = []string{
	"share", "share", "revoke", "wait", "join", "join", "leave", "move", "move", "hide", "trash", "restore", "restore",
	"restore", "add", "add", "write", "write", "write", "write", "write", "read", "read", "read", "read", "read",
}

func (r *race) act(random *rand.Rand, node, step string) (any, any) {
	in := raceCall{action: raceActions[random.IntN(len(raceActions))], note: random.IntN(2), isOwner: true}
	if slices.Contains([]string{"add", "write", "read"}, in.action) {
		in.isOwner = random.IntN(3) == 0
	}
	caller := map[bool]*Person{true: r.ann, false: r.bob}[in.isOwner].On(node)
	path := NotePath(r.notes[in.note])
	var answer Reply
	switch in.action {
	case "wait":
		r.Advance(time.Hour)
	case "share":
		in.value = []string{"read", "write", "write"}[random.IntN(3)]
		term := Obj{}
		if random.IntN(2) == 0 {
			in.number = int(r.ClockAhead.Load()/int64(time.Hour)) + 1
			term = Until(r.began.Add(time.Duration(in.number)*time.Hour - time.Minute))
		}
		answer = caller.Offer(r.folders[1], r.bob, in.value, term)
	case "revoke":
		answer = r.bob.On(node).Delete(NotePath(r.folders[1]) + "/permissions/me")
	case "join":
		answer = caller.Post("/api/groups/"+r.group+"/members", Party(r.bob))
	case "leave":
		answer = caller.Delete("/api/groups/" + r.group + "/members/" + r.bob.ID)
	case "move":
		in.number = random.IntN(2)
		answer = caller.Post(path+"/move", Under(r.folders[in.number]))
	case "hide":
		in.number = random.IntN(4) / 3
		answer = caller.SetPrivate(r.notes[in.note], in.number == 1)
	case "trash":
		answer = caller.Delete(path)
	case "restore":
		answer = caller.Post(path+"/restore", nil)
	case "add":
		answer = caller.Post("/api/notes", With(Under(r.notes[in.note]), Obj{"title": step}))
	case "write":
		in.value = step
		answer = caller.Put(path, Obj{"content": step})
	default:
		answer = caller.Get(path)
	}
	content, _ := answer.Body["content"].(string)
	return in, raceOutcome{answer.Status, content}
}

func TestChangesOfAccessThatRaceWithWritesAreLinearizable(t *testing.T) {
	t.Parallel()
	for seed := *modelFirst; seed < *modelFirst+*modelSeeds; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			w := NewWorld(t)
			// Keys outlast the hours that pass.
			r := &race{World: w, ann: w.User("ann").WithKey("admin"), bob: w.User("bob").WithKey("admin")}
			r.began = w.Now()
			team := InWorkspace(r.ann.Workspace("team"))
			r.group = r.ann.Group("group")
			r.folders = []string{r.ann.Note("by group", team), r.ann.Note("by grant", team)}
			r.notes = []string{r.ann.Note("one", Under(r.folders[0])), r.ann.Note("other", Under(r.folders[0]))}
			r.ann.Share(r.folders[0], r.group, "write")

			history := Record([]string{w.URL, w.AddNode()}, uint64(seed), 120, r.act)
			require.Equal(t, porcupine.Ok, porcupine.CheckOperationsTimeout(raceModel, history, time.Minute))

			// No child was left behind by a move, a privacy or a deletion of its parent.
			require.Zero(t, w.Count(`
				SELECT count(*) FROM nodes n JOIN nodes up ON up.ref = n.parent
				WHERE n.path <> up.path || n.key OR n.lineage NOT IN (up.lineage || n.key, ARRAY[n.key])
					OR up.trashed_with IS NOT NULL AND n.trashed_with IS NULL`))
			require.True(t, w.Verify(false).IsSound())

			// The checker must be able to say no: here to a refused write that went through instead.
			refused := slices.IndexFunc(history, func(op porcupine.Operation) bool {
				return op.Input.(raceCall).action == "write" && op.Output == raceOutcome{status: 404}
			})
			history[refused].Output = raceOutcome{200, "never written"}
			require.Equal(t, porcupine.Illegal, porcupine.CheckOperationsTimeout(raceModel, history, time.Minute))
		})
	}
}
