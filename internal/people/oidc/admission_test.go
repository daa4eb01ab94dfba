package oidc

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAPublicProviderNeedsALimitOrTheOperatorsWord(t *testing.T) {
	const google = "https://accounts.google.com"
	for _, closed := range []Config{
		{Issuer: google}, {Issuer: "https://Accounts.Google.com/", SignUp: SignUpAuto},
		{Issuer: "https://login.microsoftonline.com/9188040d-6c67-4c5b-b112-36a304b66dad/v2.0"},
	} {
		require.ErrorContains(t, closed.RequireSignUp(), "--oidc-allowed-domains", closed.Issuer)
	}
	for _, open := range []Config{
		{Issuer: google, SignUp: SignUpOpen}, {Issuer: google, AllowedDomains: []string{"kite.example"}},
		{Issuer: "https://login.microsoftonline.com/a-tenant/v2.0"}, {Issuer: "https://gitlab.company.example"},
	} {
		require.NoError(t, open.RequireSignUp(), open.Issuer)
	}
}

func TestAtGoogleOnlyTheHostedDomainCounts(t *testing.T) {
	config := Config{Issuer: "https://accounts.google.com", AllowedDomains: []string{"kite.example"}}
	identity := Identity{VerifiedEmail: "ann@kite.example"}
	require.Error(t, config.admit(identity, claims{}))
	require.Error(t, config.admit(identity, claims{"hd": "other.example"}))
	require.NoError(t, config.admit(identity, claims{"hd": "kite.example"}))
}
