//go:build slow

package cluster

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

// noteState is all that decides the answers about one note: its text, and bob's level on it.
type noteState struct{ content, level string }

// call is a request by the note's owner, or by bob. Its value is a level or a text.
type call struct {
	action, value string
	isOwner       bool
}

type outcome struct {
	status  int
	content string
}

var noteModel = porcupine.Model{
	Init: func() any { return noteState{} },
	Step: func(state, input, output any) (bool, any) {
		s, in := state.(noteState), input.(call)
		expected := outcome{status: 200}
		switch {
		case in.action == "share":
			expected.status, s.level = 201, in.value
		case in.action == "revoke" && s.level != "":
			expected.status, s.level = 204, ""
		case in.action == "revoke" || !in.isOwner && s.level == "":
			expected.status = 404
		case in.action == "read":
			expected.content = s.content
		case in.isOwner || s.level == "write":
			expected.content, s.content = in.value, in.value
		default:
			expected.status = 403
		}
		return output == expected, s
	},
}

func (c *cluster) linearizable() {
	ann, bob := c.annAndBob()
	for seed := range uint64(3) {
		// The grant is on an ancestor and the text in its child, so that the two never share a row.
		folder := ann.Note("folder")
		id := ann.Note("note", Under(folder))
		history := Record(c.nodes(), seed, 70, func(random *rand.Rand, node, step string) (any, any) {
			in := call{
				action:  []string{"share", "revoke", "write", "write", "read", "read", "read"}[random.IntN(7)],
				isOwner: random.IntN(4) == 0,
			}
			caller := map[bool]*Person{true: ann, false: bob}[in.isOwner].On(node)
			var answer Reply
			switch in.action {
			case "share":
				in.value = []string{"read", "write", "write"}[random.IntN(3)]
				answer = ann.On(node).Offer(folder, bob, in.value)
			case "revoke":
				answer = bob.On(node).Delete(NotePath(folder) + "/permissions/me")
			case "write":
				in.value = step
				answer = caller.Put(NotePath(id), Obj{"content": step})
			default:
				answer = caller.Get(NotePath(id))
			}
			content, _ := answer.Body["content"].(string)
			return in, outcome{answer.Status, content}
		})
		require.Equal(c.T, porcupine.Ok, porcupine.CheckOperationsTimeout(noteModel, history, time.Minute))

		// The checker must be able to say no: here to a refused read that got a text instead.
		late := slices.IndexFunc(history[50:], func(op porcupine.Operation) bool {
			return op.Input == call{action: "read"} && op.Output == outcome{status: 404}
		})
		require.GreaterOrEqual(c.T, late, 0)
		history[50+late].Output = outcome{200, "never written"}
		require.Equal(c.T, porcupine.Illegal, porcupine.CheckOperationsTimeout(noteModel, history, time.Minute))
	}
}
