package main

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/coder/websocket"
)

const (
	typistCount = 250
	keyPause    = 200 * time.Millisecond
	receipt     = 100
)

// typist adds letters to a note of their own, in Yjs updates that are spelled out here to spare the cores.
type typist struct {
	conn        *websocket.Conn
	clock, keys uint64
	stored      chan uint64
}

func (c client) typeIn(noteID string, random *rand.Rand) *typist {
	options := &websocket.DialOptions{HTTPHeader: http.Header{"Authorization": {"Bearer " + c.token}}}
	url := strings.TrimSuffix(c.url, "/api") + "/ws/notes/" + noteID
	conn, _, err := websocket.Dial(ctx, url, options) //nolint:bodyclose // Dial does
	check(err)
	t := &typist{conn: conn, keys: random.Uint64N(40), stored: make(chan uint64, 1000)}
	go func() {
		defer close(t.stored)
		for {
			_, message, err := conn.Read(ctx)
			if err != nil {
				return
			}
			if message[0] == receipt {
				keys, _ := binary.Uvarint(message[2:])
				t.stored <- keys
			}
		}
	}()
	t.send([]byte{0, 0}, []byte{0})
	t.press()
	<-t.stored
	return t
}

func (t *typist) send(head, payload []byte) {
	message := append(binary.AppendUvarint(head, uint64(len(payload))), payload...)
	check(t.conn.Write(ctx, websocket.MessageBinary, message))
}

// press sends a key, and asks for a receipt. That comes in the same round as the key reaches a colleague.
// Every tenth key is a backspace, and every fortieth goes to another place.
func (t *typist) press() {
	const client, text, hasOrigin = 1, 4, 0x80
	t.keys++
	update := binary.AppendUvarint([]byte{1, 1, client}, t.clock)
	switch {
	case t.clock > 0 && t.keys%10 == 0:
		update = append(binary.AppendUvarint([]byte{0, 1, client, 1}, t.clock-1), 1)
	case t.clock == 0 || t.keys%40 == 1:
		update = append(append(update, text, 1, byte(len("content"))), "content\x01t\x00"...)
		t.clock++
	default:
		update = binary.AppendUvarint(append(update, text|hasOrigin, client), t.clock-1)
		update = append(update, 1, "typed "[t.clock%6], 0)
		t.clock++
	}
	t.send([]byte{0, 2}, update)
	t.send([]byte{receipt}, binary.AppendUvarint(nil, t.keys))
}

// typeKeys presses keys at a steady pace, whatever the server does, and returns how long each took to be stored.
func (t *typist) typeKeys(keys int, start time.Time) (took timings) {
	first := t.keys
	pressed := make(chan time.Time, keys)
	go func() {
		for i := range keys {
			time.Sleep(time.Until(start.Add(time.Duration(i) * keyPause)))
			pressed <- time.Now()
			t.press()
		}
	}()
	for len(took) < keys {
		through, isOpen := <-t.stored
		expect(isOpen, "a typist's socket was closed")
		for first+uint64(len(took)) < through {
			took = append(took, time.Since(<-pressed))
		}
	}
	return took
}

func (b *bench) typing() {
	const keys = 75
	typists := make([]*typist, min(typistCount, len(b.members)))
	for i := range typists {
		c := b.as(b.members[i].id)
		var content strings.Builder
		for range 8 {
			content.WriteString(b.text.content())
		}
		typists[i] = c.typeIn(c.create("/notes", obj{"title": "typed", "content": content.String()}), b.random)
	}
	time.Sleep(5 * time.Second)
	one := typists[0].typeKeys(keys/3, time.Now())

	took := make([]timings, len(typists))
	var typing sync.WaitGroup
	start := time.Now().Add(keyPause)
	for i, t := range typists {
		offset := keyPause * time.Duration(i) / time.Duration(len(typists))
		typing.Go(func() { took[i] = t.typeKeys(keys, start.Add(offset)) })
	}
	typing.Wait()
	b.atMost(fmt.Sprintf("A key's delay with %d people typing", len(typists)), slices.Concat(took...), "one", one, 5)
	peak := b.ambit.peakMegabytes()
	b.target("Peak memory of `ambit` up to here", fmt.Sprint(peak, " MB"), "", "", "< 500 MB", peak < 500)
	for _, t := range typists {
		check(t.conn.CloseNow())
	}
}
