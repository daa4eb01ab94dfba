//go:build slow

package model

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

// The first release had holes in its rules.
// If the checks of the promises did not find them there, they would prove nothing.
func TestReleaseOneBreaksThePromisesThatTheModelTestChecks(t *testing.T) {
	t.Parallel()
	binary, err := filepath.Abs("../../bin/releases/a3ad9ac/ambit")
	require.NoError(t, err)
	w := LaunchBinary(t, binary, t.TempDir(), WithPassword, "serve").Serving()
	w.Admin = w.SignIn("admin", GoodPassword)
	m := newModel(w, 1, w.URL)
	m.isOfOtherRules = true
	var breaches strings.Builder
	m.promises.onBreach = func(promise int, how string) { fmt.Fprintln(&breaches, promise, how) }
	steps := 0

	for _, breach := range []string{
		`1 they may now erase .*/move`,
		`1 they may now share .*/move`,
		`2 \w+ keeps read on .* by their own doing.*DELETE /api/notes/`,
		`2 the preview did not say`,
		`3 a copy .* /api/notes/`,
		`3 a copy .* /api/tasks/`,
		`4 the preview said of visitors.*/move`,
		`4 who said of visitors`,
	} {
		// Some are rare, so it goes on until it has met each.
		pattern := regexp.MustCompile(`(?m)^` + breach + `.*`)
		for ; steps < 1000 && !pattern.MatchString(breaches.String()); steps += 25 {
			m.act(25, func() {})
		}
		found := pattern.FindString(breaches.String())
		assert.NotEmpty(t, found, breach)
		t.Logf("%.200s", found)
	}
}
