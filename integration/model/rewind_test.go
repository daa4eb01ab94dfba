package model

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

// Promise 3: whatever the lost part of a history did, nobody holds anything afterwards that they did not hold before.
// But a note that stays or becomes private needs its keeper, or its text would be out of everybody's reach.
func TestLosingTheEndOfAHistoryGivesNobodyAnything(t *testing.T) {
	t.Parallel()
	for seed := *modelFirst; seed < *modelFirst+*modelSeeds; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			w := NewWorld(t)
			w.IsSpoiled = true
			m := newModel(w, seed, w.URL)
			w.WatchRequest = nil
			m.isOfOtherRules = true
			m.act(120, func() {})
			putBack := w.Dump()
			m.act(80, func() {})
			o := &observer{w, m.users, map[string]string{}, map[string]string{}, map[string]any{}}
			before := o.look()

			putBack()
			w.AwaitSteady(w.URL)
			for _, user := range m.users {
				user.Token = w.SignIn(user.Name, GoodPassword).Token
			}
			after := o.look()
			require.NotEmpty(t, after.rights)
			for r := range after.rights {
				// The managers above a private note may restore it.
				if o.kinds[r.id] != "" && r.permission != "restore" && !before.rights[r] {
					assert.True(t, m.keeps(r.user, r.id), "%s gained %s on %s", r.user.Name, r.permission, r.id)
				}
			}
			for id := range after.public {
				assert.True(t, before.public[id], "%s became public", id)
			}
			require.True(t, w.Verify(false).IsSound())
		})
	}
}

// keeps reports whether the user is the keeper of the private note that a note lies within.
func (m *model) keeps(user *Person, noteID string) bool {
	return m.Count(`
		SELECT count(*) FROM nodes n JOIN keepers k ON k.note_key = n.lineage[1] JOIN tuples USING (grant_id)
		WHERE n.ref = 'note:' || $1 AND subject = 'user:' || $2`, noteID, user.ID) > 0
}
