package batch

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
)

func TestThoseWhoCallDuringARunShareTheNextOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var g Group
		results := make(chan error)
		work := func(context.Context) error { return <-results }
		second := errors.New("the second run")

		var callers sync.WaitGroup
		callers.Go(func() { assert.NoError(t, g.Do(t.Context(), work)) })
		synctest.Wait()
		for range 5 {
			callers.Go(func() { assert.Equal(t, second, g.Do(t.Context(), work)) })
		}
		synctest.Wait()
		results <- nil
		results <- second
		callers.Wait()
	})
}

func TestItemsThatGatherDuringARunAreTakenTogether(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var q Queue[int]
		runs := make(chan []int)
		results := make(chan error, 2)
		results <- nil
		results <- nil
		work := func(items []int) error { runs <- items; return <-results }

		var callers sync.WaitGroup
		for i := range 4 {
			callers.Go(func() { assert.NoError(t, q.Do(i, work)) })
			synctest.Wait()
		}
		assert.Equal(t, []int{0}, <-runs)
		assert.Equal(t, []int{1, 2, 3}, <-runs)
		callers.Wait()
	})
}
