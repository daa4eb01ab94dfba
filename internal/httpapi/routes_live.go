package httpapi

import (
	"context"

	"github.com/coder/websocket"
	"github.com/danielgtaylor/huma/v2"
	"github.com/labstack/echo/v4"

	"github.com/ambit/ambit/internal/sync/live"
)

func (a *api) liveRoute(router *echo.Echo) {
	a.tag = "Notes"
	router.GET("/ws/notes/:id", a.serveLive)
	op := a.operation("GET /ws/notes/{id}", "Edit a note together, over the y-websocket protocol", nil)
	op.Parameters = []*huma.Param{{Name: "id", In: "path", Required: true, Schema: &huma.Schema{Type: huma.TypeString}}}
	op.Responses = map[string]*huma.Response{"101": {Description: "Switching Protocols"}}
	a.huma.OpenAPI().AddOperation(&op)
}

func (a *api) serveLive(c echo.Context) error {
	ctx, cancel := context.WithCancel(c.Request().Context())
	defer cancel()
	caller := requestOf(ctx)
	peer, err := a.Live.Join(ctx, caller.actor, caller.until, c.Param("id"))
	if err != nil {
		return err
	}
	defer peer.Close()
	if !c.IsWebSocket() {
		return notASocket()
	}
	conn, err := acceptSocket(c, live.MaxMessage)
	if err != nil {
		return err
	}
	go func() {
		defer peer.Close()
		for {
			if _, message, err := conn.Read(ctx); err != nil || !peer.Receive(ctx, message) {
				return
			}
		}
	}()
	go keepAlive(ctx, conn, peer)
	return hangUp(ctx, conn, relay(ctx, conn, peer, websocket.MessageBinary))
}
