package httpapi

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/coder/websocket"
	"github.com/labstack/echo/v4"

	"github.com/ambit/ambit/internal/platform/fault"
)

const (
	// socketPatience is how long a client has to sign in, to take a frame, and to answer a ping.
	socketPatience = 10 * time.Second
	pingEvery      = 30 * time.Second
	// subprotocol is chosen from those that a client offers, so that the one with its token is not sent back.
	subprotocol = "ambit"
)

// stream is what a socket's client is owed.
type stream interface {
	Next(context.Context) ([]byte, error)
	Done() <-chan struct{}
	Close()
}

func notASocket() error {
	return fault.New(fault.Malformed, "upgrade_required", "this route takes only a WebSocket")
}

// bearerOfSubprotocol reads the one header of a handshake that a browser may set.
// A token in the URL would reach proxies' logs.
func bearerOfSubprotocol(request *http.Request) string {
	for offered := range strings.SplitSeq(request.Header.Get("Sec-WebSocket-Protocol"), ",") {
		if token, isToken := strings.CutPrefix(strings.TrimSpace(offered), "bearer."); isToken {
			return "Bearer " + token
		}
	}
	return ""
}

func acceptSocket(c echo.Context, maxFrame int64) (*websocket.Conn, error) {
	// No cookie signs anyone in, and single-user mode has checked Origin, so another site's page gains nothing.
	conn, err := websocket.Accept(c.Response(), c.Request(), &websocket.AcceptOptions{
		InsecureSkipVerify: true, Subprotocols: []string{subprotocol},
	})
	if err == nil {
		conn.SetReadLimit(maxFrame)
	}
	return conn, err
}

var errClientGone = errors.New("the client has gone")

// hangUp closes with 4000 plus the status that a request would get, and the code as the reason.
func hangUp(ctx context.Context, conn *websocket.Conn, reason error) error {
	if errors.Is(reason, errClientGone) || errors.Is(reason, context.Canceled) {
		_ = conn.CloseNow() // it may be closed already
		return nil
	}
	problem := report(ctx, reason)
	_ = conn.Close(websocket.StatusCode(4000+problem.Status), problem.Code) // nobody is left to tell of a failure
	return nil
}

func relay(ctx context.Context, conn *websocket.Conn, frames stream, kind websocket.MessageType) error {
	for {
		frame, err := frames.Next(ctx)
		if err != nil {
			return err
		}
		writing, cancel := context.WithTimeout(ctx, socketPatience)
		err = conn.Write(writing, kind, frame)
		cancel()
		if err != nil {
			return errClientGone
		}
	}
}

// keepAlive keeps proxies from closing a quiet socket, and finds a client that went without a word.
func keepAlive(ctx context.Context, conn *websocket.Conn, frames stream) {
	defer frames.Close()
	for {
		select {
		case <-frames.Done():
			return
		case <-time.After(pingEvery):
		}
		waiting, cancel := context.WithTimeout(ctx, socketPatience)
		err := conn.Ping(waiting)
		cancel()
		if err != nil {
			return
		}
	}
}
