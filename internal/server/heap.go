package server

import (
	"context"
	"os"
	"runtime/debug"
	runtimemetrics "runtime/metrics"
	"time"
)

const heapHeadroom = 96 << 20

// PaceCollector lets a small heap grow by heapHeadroom between collections, until ctx ends.
// By default it could only double, and a few pages of notes would each time have SpiceDB's standing objects marked
// again. GOGC turns this off.
func PaceCollector(ctx context.Context) {
	live := []runtimemetrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for current := 100; os.Getenv("GOGC") == ""; {
		runtimemetrics.Read(live)
		// The ceiling bounds what a sudden large heap can add before the next look.
		if wanted := min(max(100*int(heapHeadroom/(1+live[0].Value.Uint64())), 100), 400); wanted != current {
			debug.SetGCPercent(wanted)
			current = wanted
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(100 * time.Millisecond):
		}
	}
}
