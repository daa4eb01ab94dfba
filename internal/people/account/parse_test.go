package account

import (
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/golang-jwt/jwt/v5"

	"github.com/ambit/ambit/internal/platform/fault"

	"github.com/stretchr/testify/require"
)

func FuzzGrantsUnderken(f *testing.F) {
	key := []byte("the key")
	now := func() time.Time { return time.Unix(1_800_000_000, 0) }
	sign := func(method jwt.SigningMethod, key any, issuer string, life time.Duration) string {
		token, err := jwt.NewWithClaims(method, jwt.RegisteredClaims{
			Issuer: issuer, Subject: "ann", ExpiresAt: jwt.NewNumericDate(now().Add(life)),
		}).SignedString(key)
		require.NoError(f, err)
		return token
	}
	valid := sign(jwt.SigningMethodHS256, key, issuer, time.Minute)
	_, err := parseToken(valid, key, now)
	require.NoError(f, err)
	for _, seed := range []string{
		"", "a.b.c", valid, sign(jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, issuer, time.Minute),
		sign(jwt.SigningMethodHS512, key, issuer, time.Minute),
		sign(jwt.SigningMethodHS256, []byte("another"), issuer, time.Minute),
		sign(jwt.SigningMethodHS256, key, "another", time.Minute),
		sign(jwt.SigningMethodHS256, key, issuer, -time.Minute),
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, token string) {
		if _, err := parseToken(token, key, now); err != nil {
			require.True(t, fault.Is(err, fault.Unauthenticated))
		} else {
			require.True(t, strings.HasPrefix(token, valid[:strings.LastIndex(valid, ".")+1]))
		}
	})
}

func FuzzEmailAndUserAgent(f *testing.F) {
	for _, seed := range []string{
		" ann@example.com ", "Ann <ann@example.com>", "a@b\r\nBcc: c@d", "curl/8", strings.Repeat("é", 201),
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if address, err := ParseEmail(text); err == nil {
			require.False(t, strings.ContainsAny(address, "\r\n<>"))
		}
		require.True(t, utf8.ValidString(deviceOf(Client{UserAgent: text}.storableAgent())))
	})
}
