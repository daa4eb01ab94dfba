// Package progress tells how far a long command has come.
package progress

import (
	"fmt"
	"io"
	"time"
)

const tellEvery = 2 * time.Second

// Meter writes a line as each step begins, and another every few seconds while it lasts. A nil Meter is silent.
type Meter struct {
	out         io.Writer
	step        string
	done, total int64
	toldAt      time.Time
}

// New returns a meter that writes to out.
func New(out io.Writer) *Meter { return &Meter{out: out} }

// Begin starts a step of so many units.
func (m *Meter) Begin(step string, total int64) {
	if m != nil {
		m.step = step
		m.done = 0
		m.total = total
		m.tell(fmt.Sprint(total))
	}
}

// Add counts units as done.
func (m *Meter) Add(units int64) {
	if m == nil {
		return
	}
	m.done += units
	if time.Since(m.toldAt) >= tellEvery {
		m.tell(fmt.Sprint(m.done, " of ", max(m.done, m.total)))
	}
}

func (m *Meter) tell(count string) {
	_, _ = fmt.Fprintf(m.out, "%s: %s\n", m.step, count) // a closed terminal must not stop the work
	m.toldAt = time.Now()
}
