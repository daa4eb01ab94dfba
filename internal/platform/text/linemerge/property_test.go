package linemerge

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// editor makes edits that often have a part in common, as two pushes from one device do.
type editor struct {
	*rand.Rand
	written int
}

func (e *editor) line() string {
	e.written++
	return fmt.Sprint("line ", e.written)
}

func (e *editor) edit(lines []string, changes int) []string {
	lines = slices.Clone(lines)
	for range changes {
		at := e.IntN(len(lines))
		switch kind := e.IntN(10); {
		case kind < 3:
			lines = slices.Insert(lines, e.IntN(len(lines)+1), e.line())
		case kind < 4:
			lines = slices.Insert(lines, at, e.line(), "")
		case kind < 7 || len(lines) == 1:
			lines[at] = e.line()
		case kind < 9:
			lines = slices.Delete(lines, at, at+1)
		default:
			moved := lines[at]
			lines = slices.Delete(lines, at, at+1)
			lines = slices.Insert(lines, e.IntN(len(lines)+1), moved)
		}
	}
	return lines
}

func (e *editor) versions() versions {
	var base []string
	for range 1 + e.IntN(12) {
		base = append(base, e.line())
		if e.IntN(3) == 0 {
			base = append(base, "")
		}
	}
	shared := e.edit(base, e.IntN(3))
	return versions{base, e.edit(shared, e.IntN(3)), e.edit(shared, 1+e.IntN(2))}
}

func text(lines []string) string { return strings.Join(lines, "\n") + "\n" }

// damage says what is wrong with a merge of texts in which only empty lines repeat, or nothing.
func (v versions) damage(merged string) string {
	got := count(split(merged))
	for _, line := range slices.Concat(v.base, v.ours, v.theirs) {
		isInBoth := slices.Contains(v.ours, line) && slices.Contains(v.theirs, line)
		isRemoved := slices.Contains(v.base, line) && !isInBoth
		want := map[bool]int{false: 1, true: 0}[isRemoved]
		if line != "" && got[line] != want {
			return fmt.Sprintf("%q is there %d times", line, got[line])
		}
	}
	return ""
}

func TestAMergeDoublesAndDropsNoLine(t *testing.T) {
	e := &editor{Rand: rand.New(rand.NewPCG(3, 4))}
	const cases = 30_000
	merges := 0
	for range cases {
		v := e.versions()
		merged, ok := Merge(text(v.base), text(v.ours), text(v.theirs))
		swapped, swappedOK := Merge(text(v.base), text(v.theirs), text(v.ours))
		require.Equal(t, []any{merged, ok}, []any{swapped, swappedOK}, "%q", v)
		if ok {
			merges++
			require.Empty(t, v.damage(merged), "%q gave %q", v, merged)
		}
	}
	require.Greater(t, merges, cases/2)
}

func (v versions) mergeByGit(t *testing.T, dir string) (merged string, ok bool) {
	for name, lines := range map[string][]string{"base": v.base, "ours": v.ours, "theirs": v.theirs} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text(lines)), 0o600))
	}
	git := exec.CommandContext(t.Context(), "git", "merge-file", "--stdout", "ours", "base", "theirs")
	git.Dir = dir
	output, err := git.Output()
	// Its exit code counts the conflicts.
	if exit, hasExited := errors.AsType[*exec.ExitError](err); hasExited && exit.ExitCode() < 128 {
		return "", false
	}
	require.NoError(t, err)
	return string(output), true
}

func TestMergeAgreesWithGit(t *testing.T) {
	e, dir := &editor{Rand: rand.New(rand.NewPCG(5, 6))}, t.TempDir()
	soundByGit, same := 0, 0
	for range 1000 {
		v := e.versions()
		byGit, gitOK := v.mergeByGit(t, dir)
		// Git doubles a line that the two sides moved to different places.
		if !gitOK || v.damage(byGit) != "" {
			continue
		}
		soundByGit++
		if merged, ok := Merge(text(v.base), text(v.ours), text(v.theirs)); ok && merged == byGit {
			same++
		} else if ok {
			// Two diffs of equal length may put an empty line in different places.
			require.Equal(t, strings.Fields(byGit), strings.Fields(merged), "%q", v)
		}
	}
	t.Logf("%d of git's %d sound merges are the same here", same, soundByGit)
	require.Greater(t, 100*same, 95*soundByGit)
}
