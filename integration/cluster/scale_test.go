//go:build slow

package cluster

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

func TestAtScaleAHundredThousandNotesSyncAndThenCostNothing(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	root := ann.Note("root")
	for i := range 10 {
		w.BulkNotes(ann, ann.Note("folder", Under(root)), fmt.Sprintf("bulk-%d-", i), 10_000)
	}
	ann.Share(root, bob, "read")

	d := bob.Device()
	require.Len(t, d.Sync(1000), 100_011)
	require.Len(t, d.Held["notes"], 100_011)
	require.Less(t, len(d.Cursor), 300)
	require.Equal(t, 1, w.Count(`SELECT count(*) FROM sync_checkpoints`), "paging stores nothing after the first page")
	w.RequireIdlePull(d)

	w.Restart()
	w.RequireIdlePull(d)
	require.Len(t, bob.Accessible("read"), 100_011)
}
