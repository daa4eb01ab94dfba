package integration

import (
	"cmp"
	"context"
	"encoding/binary"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/sync/ydoc"
)

// typist is a client of a note's shared document. It applies what it is sent only while it waits for something.
type typist struct {
	*socket
	doc *ydoc.Doc
}

// The first bytes of y-websocket's messages, and of Ambit's receipt.
const (
	sendsVector  = "\x00\x00"
	sendsMissing = "\x00\x01"
	sendsUpdate  = "\x00\x02"
	sendsCursor  = "\x01"
	sendsDenial  = "\x02\x00"
	sendsReceipt = "\x64"
)

func (p *person) typeIn(noteID string) *typist {
	doc, err := ydoc.New()
	require.NoError(p.w.t, err)
	return p.resume(noteID, doc).shakeHands()
}

func (p *person) resume(noteID string, doc *ydoc.Doc) *typist {
	options := &websocket.DialOptions{Subprotocols: []string{"ambit", "bearer." + p.token}}
	return &typist{p.dialAt(cmp.Or(p.node, p.w.url)+"/ws/notes/"+noteID, options), doc}
}

func (c *typist) askForState() *typist {
	vector, err := c.doc.StateVector()
	require.NoError(c.w.t, err)
	return c.write(sendsVector, vector)
}

func (c *typist) shakeHands() *typist { return c.askForState().until(sendsMissing) }

func (c *typist) write(head string, payload []byte) *typist {
	message := append(binary.AppendUvarint([]byte(head), uint64(len(payload))), payload...)
	require.NoError(c.w.t, c.conn.Write(c.w.t.Context(), websocket.MessageBinary, message))
	return c
}

func (c *typist) text() string {
	text, err := c.doc.Text()
	require.NoError(c.w.t, err)
	return text
}

// change edits the typist's own document, and returns the update.
func (c *typist) change(text string) []byte {
	update, err := c.doc.Rewrite(text)
	require.NoError(c.w.t, err)
	return update
}

func (c *typist) types(more string) *typist { return c.write(sendsUpdate, c.change(c.text()+more)) }

func (c *typist) saved() *typist { return c.write(sendsReceipt, []byte("mark")).until(sendsReceipt) }

func (c *typist) showsCursor(client, clock byte, state string) *typist {
	return c.write(sendsCursor, append([]byte{1, client, clock, byte(len(state))}, state...))
}

// take handles one message, and returns its head.
func (c *typist) take() (head string, err error) {
	ctx, cancel := context.WithTimeout(c.w.t.Context(), time.Minute)
	defer cancel()
	_, data, err := c.conn.Read(ctx)
	if err != nil {
		return "", err
	}
	c.raw += string(data)
	if head = string(data[:1]); head != sendsCursor && head != sendsReceipt {
		head = string(data[:2])
	}
	_, size := binary.Uvarint(data[len(head):])
	switch payload := data[len(head)+size:]; head {
	case sendsVector:
		missing, err := c.doc.Since(payload)
		require.NoError(c.w.t, err)
		c.write(sendsMissing, missing)
	case sendsMissing, sendsUpdate:
		_, err := c.doc.Load(payload)
		require.NoError(c.w.t, err)
	}
	return head, nil
}

func (c *typist) waitFor(condition func(head string) bool) *typist {
	c.w.t.Helper()
	for head := ""; !condition(head); {
		var err error
		head, err = c.take()
		require.NoError(c.w.t, err)
	}
	return c
}

func (c *typist) until(wanted string) *typist {
	c.w.t.Helper()
	return c.waitFor(func(head string) bool { return head == wanted })
}

func (c *typist) sees(text string) *typist {
	c.w.t.Helper()
	return c.waitFor(func(string) bool { return c.text() == text })
}

func (c *typist) closes(status int, code string) {
	c.w.t.Helper()
	for {
		if _, err := c.take(); err != nil {
			c.closedWith(err, status, code)
			return
		}
	}
}
