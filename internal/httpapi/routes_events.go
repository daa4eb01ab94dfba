package httpapi

import (
	"context"
	"net/http"
	"time"

	"github.com/coder/websocket"
	"github.com/danielgtaylor/huma/v2"
	"github.com/labstack/echo/v4"

	"github.com/ambit/ambit/internal/people/account"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/strictjson"
	"github.com/ambit/ambit/internal/sync/feed"
)

const maxClientFrame = 4 << 10

// clientFrame is something that a client sends.
type clientFrame struct {
	Type       string   `json:"type"`
	Token      string   `json:"token"`
	EventTypes []string `json:"eventTypes"`
}

func (a *api) socketRoute(router *echo.Echo) {
	a.tag = "Events"
	router.GET("/ws", a.serveSocket)
	op := a.operation("GET /ws", "Follow events over a WebSocket", nil)
	op.Responses = map[string]*huma.Response{"101": {Description: "Switching Protocols"}}
	a.huma.OpenAPI().AddOperation(&op)
}

func (a *api) serveSocket(c echo.Context) (err error) {
	ctx, cancel := context.WithCancel(c.Request().Context())
	defer cancel()
	caller := requestOf(ctx)
	if !c.IsWebSocket() {
		if caller.actor.UserID == "" {
			return fault.SignedOut()
		}
		return notASocket()
	}
	// Joined before the handshake, so that a client misses nothing that it does once connected.
	var listener *feed.Listener
	if caller.actor.UserID != "" {
		if listener, err = a.Feed.Join(ctx, caller.actor, caller.until); err != nil {
			return err
		}
		defer listener.Close()
	}
	conn, err := acceptSocket(c, maxClientFrame)
	if err != nil {
		return err
	}
	if listener == nil {
		if listener, err = a.joinByFrame(ctx, conn); err != nil {
			return hangUp(ctx, conn, err)
		}
		defer listener.Close()
	}
	go func() {
		defer listener.Close()
		a.obey(ctx, conn, listener)
	}()
	go keepAlive(ctx, conn, listener)
	return hangUp(ctx, conn, relay(ctx, conn, listener, websocket.MessageText))
}

func (a *api) joinByFrame(ctx context.Context, conn *websocket.Conn) (*feed.Listener, error) {
	late := time.AfterFunc(socketPatience, func() { _ = conn.Close(4000+http.StatusUnauthorized, "unauthenticated") })
	_, data, err := conn.Read(ctx)
	late.Stop()
	if err != nil {
		return nil, errClientGone
	}
	frame, err := parseFrame(data)
	if err != nil || frame.Type != "auth" {
		return nil, fault.SignedOut()
	}
	caller, err := a.authenticateFrame(ctx, frame)
	if err != nil {
		return nil, err
	}
	requestOf(ctx).actor = caller.Actor
	listener, err := a.Feed.Join(ctx, caller.Actor, caller.Until)
	if err == nil {
		listener.Reply("ready", struct{}{})
	}
	return listener, err
}

func (a *api) authenticateFrame(ctx context.Context, frame clientFrame) (account.Caller, error) {
	if a.isSingleUser {
		return a.Accounts.SoleUser(ctx)
	}
	caller, err := a.Accounts.Authenticate(ctx, frame.Token)
	if err != nil {
		return caller, err
	}
	return caller, caller.RequireOwnPassword()
}

func parseFrame(data []byte) (frame clientFrame, err error) {
	if err := strictjson.Decode(data, &frame); err != nil {
		return frame, err
	}
	frame.Type, err = field.Enum("type", frame.Type, "auth", "subscribe")
	return frame, err
}

// obey answers the client's frames until it goes. A bad one changes nothing.
func (a *api) obey(ctx context.Context, conn *websocket.Conn, listener *feed.Listener) {
	for {
		_, data, err := conn.Read(ctx)
		if err != nil {
			return
		}
		if err := a.obeyFrame(ctx, listener, data); err != nil {
			listener.Reply("error", problemOf(fault.From(err)))
		}
	}
}

func (a *api) obeyFrame(ctx context.Context, listener *feed.Listener, data []byte) error {
	frame, err := parseFrame(data)
	if err != nil {
		return err
	}
	if frame.Type == "subscribe" {
		if err = listener.Subscribe(frame.EventTypes); err == nil {
			listener.Reply("subscribed", map[string]any{"eventTypes": frame.EventTypes})
		}
		return err
	}
	caller, err := a.authenticateFrame(ctx, frame)
	if err != nil {
		return err
	}
	if err = listener.Renew(caller.Actor, caller.Until); err == nil {
		listener.Reply("ready", struct{}{})
	}
	return err
}
