//go:build cluster

package integration

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAtScaleAHundredThousandNotesSyncAndThenCostNothing(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	root := ann.note("root")
	for i := range 10 {
		w.bulkNotes(ann, ann.note("folder", under(root)), fmt.Sprintf("bulk-%d-", i), 10_000)
	}
	ann.share(root, bob, "read")

	d := bob.device()
	require.Len(t, d.sync(1000), 100_011)
	require.Len(t, d.held["notes"], 100_011)
	require.Less(t, len(d.cursor), 300)
	require.Equal(t, 1, w.count(`SELECT count(*) FROM sync_checkpoints`), "paging stores nothing after the first page")
	w.requireIdlePull(d)

	w.restart()
	w.requireIdlePull(d)
	require.Len(t, bob.accessible("read"), 100_011)
}
