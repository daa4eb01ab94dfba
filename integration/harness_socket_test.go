package integration

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"
	"github.com/stretchr/testify/require"
)

// socket is a client of /ws.
type socket struct {
	*person
	conn *websocket.Conn
	raw  string
}

func (p *person) dial(header http.Header) *socket {
	return p.dialAt(cmp.Or(p.node, p.w.url)+"/ws", &websocket.DialOptions{HTTPHeader: header})
}

func (p *person) dialAt(url string, options *websocket.DialOptions) *socket {
	t := p.w.t
	t.Helper()
	conn, _, err := websocket.Dial(t.Context(), url, options) //nolint:bodyclose // Dial does
	require.NoError(t, err)
	conn.SetReadLimit(1 << 20)
	t.Cleanup(func() { _ = conn.CloseNow() })
	return &socket{person: p, conn: conn}
}

func (p *person) socket() *socket { return p.dial(http.Header{"Authorization": {"Bearer " + p.token}}) }

func (s *socket) say(frame obj) *socket {
	require.NoError(s.w.t, wsjson.Write(s.w.t.Context(), s.conn, frame))
	return s
}

func (s *socket) read() (obj, error) {
	ctx, cancel := context.WithTimeout(s.w.t.Context(), time.Minute)
	defer cancel()
	_, data, err := s.conn.Read(ctx)
	if err != nil {
		return nil, err
	}
	s.raw += string(data)
	var frame obj
	require.NoError(s.w.t, json.Unmarshal(data, &frame))
	require.NotEmpty(s.w.t, frame["id"])
	return frame["event"].(obj), nil
}

func (s *socket) next() obj {
	s.w.t.Helper()
	event, err := s.read()
	require.NoError(s.w.t, err)
	return event
}

// await skips to the next event of a type.
func (s *socket) await(eventType string) obj {
	s.w.t.Helper()
	for {
		if event := s.next(); event["type"] == eventType {
			return event
		}
	}
}

// events returns all that has come so far. Events keep their order, so it reads up to one that it raises itself.
func (s *socket) events() (events []obj) {
	s.w.t.Helper()
	last := "note:" + s.note("the end")
	for event := s.next(); event["resource"] != last; event = s.next() {
		events = append(events, event)
	}
	return events
}

// heard is events, each as "type resource", with " (id)" after one that carried nothing else.
func (s *socket) heard() []string {
	s.w.t.Helper()
	summary := []string{}
	for _, event := range s.events() {
		line := fmt.Sprint(event["type"], " ", event["resource"])
		if len(event["data"].(obj)) == 1 {
			line += " (id)"
		}
		summary = append(summary, line)
	}
	return summary
}

// closes reads to the end, and asserts how the server closed.
func (s *socket) closes(status int, code string) {
	s.w.t.Helper()
	for {
		if _, err := s.read(); err != nil {
			s.closedWith(err, status, code)
			return
		}
	}
}

func (s *socket) closedWith(err error, status int, code string) {
	s.w.t.Helper()
	var closed websocket.CloseError
	require.ErrorAs(s.w.t, err, &closed)
	require.Equal(s.w.t, websocket.CloseError{Code: websocket.StatusCode(status), Reason: code}, closed)
}
