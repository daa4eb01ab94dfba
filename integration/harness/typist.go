package harness

import (
	"cmp"
	"context"
	"encoding/binary"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/sync/ydoc"
)

// Typist is a client of a note's shared document. It applies what it is sent only while it waits for something.
type Typist struct {
	*Socket
	Doc *ydoc.Doc
}

// The first bytes of y-websocket's messages, and of Ambit's receipt.
const (
	sendsVector  = "\x00\x00"
	SendsMissing = "\x00\x01"
	SendsUpdate  = "\x00\x02"
	SendsCursor  = "\x01"
	SendsDenial  = "\x02\x00"
	SendsReceipt = "\x64"
)

func (p *Person) TypeIn(noteID string) *Typist {
	doc, err := ydoc.New()
	require.NoError(p.W.T, err)
	return p.Resume(noteID, doc).ShakeHands()
}

func (p *Person) Resume(noteID string, doc *ydoc.Doc) *Typist {
	options := &websocket.DialOptions{Subprotocols: []string{"ambit", "bearer." + p.Token}}
	return &Typist{p.dialAt(cmp.Or(p.Node, p.W.URL)+"/ws/notes/"+noteID, options), doc}
}

func (c *Typist) AskForState() *Typist {
	vector, err := c.Doc.StateVector()
	require.NoError(c.W.T, err)
	return c.Write(sendsVector, vector)
}

func (c *Typist) ShakeHands() *Typist { return c.AskForState().Until(SendsMissing) }

func (c *Typist) Write(head string, payload []byte) *Typist {
	message := append(binary.AppendUvarint([]byte(head), uint64(len(payload))), payload...)
	require.NoError(c.W.T, c.Conn.Write(c.W.T.Context(), websocket.MessageBinary, message))
	return c
}

func (c *Typist) Text() string {
	text, err := c.Doc.Text()
	require.NoError(c.W.T, err)
	return text
}

// Change edits the typist's own document, and returns the update.
func (c *Typist) Change(text string) []byte {
	update, err := c.Doc.Rewrite(text)
	require.NoError(c.W.T, err)
	return update
}

func (c *Typist) Types(more string) *Typist { return c.Write(SendsUpdate, c.Change(c.Text()+more)) }

func (c *Typist) Saved() *Typist { return c.Write(SendsReceipt, []byte("mark")).Until(SendsReceipt) }

func (c *Typist) ShowsCursor(client, clock byte, state string) *Typist {
	return c.Write(SendsCursor, append([]byte{1, client, clock, byte(len(state))}, state...))
}

// take handles one message, and returns its head.
func (c *Typist) take() (head string, err error) {
	ctx, cancel := context.WithTimeout(c.W.T.Context(), time.Minute)
	defer cancel()
	_, data, err := c.Conn.Read(ctx)
	if err != nil {
		return "", err
	}
	c.Raw += string(data)
	head = string(data[:1])
	if head != SendsCursor && head != SendsReceipt {
		head = string(data[:2])
	}
	_, size := binary.Uvarint(data[len(head):])
	switch payload := data[len(head)+size:]; head {
	case sendsVector:
		missing, err := c.Doc.Since(payload)
		require.NoError(c.W.T, err)
		c.Write(SendsMissing, missing)
	case SendsMissing, SendsUpdate:
		_, err := c.Doc.Load(payload)
		require.NoError(c.W.T, err)
	}
	return head, nil
}

func (c *Typist) WaitFor(condition func(head string) bool) *Typist {
	c.W.T.Helper()
	for head := ""; !condition(head); {
		var err error
		head, err = c.take()
		require.NoError(c.W.T, err)
	}
	return c
}

func (c *Typist) Until(wanted string) *Typist {
	c.W.T.Helper()
	return c.WaitFor(func(head string) bool { return head == wanted })
}

func (c *Typist) Sees(text string) *Typist {
	c.W.T.Helper()
	return c.WaitFor(func(string) bool { return c.Text() == text })
}

func (c *Typist) Closes(status int, code string) {
	c.W.T.Helper()
	for {
		if _, err := c.take(); err != nil {
			c.closedWith(err, status, code)
			return
		}
	}
}
