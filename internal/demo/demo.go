// Package demo fills an empty instance with an example team. It goes through the services, so the ordinary rules apply.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/httpapi"
	"github.com/ambit/ambit/internal/notes/workspace"
	"github.com/ambit/ambit/internal/people/account"
	"github.com/ambit/ambit/internal/people/password"
	"github.com/ambit/ambit/internal/transfer/backup"
)

// guest has no role in the workspace, only one shared note.
const guest = "guest"

var roles = []workspace.Role{
	workspace.Owner, workspace.Moderator, workspace.Editor, workspace.Participant, workspace.Viewer,
}

// loader keeps the first error, after which every step does nothing.
type loader struct {
	httpapi.Services
	ctx    context.Context
	people map[string]access.Actor
	err    error
}

func step[T any](l *loader, do func() (T, error)) (result T) {
	if l.err == nil {
		result, l.err = do()
	}
	return result
}

// Load adds the example, and writes to out how to sign in.
func Load(ctx context.Context, services httpapi.Services, out io.Writer) error {
	isEmpty, err := backup.IsEmpty(ctx, services.Access.Pool)
	if err != nil {
		return err
	}
	if !isEmpty {
		return errors.New("the demo loads only into an empty instance, and this one has users or notes: " +
			"give it another --data folder")
	}

	admin, err := services.Accounts.SoleUser(ctx)
	if err != nil {
		return err
	}
	// A fixed password would be an open door on any instance that was later put online.
	secret := password.Random()
	l := &loader{Services: services, ctx: ctx, people: map[string]access.Actor{}}
	for _, name := range append(roleNames(), guest) {
		user := step(l, func() (account.User, error) {
			return l.Accounts.Create(ctx, admin.Actor, account.NewUser{Username: "demo-" + name, Password: secret})
		})
		l.people[name] = access.Operator(user.ID)
	}
	publicID := l.writeContent()
	l.writeTasks(admin.Actor)
	if l.err != nil {
		return l.err
	}
	_, err = fmt.Fprintf(out, `Loaded the workspace "Studio". Start the server, and sign in as one of its members:
  demo-owner, demo-moderator, demo-editor, demo-participant, demo-viewer
or as demo-guest, who has one shared note. Their password is: %s
The account admin, as the README describes it, wrote the task template and the automation rule.
Without signing in, try /api/notebooks/%s/notes
`, secret, publicID)
	return err
}

func roleNames() (names []string) {
	for _, role := range roles {
		names = append(names, string(role))
	}
	return names
}
