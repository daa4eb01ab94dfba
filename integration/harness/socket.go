package harness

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

// Socket is a client of /ws.
type Socket struct {
	*Person
	Conn *websocket.Conn
	Raw  string
}

func (p *Person) Dial(header http.Header) *Socket {
	return p.dialAt(cmp.Or(p.Node, p.W.URL)+"/ws", &websocket.DialOptions{HTTPHeader: header})
}

func (p *Person) dialAt(url string, options *websocket.DialOptions) *Socket {
	t := p.W.T
	t.Helper()
	conn, _, err := websocket.Dial(t.Context(), url, options) //nolint:bodyclose // Dial does
	require.NoError(t, err)
	conn.SetReadLimit(1 << 20)
	t.Cleanup(func() { _ = conn.CloseNow() })
	return &Socket{Person: p, Conn: conn}
}

func (p *Person) Socket() *Socket { return p.Dial(http.Header{"Authorization": {"Bearer " + p.Token}}) }

func (s *Socket) Say(frame Obj) *Socket {
	require.NoError(s.W.T, wsjson.Write(s.W.T.Context(), s.Conn, frame))
	return s
}

func (s *Socket) Read() (Obj, error) {
	ctx, cancel := context.WithTimeout(s.W.T.Context(), time.Minute)
	defer cancel()
	_, data, err := s.Conn.Read(ctx)
	if err != nil {
		return nil, err
	}
	s.Raw += string(data)
	var frame Obj
	require.NoError(s.W.T, json.Unmarshal(data, &frame))
	require.NotEmpty(s.W.T, frame["id"])
	return frame["event"].(Obj), nil
}

func (s *Socket) Next() Obj {
	s.W.T.Helper()
	event, err := s.Read()
	require.NoError(s.W.T, err)
	return event
}

// Await skips to the next event of a type.
func (s *Socket) Await(eventType string) Obj {
	s.W.T.Helper()
	for {
		if event := s.Next(); event["type"] == eventType {
			return event
		}
	}
}

// Events returns all that has come so far. Events keep their order, so it reads up to one that it raises itself.
func (s *Socket) Events() (events []Obj) {
	s.W.T.Helper()
	last := "note:" + s.Note("the end")
	for event := s.Next(); event["resource"] != last; event = s.Next() {
		events = append(events, event)
	}
	return events
}

// Heard is events, each as "type resource", with " (id)" after one that carried nothing else.
func (s *Socket) Heard() []string {
	s.W.T.Helper()
	summary := []string{}
	for _, event := range s.Events() {
		line := fmt.Sprint(event["type"], " ", event["resource"])
		if len(event["data"].(Obj)) == 1 {
			line += " (id)"
		}
		summary = append(summary, line)
	}
	return summary
}

// Closes reads to the end, and asserts how the server closed.
func (s *Socket) Closes(status int, code string) {
	s.W.T.Helper()
	for {
		if _, err := s.Read(); err != nil {
			s.closedWith(err, status, code)
			return
		}
	}
}

func (s *Socket) closedWith(err error, status int, code string) {
	s.W.T.Helper()
	var closed websocket.CloseError
	require.ErrorAs(s.W.T, err, &closed)
	require.Equal(s.W.T, websocket.CloseError{Code: websocket.StatusCode(status), Reason: code}, closed)
}
