package access

import "io"

const guardEveryBytes = 1 << 20

// Guard is for a download that may outlast the right to it. It asks again after each MiB, and fails once ask does.
func Guard(out io.Writer, ask func() error) io.Writer { return &guard{out: out, ask: ask} }

type guard struct {
	out     io.Writer
	ask     func() error
	unasked int
}

func (g *guard) Write(p []byte) (int, error) {
	g.unasked += len(p)
	if g.unasked > guardEveryBytes {
		if err := g.ask(); err != nil {
			return 0, err
		}
		g.unasked = 0
	}
	return g.out.Write(p)
}
