package canvas

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
)

const (
	// pause gathers a burst of edits into one delivery, and is also the first wait after a failure.
	pause       = 250 * time.Millisecond
	lookEvery   = 5 * time.Second
	maxBackoff  = 5 * time.Minute
	postTimeout = 15 * time.Second
)

// Sender delivers the canvases of bound notebooks to rSpace.
//
// It keeps no queue. It follows the sync log, and posts a canvas whenever that differs from what rSpace last
// accepted, so a restart loses nothing and a retry never sends a note that has become private since.
type Sender struct {
	access *access.Engine
	base   *url.URL
	key    string
	client *http.Client

	seen    synclog.Snapshot
	pending map[int64]retry // by notebook key
}

type retry struct {
	at      time.Time
	backoff time.Duration
}

// NewSender takes rSpace's address and its internal key.
func NewSender(engine *access.Engine, address, key string) (*Sender, error) {
	base, err := url.Parse(address)
	if err != nil || base.Host == "" || base.Scheme != "http" && base.Scheme != "https" {
		return nil, errors.New("rSpace's address must be an http or https URL")
	}
	// A redirect would carry the key and the notes elsewhere.
	client := &http.Client{Timeout: postTimeout, CheckRedirect: func(*http.Request, []*http.Request) error {
		return http.ErrUseLastResponse
	}}
	return &Sender{access: engine, base: base, key: key, client: client, pending: map[int64]retry{}}, nil
}

// Run delivers until ctx ends.
func (c *Sender) Run(ctx context.Context) {
	for ctx.Err() == nil {
		changed := c.access.Bus.Next()
		wait := lookEvery
		if err := c.findChanged(ctx); err != nil && ctx.Err() == nil {
			c.access.Log.Warn("cannot look for canvases to deliver", "error", err)
		}
		for key, next := range c.pending {
			if time.Now().After(next.at) {
				c.attempt(ctx, key)
			}
		}
		for _, next := range c.pending {
			wait = min(wait, time.Until(next.at))
		}
		select {
		case <-ctx.Done():
		case <-time.After(wait):
		case <-changed:
			time.Sleep(pause)
		}
	}
}

// findChanged notes the bound notebooks that a change since the last look may show on. The first look finds all.
func (c *Sender) findChanged(ctx context.Context) error {
	now, err := synclog.Current(ctx, c.access.Pool)
	if err != nil {
		return err
	}
	if now.Epoch != c.seen.Epoch {
		c.seen = synclog.Snapshot{}
	}
	keys, err := db.All(ctx, c.access.Pool, pgx.RowTo[int64], `
		SELECT key FROM notebooks WHERE canvas_slug IS NOT NULL AND (@horizon::bigint = 0 OR key IN (
			SELECT unnest(n.path) FROM sync_log l JOIN nodes n ON n.key = l.key WHERE `+synclog.ChangedSince+`
			UNION SELECT s.notebook_key FROM sync_log l JOIN shapes s ON s.note_key = l.key
			WHERE `+synclog.ChangedSince+`))`,
		db.Replan, c.seen.Args())
	if err != nil {
		return err
	}
	c.seen = now
	for _, key := range keys {
		if _, isWaiting := c.pending[key]; !isWaiting {
			c.pending[key] = retry{}
		}
	}
	return nil
}

func (c *Sender) attempt(ctx context.Context, key int64) {
	err := pgx.BeginFunc(ctx, c.access.Pool, func(tx pgx.Tx) error { return c.deliver(ctx, tx, key) })
	if err == nil || ctx.Err() != nil {
		delete(c.pending, key)
		return
	}
	backoff := min(max(2*c.pending[key].backoff, pause), maxBackoff)
	c.pending[key] = retry{time.Now().Add(backoff), backoff}
	c.access.Log.Warn("cannot deliver a canvas", "error", err, "retryIn", backoff.String())
}

// deliver holds a lock on the notebook's delivery, so that two nodes cannot post an older canvas after a newer.
func (c *Sender) deliver(ctx context.Context, tx pgx.Tx, key int64) error {
	if _, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock(-$1::bigint)`, key); err != nil {
		return err
	}
	nodes, err := tree.Select(ctx, tx, `n.key = @key AND n.trashed_with IS NULL`, pgx.NamedArgs{"key": key})
	if err != nil || len(nodes) == 0 {
		return err
	}
	canvas, err := draw(ctx, tx, nodes[0], access.InheritingFrom(nodes[0]))
	if err != nil || canvas.CanvasSlug == nil {
		return err
	}
	body, err := json.Marshal(map[string]any{"shapes": canvas.Shapes})
	if err != nil {
		return err
	}
	target := c.base.JoinPath("api/communities", *canvas.CanvasSlug, "shapes").String()
	digest := sha256.Sum256(append([]byte(target), body...))
	isDelivered, err := db.Value[bool](ctx, tx,
		`SELECT EXISTS (SELECT FROM canvas_deliveries WHERE notebook_key = $1 AND digest = $2)`, key, digest[:])
	if err != nil || isDelivered {
		return err
	}
	if err := c.post(ctx, target, body); err != nil {
		return err
	}
	_, err = tx.Exec(ctx, `
		INSERT INTO canvas_deliveries (notebook_key, digest) VALUES ($1, $2) ON CONFLICT (notebook_key) DO UPDATE
		SET digest = $2`, key, digest[:])
	return err
}

func (c *Sender) post(ctx context.Context, target string, body []byte) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, target, bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("X-Internal-Key", c.key)
	response, err := c.client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode/100 != 2 {
		return fmt.Errorf("rSpace answered %s", response.Status)
	}
	return nil
}
