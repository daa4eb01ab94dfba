package harness

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/anishathalye/porcupine"
)

// An Act makes one request to a node, and returns what was asked and answered. step names the request.
type Act func(random *rand.Rand, node, step string) (input, output any)

// Record has six clients call the nodes at once, each that many times.
func Record(nodes []string, seed uint64, steps int, act Act) (history []porcupine.Operation) {
	var mu sync.Mutex
	var clients sync.WaitGroup
	started := time.Now()
	for client := range 6 {
		clients.Go(func() {
			random := rand.New(rand.NewPCG(seed, uint64(client)))
			for step := range steps {
				called := time.Since(started)
				in, out := act(random, nodes[random.IntN(len(nodes))], fmt.Sprint(client, "-", step))
				returned := time.Since(started)
				mu.Lock()
				history = append(history, porcupine.Operation{
					ClientId: client, Input: in, Output: out, Call: int64(called), Return: int64(returned),
				})
				mu.Unlock()
			}
		})
	}
	clients.Wait()
	return history
}
