package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"
)

const (
	clients = 16
	warmUps = 1
	rounds  = 5
)

// work is one request by the client with that number.
type work func(client int, random *rand.Rand)

// side is work to compare. beside, if set, starts what others do meanwhile.
type side struct {
	work   work
	beside func() (stop func())
}

// rate is the median of some rounds.
type rate struct {
	perSecond int
	took      timings
}

func (r rate) String() string {
	return fmt.Sprintf("%s/s (p99 %s)", count(r.perSecond), millis(r.took.percentile(99)))
}

// alternate gives each side a round in turn, so that what else the machine does falls on all alike.
func (b *bench) alternate(sides ...side) []rate {
	rates := make([]rate, len(sides))
	perSecond := make([][]int, len(sides))
	for round := range warmUps + rounds {
		for i, s := range sides {
			stop := func() {}
			if s.beside != nil {
				stop = s.beside()
			}
			took, elapsed := b.round(s.work)
			stop()
			if round >= warmUps {
				perSecond[i] = append(perSecond[i], int(float64(len(took))/elapsed.Seconds()))
				rates[i].took = append(rates[i].took, took...)
			}
		}
	}
	for i := range rates {
		rates[i].perSecond = slices.Sorted(slices.Values(perSecond[i]))[rounds/2]
	}
	return rates
}

func (b *bench) round(do work) (timings, time.Duration) {
	took := make([]timings, clients)
	var running sync.WaitGroup
	started := time.Now()
	for i := range clients {
		random := rand.New(rand.NewPCG(b.random.Uint64(), 0))
		running.Go(func() {
			for time.Since(started) < *duration {
				took[i].add(func() { do(i, random) })
			}
		})
	}
	running.Wait()
	return slices.Concat(took...), time.Since(started)
}

// atLeast reports a ratio of rates that has a lower limit.
func (r *report) atLeast(work string, ambit rate, baselineName string, baseline rate, limit float64) {
	ratio := float64(ambit.perSecond) / float64(baseline.perSecond)
	r.target(work, ambit, baselineName+": "+baseline.String(), fmt.Sprintf("%.2f×", ratio), fmt.Sprintf("≥ %g×", limit),
		ratio >= limit)
}
