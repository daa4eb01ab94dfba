package account

import (
	"cmp"
	"context"
	"errors"

	"github.com/golang-jwt/jwt/v5"
	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// EncryptID says whose tokens are taken as access tokens. The zero value takes none.
type EncryptID struct{ Secret, Issuer, Audience string }

// Validate refuses settings that are incomplete, or under which tokens could be guessed.
func (e EncryptID) Validate() error {
	const shortestSecret = 32
	switch {
	case e == EncryptID{}:
		return nil
	case e.Secret == "" || e.Issuer == "" || e.Audience == "":
		return errors.New("--encryptid-secret, --encryptid-issuer and --encryptid-audience go together")
	case len(e.Secret) < shortestSecret:
		return errors.New("--encryptid-secret must be at least 32 bytes")
	case e.Issuer == issuer:
		return errors.New("--encryptid-issuer must not be that of Ambit's own tokens")
	}
	return nil
}

type encryptIDClaims struct {
	jwt.RegisteredClaims
	Username string `json:"username"`
	DID      string `json:"did"`
	EID      struct {
		AuthLevel int `json:"authLevel"`
	} `json:"eid"`
}

// issued only chooses the key by which a token is then checked.
func (e EncryptID) issued(token string) bool {
	if e.Secret == "" {
		return false
	}
	var unchecked jwt.RegisteredClaims
	_, _, err := jwt.NewParser().ParseUnverified(token, &unchecked)
	return err == nil && unchecked.Issuer == e.Issuer
}

func (svc *Service) authenticateEncryptID(ctx context.Context, token string) (Caller, error) {
	var claims encryptIDClaims
	if err := verify(token, &claims, []byte(svc.EncryptID.Secret), svc.Access.Now, jwt.WithIssuer(svc.EncryptID.Issuer),
		jwt.WithAudience(svc.EncryptID.Audience)); err != nil {
		return Caller{}, err
	}
	did := cmp.Or(claims.DID, claims.Subject)
	if field.DID("did", did) != nil {
		return Caller{}, fault.New(fault.Unauthenticated, "unauthenticated", "the token names nobody in did or sub")
	}
	holder, err := holderOfDID(ctx, svc.Access.Pool, did)
	if err == nil && holder.ID == "" {
		holder, err = access.Change(ctx, svc.Access, access.Actor{}, func(tx *access.Tx) (didHolder, error) {
			return svc.admitDID(ctx, tx, did, claims.Username)
		})
	}
	if err != nil || !holder.IsActive {
		return Caller{}, cmp.Or[error](err, fault.SignedOut())
	}
	// EncryptID counts its levels from 1.
	assurance := min(max(access.Assurance(claims.EID.AuthLevel), access.Basic+1)-1, access.Elevated)
	return Caller{Actor: access.Actor{UserID: holder.ID, Assurance: assurance}, Until: claims.ExpiresAt.Time}, nil
}

type didHolder struct {
	ID       string
	IsActive bool
}

func holderOfDID(ctx context.Context, q db.Querier, did string) (didHolder, error) {
	return db.One(ctx, q, pgx.RowToStructByPos[didHolder], nil, `SELECT id, is_active FROM users WHERE did = $1`, did)
}

func (svc *Service) admitDID(ctx context.Context, tx *access.Tx, did, username string) (didHolder, error) {
	// Another first request may have been ahead.
	if holder, err := holderOfDID(ctx, tx, did); err != nil || holder.ID != "" {
		return holder, err
	}
	giveTo, err := svc.ClaimForDID(ctx, tx, did)
	if err != nil {
		return didHolder{}, err
	}
	id, err := createExternalUser(ctx, tx, username, "")
	if err != nil {
		return didHolder{}, err
	}
	if _, err := tx.Exec(ctx, `UPDATE users SET did = $2 WHERE id = $1`, id, did); err != nil {
		return didHolder{}, err
	}
	return didHolder{id, true}, giveTo(ctx, tx, id)
}
