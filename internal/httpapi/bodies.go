package httpapi

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"runtime"
	"strconv"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/labstack/echo/v4"

	"github.com/ambit/ambit/internal/notes/upload"
)

const (
	smallBody = 1 << 20
	hugeBody  = 16 << 20
	// maxLargeBodies bounds the memory that JSON bodies take. Further ones wait, once they have sent smallBody.
	maxLargeBodies = 3
	stallTimeout   = 20 * time.Second
	jsonTime       = 2 * time.Minute
)

// refuseLongerThan answers before a byte of the body is read.
func (a *api) refuseLongerThan(limit int64) func(huma.Context, func(huma.Context)) {
	return func(ctx huma.Context, next func(huma.Context)) {
		if length, err := strconv.ParseInt(ctx.Header(echo.HeaderContentLength), 10, 64); err != nil ||
			length <= limit {
			next(ctx)
			return
		}
		problem := newProblem(http.StatusRequestEntityTooLarge, "too_large",
			fmt.Sprintf("the body must be at most %d MiB", limit>>20))
		ctx.SetHeader(echo.HeaderContentType, problemType)
		ctx.SetStatus(problem.Status)
		_ = a.huma.Marshal(ctx.BodyWriter(), echo.MIMEApplicationJSON, problem) // the caller has gone
	}
}

func paceBodies() echo.MiddlewareFunc {
	large := make(chan struct{}, maxLargeBodies)
	return func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error {
			request := c.Request()
			if request.Body == http.NoBody {
				return next(c)
			}
			body := &pacedBody{
				ReadCloser: request.Body, ctx: request.Context(), connection: http.NewResponseController(c.Response()),
				deadline: time.Now().Add(jsonTime), large: large,
			}
			if takesForm(c) {
				body.deadline = time.Now().Add(upload.TransferTime)
				body.large = nil
			}
			defer func() {
				// The collector would let several times as much pile up, and the next one is about to begin.
				if body.isLarge && body.read > hugeBody {
					runtime.GC()
				}
				if body.isLarge {
					<-large
				}
			}()
			request.Body = body
			return next(c)
		}
	}
}

// pacedBody fails when its sender stalls, or when its time is up.
type pacedBody struct {
	io.ReadCloser
	ctx        context.Context
	connection *http.ResponseController
	deadline   time.Time
	// large is nil for a body that is streamed, not held.
	large   chan struct{}
	read    int
	isLarge bool
}

func (b *pacedBody) Read(p []byte) (int, error) {
	if b.large != nil && b.read > smallBody && !b.isLarge {
		select {
		case b.large <- struct{}{}:
			b.isLarge = true
		case <-time.After(time.Until(b.deadline)):
			return 0, os.ErrDeadlineExceeded
		case <-b.ctx.Done():
			return 0, b.ctx.Err()
		}
	}
	if err := b.connection.SetReadDeadline(time.Now().Add(min(stallTimeout, time.Until(b.deadline)))); err != nil {
		return 0, err
	}
	n, err := b.ReadCloser.Read(p)
	b.read += n
	if err == io.EOF {
		// A deadline left in place would cancel the request while it is being worked on.
		_ = b.connection.SetReadDeadline(time.Time{})
	}
	return n, err
}
