package main

import (
	"bytes"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coder/websocket"
	"golang.org/x/sync/errgroup"
)

const socketCount = 1000

// listen calls hear with each frame until the socket is closed.
func (c client) listen(hear func(frame []byte)) *websocket.Conn {
	options := &websocket.DialOptions{HTTPHeader: http.Header{"Authorization": {"Bearer " + c.token}}}
	url := strings.TrimSuffix(c.url, "/api") + "/ws"
	conn, _, err := websocket.Dial(ctx, url, options) //nolint:bodyclose // Dial does
	check(err)
	go func() {
		for {
			_, frame, err := conn.Read(ctx)
			if err != nil {
				return
			}
			hear(frame)
		}
	}()
	return conn
}

// sockets times each change from its request until a device, woken by its socket, has pulled the result.
func (b *bench) sockets() {
	var told atomic.Pointer[sync.WaitGroup]
	conns := make([]*websocket.Conn, socketCount)
	var dialling errgroup.Group
	dialling.SetLimit(8)
	for i := range conns {
		dialling.Go(func() error {
			conns[i] = b.as(b.members[i%len(b.members)].id).listen(func(frame []byte) {
				if everybody := told.Load(); everybody != nil &&
					bytes.Contains(frame, []byte(`"type":"access_changed"`)) {
					everybody.Done()
				}
			})
			return nil
		})
	}
	check(dialling.Wait())

	// The device is a member's of another workspace, so it holds a member's usual share of the world.
	reader := b.members[len(b.members)-1]
	owner := b.as(b.newcomers[1].id)
	noteID := owner.create("/notes", obj{"title": "shared", "content": b.text.content()})
	device := b.as(reader.id).syncedDevice()
	woken := make(chan struct{}, 100)
	conns = append(conns, device.listen(func(frame []byte) {
		if !bytes.Contains(frame, []byte(`"type":"notification"`)) {
			woken <- struct{}{}
		}
	}))
	deliver := func(took *timings, change func(), sent, removed int) {
		var changing sync.WaitGroup
		took.add(func() {
			changing.Go(change)
			<-woken
			gotSent, gotRemoved := device.sync()
			expect(gotSent == sent && gotRemoved == removed,
				"the device got %d notes and %d removals", gotSent, gotRemoved)
		})
		changing.Wait()
		time.Sleep(10 * time.Millisecond)
	}
	var shares, edits, revocations timings
	for range 150 {
		var revoke func()
		edit := obj{"content": b.text.content()}
		deliver(&shares, func() { revoke = owner.share(noteID, "user", reader.id) }, 1, 0)
		deliver(&edits, func() { owner.do(http.MethodPut, "/notes/"+noteID, edit) }, 1, 0)
		deliver(&revocations, revoke, 0, 1)
	}
	b.atMost("Revocation to removal on a device, 1,000 sockets open", revocations, "an edit", edits, 3)

	var answered, heard timings
	toAll := func(change func()) {
		var everybody sync.WaitGroup
		everybody.Add(socketCount)
		told.Store(&everybody)
		heard.add(func() {
			answered.add(change)
			everybody.Wait()
		})
	}
	for range 5 {
		var revoke func()
		toAll(func() { revoke = owner.share(noteID, "group", "all-users") })
		toAll(revoke)
	}
	b.atMost(`Grant to "All Users" or its end, until 1,000 sockets have heard`, heard,
		"to one user, until their device has it", shares, 15)
	b.shape(`Grant to "All Users" or its end, until it is answered`, answered, "")

	peak := b.ambit.peakMegabytes()
	b.target("Peak memory of `ambit` up to here, with 1,000 sockets", fmt.Sprint(peak, " MB"), "", "",
		"< 500 MB", peak < 500)
	for _, conn := range conns {
		check(conn.CloseNow())
	}
}

func (b *bench) memory() {
	b.shape("Peak memory of `ambit` over the whole run", fmt.Sprint(b.ambit.peakMegabytes(), " MB"), "")
}
