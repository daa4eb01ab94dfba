package features

import (
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"
	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

// enrolTOTP returns a function that moves on to the next period and gives its code, and the recovery codes.
func enrolTOTP(p *Person) (nextCode func() string, recoveryCodes []string) {
	secret := p.Post("/api/auth/totp", nil).Is(200).Text("secret")
	nextCode = func() string {
		p.W.Advance(30 * time.Second)
		code, err := totp.GenerateCode(secret, p.W.Now())
		require.NoError(p.W.T, err)
		return code
	}
	p.Post("/api/auth/totp/confirm", Obj{"totp": "wrong"}).Refused(422, "invalid_totp")
	return nextCode, Each[string](p.Post("/api/auth/totp/confirm", Obj{"totp": nextCode()}).Is(200).At("recoveryCodes"))
}

func loginAnn(w *World, code string) Reply {
	return w.Anonymous().Post("/api/auth/login", Obj{"username": "ann", "password": GoodPassword, "totp": code})
}

func TestEachCodeWorksOnce(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	elsewhere := w.SignIn("ann", GoodPassword)
	nextCode, recoveryCodes := enrolTOTP(ann)
	elsewhere.Get("/api/auth/me").Is(401)
	w.TryLogin("ann", GoodPassword).Refused(401, "totp_required")
	w.TryLogin("ann", "wrong").Refused(401, "invalid_credentials")

	skipped, code := nextCode(), nextCode()
	login := func() Reply { return loginAnn(w, code) }
	require.ElementsMatch(t, []int{200, 401, 401}, Race(login, login, login))
	loginAnn(w, skipped).Refused(401, "invalid_totp")
	loginAnn(w, " "+strings.ToUpper(recoveryCodes[0])).Is(200)
	loginAnn(w, recoveryCodes[0]).Refused(401, "invalid_totp")
	require.EqualValues(t, 9, ann.Get("/api/auth/me").At("recoveryCodesLeft"))

	renewed := Each[string](ann.Post("/api/auth/totp/recovery-codes", nil).Is(200).At("recoveryCodes"))
	loginAnn(w, recoveryCodes[1]).Is(401)
	ann.Post("/api/auth/elevate", Obj{"password": GoodPassword}).Refused(403, "totp_required")
	ann.Post("/api/auth/elevate", Obj{"password": GoodPassword, "totp": nextCode()}).Is(200)
	change := Obj{"currentPassword": GoodPassword, "newPassword": GoodPassword}
	ann.Put("/api/auth/password", change).Refused(403, "totp_required")
	ann.Put("/api/auth/password", With(change, Obj{"totp": renewed[0]})).Is(204)
	require.NotContains(t, w.Log.String()+w.Admin.Get("/api/audit").Raw, renewed[0])
}

func TestWrongCodesLockAndOnlyTheElevatedTurnTheFactorOff(t *testing.T) {
	w := NewWorld(t)
	ann, manager := w.User("ann"), w.UserWithRole("manager", "manager")
	key, path := ann.WithKey("admin"), "/api/users/"+ann.ID+"/totp"
	nextCode, _ := enrolTOTP(ann)
	for range 5 {
		w.TryLogin("ann", GoodPassword).Refused(401, "totp_required")
		loginAnn(w, "abcdef").Refused(401, "invalid_totp")
	}
	loginAnn(w, nextCode()).Refused(429, "account_locked")

	key.Post("/api/auth/totp", nil).Is(403)
	key.Delete(path).Is(403)
	manager.Delete(path).Is(403)
	w.Exec(`UPDATE sessions SET proved_at = 'epoch' WHERE user_id = $1`, ann.ID)
	ann.Delete(path).Refused(403, "elevation_required")
	ann.Post("/api/auth/totp", nil).Refused(403, "elevation_required")
	w.Admin.Delete(path).Is(204)
	w.Admin.Post("/api/users/"+ann.ID+"/unlock", nil).Is(200)
	w.TryLogin("ann", GoodPassword).Is(200)
}
