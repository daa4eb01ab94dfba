package access

import "github.com/ambit/ambit/internal/platform/fault"

// Assurance is how far a request's credential is trusted. It limits what its user may do, and never adds to it.
type Assurance int

// The levels: for reading, for writing, and for what is hard to undo.
const (
	Basic Assurance = iota
	Standard
	Elevated
)

// Actor is whoever makes a request. The zero Actor is nobody, and holds nothing.
type Actor struct {
	UserID string
	// A request has one of SessionID and KeyID.
	// A command has neither, nor has a request in single-user mode or with EncryptID's token.
	SessionID string
	KeyID     string
	Assurance Assurance
}

// Operator is a user on whose behalf whoever runs the server acts.
func Operator(userID string) Actor { return Actor{UserID: userID, Assurance: Elevated} }

// Subject is the actor as SpiceDB knows them.
func (a Actor) Subject() Ref {
	if a.UserID == "" {
		return "anonymous:caller"
	}
	return User.Ref(a.UserID)
}

// Assured refuses an actor whose credential is below a level.
func (a Actor) Assured(level Assurance) error {
	switch {
	case a.Assurance >= level:
		return nil
	case a.KeyID != "":
		return fault.New(fault.Forbidden, "elevation_required", "this needs an API key with a wider scope")
	case a.SessionID == "":
		return fault.New(fault.Forbidden, "elevation_required", "this needs an EncryptID token of a higher level")
	default:
		return fault.New(fault.Forbidden, "elevation_required",
			"this needs a recent password: send it to POST /api/auth/elevate")
	}
}

// RequireFullKey keeps a narrow API key from what could make or take over an account,
// whose session would exceed the key.
func (a Actor) RequireFullKey() error {
	if a.KeyID == "" {
		return nil
	}
	return a.Assured(Elevated)
}
