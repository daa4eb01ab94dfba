package integration

import (
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"
	"github.com/stretchr/testify/require"
)

// enrolTOTP returns a function that moves on to the next period and gives its code, and the recovery codes.
func (p *person) enrolTOTP() (nextCode func() string, recoveryCodes []string) {
	secret := p.post("/api/auth/totp", nil).is(200).text("secret")
	nextCode = func() string {
		p.w.advance(30 * time.Second)
		code, err := totp.GenerateCode(secret, p.w.now())
		require.NoError(p.w.t, err)
		return code
	}
	p.post("/api/auth/totp/confirm", obj{"totp": "wrong"}).refused(422, "invalid_totp")
	return nextCode, each[string](p.post("/api/auth/totp/confirm", obj{"totp": nextCode()}).is(200).at("recoveryCodes"))
}

func (w *world) loginAnn(code string) reply {
	return w.anonymous().post("/api/auth/login", obj{"username": "ann", "password": goodPassword, "totp": code})
}

func TestEachCodeWorksOnce(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	elsewhere := w.signIn("ann", goodPassword)
	nextCode, recoveryCodes := ann.enrolTOTP()
	elsewhere.get("/api/auth/me").is(401)
	w.tryLogin("ann", goodPassword).refused(401, "totp_required")
	w.tryLogin("ann", "wrong").refused(401, "invalid_credentials")

	skipped, code := nextCode(), nextCode()
	login := func() reply { return w.loginAnn(code) }
	require.ElementsMatch(t, []int{200, 401, 401}, race(login, login, login))
	w.loginAnn(skipped).refused(401, "invalid_totp")
	w.loginAnn(" " + strings.ToUpper(recoveryCodes[0])).is(200)
	w.loginAnn(recoveryCodes[0]).refused(401, "invalid_totp")
	require.EqualValues(t, 9, ann.get("/api/auth/me").at("recoveryCodesLeft"))

	renewed := each[string](ann.post("/api/auth/totp/recovery-codes", nil).is(200).at("recoveryCodes"))
	w.loginAnn(recoveryCodes[1]).is(401)
	ann.post("/api/auth/elevate", obj{"password": goodPassword}).refused(403, "totp_required")
	ann.post("/api/auth/elevate", obj{"password": goodPassword, "totp": nextCode()}).is(200)
	change := obj{"currentPassword": goodPassword, "newPassword": goodPassword}
	ann.put("/api/auth/password", change).refused(403, "totp_required")
	ann.put("/api/auth/password", with(change, obj{"totp": renewed[0]})).is(204)
	require.NotContains(t, w.log.String()+w.admin.get("/api/audit").raw, renewed[0])
}

func TestWrongCodesLockAndOnlyTheElevatedTurnTheFactorOff(t *testing.T) {
	w := newWorld(t)
	ann, manager := w.user("ann"), w.userWithRole("manager", "manager")
	key, path := ann.withKey("admin"), "/api/users/"+ann.id+"/totp"
	nextCode, _ := ann.enrolTOTP()
	for range 5 {
		w.tryLogin("ann", goodPassword).refused(401, "totp_required")
		w.loginAnn("abcdef").refused(401, "invalid_totp")
	}
	w.loginAnn(nextCode()).refused(429, "account_locked")

	key.post("/api/auth/totp", nil).is(403)
	key.delete(path).is(403)
	manager.delete(path).is(403)
	w.exec(`UPDATE sessions SET proved_at = 'epoch' WHERE user_id = $1`, ann.id)
	ann.delete(path).refused(403, "elevation_required")
	ann.post("/api/auth/totp", nil).refused(403, "elevation_required")
	w.admin.delete(path).is(204)
	w.admin.post("/api/users/"+ann.id+"/unlock", nil).is(200)
	w.tryLogin("ann", goodPassword).is(200)
}
