package account

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"image/png"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/pquerna/otp/hotp"
	"github.com/pquerna/otp/totp"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
)

const (
	totpPeriod    = 30
	recoveryCodes = 10
	qrSize        = 400
)

// TOTPOffer is a new secret, for an authenticator app.
type TOTPOffer struct {
	Secret string `json:"secret"`
	URI    string `json:"uri"`
	QRCode []byte `json:"qrCode" doc:"uri as a PNG"`
}

// TOTPCode proves that an offer was taken.
type TOTPCode struct {
	TOTP string `json:"totp"`
}

// RecoveryCodes each stand in for one code. They are shown once.
type RecoveryCodes struct {
	RecoveryCodes []string `json:"recoveryCodes" nullable:"false"`
}

// changeOwnTOTP runs fn for an elevated session, whose user has therefore given any second factor that they have.
func changeOwnTOTP[T any](
	ctx context.Context, svc *Service, actor access.Actor, fn func(*access.Tx, User) (T, error),
) (none T, _ error) {
	if err := cmp.Or(requireSession(actor, "change the second factor"), actor.Assured(access.Elevated)); err != nil {
		return none, err
	}
	return access.Change(ctx, svc.Access, actor, func(tx *access.Tx) (T, error) {
		user, err := findUser(ctx, tx, actor.UserID)
		if err != nil {
			return none, err
		}
		return fn(tx, user)
	})
}

// OfferTOTP changes nothing about signing in until it is confirmed.
func (svc *Service) OfferTOTP(ctx context.Context, actor access.Actor) (TOTPOffer, error) {
	return changeOwnTOTP(ctx, svc, actor, func(tx *access.Tx, user User) (TOTPOffer, error) {
		if !user.HasPassword {
			return TOTPOffer{}, fault.New(fault.Conflict, "no_password",
				"this account signs in elsewhere: set up a second factor there")
		}
		key, err := totp.Generate(totp.GenerateOpts{Issuer: "Ambit", AccountName: user.Username, Period: totpPeriod})
		if err != nil {
			return TOTPOffer{}, err
		}
		var picture bytes.Buffer
		code, err := key.Image(qrSize, qrSize)
		if err == nil {
			err = png.Encode(&picture, code)
		}
		if err == nil {
			_, err = tx.Exec(ctx, `UPDATE users SET totp_offer = $2 WHERE id = $1`, user.ID, key.Secret())
		}
		return TOTPOffer{key.Secret(), key.URL(), picture.Bytes()}, err
	})
}

// ConfirmTOTP turns the offer on, in place of any earlier secret, and ends the user's other sessions.
func (svc *Service) ConfirmTOTP(ctx context.Context, actor access.Actor, input TOTPCode) (RecoveryCodes, error) {
	return changeOwnTOTP(ctx, svc, actor, func(tx *access.Tx, user User) (RecoveryCodes, error) {
		offer, err := db.One(ctx, tx, pgx.RowTo[string],
			fault.New(fault.Conflict, "no_totp", "ask for a secret first, at POST /api/auth/totp"),
			`SELECT totp_offer FROM users WHERE id = $1 AND totp_offer IS NOT NULL`, user.ID)
		if err != nil {
			return RecoveryCodes{}, err
		}
		period := periodOf(input.TOTP, offer, tx.Now)
		if period == 0 {
			return RecoveryCodes{}, fault.New(fault.Invalid, "invalid_totp",
				"totp is not the code that the secret gives now").At("totp")
		}
		if _, err := tx.Exec(ctx, `UPDATE users SET totp_secret = totp_offer, totp_offer = NULL, totp_period = $2
			WHERE id = $1`, user.ID, period); err != nil {
			return RecoveryCodes{}, err
		}
		if _, err := tx.Exec(ctx, `DELETE FROM sessions WHERE user_id = $1 AND id <> $2`,
			user.ID, actor.SessionID); err != nil {
			return RecoveryCodes{}, err
		}
		tx.Audit("account.totp", actor.Subject(), "isOn", true)
		return storeRecoveryCodes(ctx, tx, user.ID)
	})
}

// RenewRecoveryCodes replaces them all.
func (svc *Service) RenewRecoveryCodes(ctx context.Context, actor access.Actor) (RecoveryCodes, error) {
	return changeOwnTOTP(ctx, svc, actor, func(tx *access.Tx, user User) (RecoveryCodes, error) {
		if !user.HasTOTP {
			return RecoveryCodes{}, fault.New(fault.Conflict, "no_totp", "this account has no second factor")
		}
		tx.Audit("account.recovery_codes", actor.Subject())
		return storeRecoveryCodes(ctx, tx, user.ID)
	})
}

// RemoveTOTP is for the account's holder, and for admins. Either must be elevated.
func (svc *Service) RemoveTOTP(ctx context.Context, actor access.Actor, id string) error {
	return svc.Access.Apply(ctx, actor, func(tx *access.Tx) error {
		err := requireSession(actor, "change the second factor")
		if id != actor.UserID {
			err = requireAdminOf(ctx, tx.Scope, id, "admins remove another user's second factor")
		}
		if err = cmp.Or(err, actor.Assured(access.Elevated)); err != nil {
			return err
		}
		return clearTOTP(ctx, tx, id)
	})
}

func clearTOTP(ctx context.Context, tx *access.Tx, id string) error {
	tx.Audit("account.totp", access.User.Ref(id), "isOn", false)
	_, err := tx.Exec(ctx, `UPDATE users SET totp_secret = NULL, totp_offer = NULL, recovery_codes = '{}'
		WHERE id = $1`, id)
	return err
}

// storeRecoveryCodes makes codes of 80 bits, for which a fast hash is enough.
func storeRecoveryCodes(ctx context.Context, tx *access.Tx, id string) (made RecoveryCodes, err error) {
	var hashes [][]byte
	for range recoveryCodes {
		code := strings.ToLower(rand.Text()[:16])
		made.RecoveryCodes = append(made.RecoveryCodes, code[:4]+"-"+code[4:8]+"-"+code[8:12]+"-"+code[12:])
		hashes = append(hashes, HashToken(code))
	}
	_, err = tx.Exec(ctx, `UPDATE users SET recovery_codes = $2 WHERE id = $1`, id, hashes)
	return made, err
}

var separators = strings.NewReplacer(" ", "", "-", "")

// periodOf returns which of the periods around now a code belongs to, or 0.
func periodOf(code, secret string, now time.Time) int64 {
	for period := now.Unix()/totpPeriod + 1; period >= now.Unix()/totpPeriod-1; period-- {
		if hotp.Validate(separators.Replace(code), uint64(period), secret) {
			return period
		}
	}
	return 0
}

// spendCode uses up a code or a recovery code, and reports whether it was good. The user's row is locked.
func spendCode(ctx context.Context, tx pgx.Tx, id, code string, now time.Time) (bool, error) {
	secret, err := db.Value[string](ctx, tx, `SELECT totp_secret FROM users WHERE id = $1`, id)
	if err != nil {
		return false, err
	}
	spent, err := tx.Exec(ctx, `
		UPDATE users SET totp_period = greatest(totp_period, $2), recovery_codes = array_remove(recovery_codes, $3)
		WHERE id = $1 AND (totp_period < $2 OR $3 = ANY(recovery_codes))`,
		id, periodOf(code, secret, now), HashToken(separators.Replace(strings.ToLower(code))))
	return spent.RowsAffected() == 1, err
}
