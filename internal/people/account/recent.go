package account

import (
	"context"
	"sync"
	"time"

	"github.com/maypok86/otter/v2"

	"github.com/ambit/ambit/internal/authz/access"
)

// recentFor is short enough for a session's last use to be noted on time.
const recentFor = noteUseEvery / 4

type recentCaller struct {
	Caller
	at time.Time
}

// recentCallers are those whom access tokens were found to stand for, by token.
type recentCallers struct {
	once  sync.Once
	cache *otter.Cache[string, recentCaller]
}

// Recognize is Authenticate for a request that the access engine is sure to see, since that refuses a session which
// has ended. It spares the store a query if the token was seen a moment ago. The caller is never elevated.
func (svc *Service) Recognize(ctx context.Context, token string) (Caller, error) {
	svc.recent.once.Do(func() {
		svc.recent.cache = otter.Must(&otter.Options[string, recentCaller]{MaximumSize: 10_000})
	})
	now := svc.Access.Now()
	if seen, isSeen := svc.recent.cache.GetIfPresent(token); isSeen &&
		now.Sub(seen.at) < recentFor && now.Before(seen.Until) {
		return seen.Caller, nil
	}
	caller, err := svc.Authenticate(ctx, token)
	if err != nil || caller.SessionID == "" || caller.MustChangePassword {
		return caller, err
	}
	caller.Assurance = access.Standard
	svc.recent.cache.Set(token, recentCaller{caller, now})
	return caller, nil
}
