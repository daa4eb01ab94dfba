package main

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"os"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humaecho"
	"github.com/go-json-experiment/json"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/httpapi"
	"github.com/ambit/ambit/internal/people/account"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/strictjson"
	"github.com/ambit/ambit/internal/server"
	"github.com/ambit/ambit/internal/tasks/automation"
)

// serveOpen is the open baseline: Ambit's own router, logging, sign-in check and JSON, in front of
// routes that run its SQL with no access filter, no locks, no tuples and no SpiceDB.
func serveOpen(databaseURL string) {
	go server.PaceCollector(ctx)
	pool := must(db.Open(ctx, databaseURL, 16))
	defer pool.Close()
	router := httpapi.New(httpapi.Services{
		Accounts: &account.Service{
			Access:   &access.Engine{Config: access.Config{Pool: pool, Now: time.Now}},
			TokenKey: must(db.Secret(ctx, pool, "access tokens")),
		},
		Templates: &automation.Templates{}, Rules: &automation.Rules{},
	}, httpapi.Trust{}, slog.New(slog.NewJSONHandler(os.Stderr, nil)), func(string, string, int, time.Duration) {})

	format := huma.Format{Marshal: func(w io.Writer, v any) error {
		return json.MarshalWrite(w, v)
	}, Unmarshal: strictjson.Decode}
	api := humaecho.NewV4(router, huma.Config{
		OpenAPI:       &huma.OpenAPI{},
		Formats:       map[string]huma.Format{"application/json": format},
		DefaultFormat: "application/json",
	})
	notes := openNotes{pool}
	route(api, http.MethodGet, "/open/notes/{id}", notes.get)
	route(api, http.MethodPut, "/open/notes/{id}", notes.put)
	route(api, http.MethodPost, "/open/notes", notes.create)
	route(api, http.MethodGet, "/open/notes", notes.list)
	route(api, http.MethodGet, "/open/notes/search", notes.search)
	route(api, http.MethodGet, "/open/sync/pull", notes.pull)

	web := &http.Server{Addr: os.Getenv("AMBIT_LISTEN"), Handler: router, ReadHeaderTimeout: time.Minute}
	context.AfterFunc(ctx, func() { check(web.Close()) })
	if err := web.ListenAndServe(); ctx.Err() == nil {
		panic(err)
	}
}

type answer struct{ Body any }

func route[I any](api huma.API, method, path string, handle func(context.Context, *I) any) {
	op := huma.Operation{OperationID: method + path, Method: method, Path: path, SkipValidateBody: true}
	huma.Register(api, op, func(ctx context.Context, in *I) (*answer, error) {
		ctx, cancel := context.WithTimeout(ctx, time.Minute)
		defer cancel()
		return &answer{handle(ctx, in)}, nil
	})
}
