// Package oidc asks an OpenID Connect provider who somebody is, by the code flow with PKCE.
//
// It keeps nothing between the two steps. The first hands the client a sealed attempt with the state, the nonce and the
// verifier, so a code is of use only in the browser that asked for it, on any node.
package oidc

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	openid "github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-json-experiment/json"
	"golang.org/x/oauth2"

	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/seal"
)

const (
	// returnPath is the web app's page that takes the provider's answer.
	returnPath  = "/signed-in"
	attemptLife = 10 * time.Minute
	patience    = 15 * time.Second
	purpose     = "oidc attempt"
)

// Config names the provider. The zero value has none.
type Config struct {
	Issuer, ClientID, ClientSecret string
	// PublicURL is where browsers reach Ambit.
	PublicURL string
	Name      string
	Scopes    []string
	// GroupsClaim, if set, names the claim that lists the user's groups.
	GroupsClaim string
	// If set, these limit who may sign in at all. Both must hold.
	AllowedDomains, AllowedGroups []string
	SignUp                        string
}

// Validate refuses settings that are incomplete.
func (c Config) Validate() error {
	if c.Issuer == "" && c.ClientID == "" {
		return nil
	}
	if len(c.AllowedGroups) > 0 && c.GroupsClaim == "" {
		return errors.New("--oidc-allowed-groups needs --oidc-groups-claim")
	}
	for _, address := range []string{c.Issuer, c.PublicURL} {
		if parsed, err := url.Parse(address); err != nil || parsed.Host == "" ||
			!strings.HasPrefix(parsed.Scheme, "http") || c.ClientID == "" {
			return errors.New("--oidc-issuer, --oidc-client-id and --public-url go together, " +
				"and the first and the last are http or https URLs")
		}
	}
	return nil
}

// Provider is safe for concurrent use.
type Provider struct {
	Config   Config
	Attempts *seal.Box
	Now      func() time.Time

	mu         sync.Mutex
	discovered *openid.Provider
}

// Name is what the sign-in button calls it, or empty if there is none.
func (p *Provider) Name() string {
	if p.Config.Issuer == "" {
		return ""
	}
	return cmp.Or(p.Config.Name, "single sign-on")
}

var client = &http.Client{Timeout: patience}

// discover waits for the first sign-in, so that a provider which is down does not keep Ambit from starting.
func (p *Provider) discover(ctx context.Context) (*openid.Provider, *oauth2.Config, error) {
	if p.Config.Issuer == "" {
		return nil, nil, fault.New(fault.NotImplemented, "not_configured",
			"no identity provider is set: set --oidc-issuer, --oidc-client-id and --public-url")
	}
	p.mu.Lock()
	provider := p.discovered
	p.mu.Unlock()
	if provider == nil {
		var err error
		if provider, err = find(openid.ClientContext(ctx, client), p.Config.Issuer); err != nil {
			return nil, nil, err
		}
		p.mu.Lock()
		p.discovered = provider
		p.mu.Unlock()
	}
	return provider, &oauth2.Config{
		ClientID: p.Config.ClientID, ClientSecret: p.Config.ClientSecret, Endpoint: provider.Endpoint(),
		RedirectURL: strings.TrimSuffix(p.Config.PublicURL, "/") + returnPath,
		Scopes:      append([]string{openid.ScopeOpenID}, p.Config.Scopes...),
	}, nil
}

// find forgives a slash too many or too few. Any other issuer than the provider's own is the operator's to mend.
func find(ctx context.Context, issuer string) (*openid.Provider, error) {
	provider, err := openid.NewProvider(ctx, issuer)
	if mismatch, isMismatch := errors.AsType[*openid.IssuerMismatchError](err); isMismatch {
		if strings.TrimSuffix(mismatch.Discovered, "/") != strings.TrimSuffix(issuer, "/") {
			return nil, fault.New(fault.NotImplemented, "not_configured",
				"the identity provider calls itself %.200q, and --oidc-issuer must say the same", mismatch.Discovered)
		}
		provider, err = openid.NewProvider(ctx, mismatch.Discovered)
	}
	if err != nil {
		return nil, down(err)
	}
	return provider, nil
}

func down(cause error) error { return fault.Down("the identity provider", cause) }

func refused(format string, args ...any) *fault.Error {
	return fault.New(fault.Unauthenticated, "invalid_sign_in", format, args...)
}

type attempt struct {
	State, Nonce, Verifier string
	EndsAt                 time.Time
}

// Request starts a sign-in.
type Request struct {
	Reauthenticate bool `json:"reauthenticate,omitempty" doc:"Have the provider ask again, for an elevated session"`
}

// Departure is where to send the browser, and what it keeps meanwhile.
type Departure struct {
	URL     string `json:"url"`
	Attempt string `json:"attempt"`
}

// Start is for anyone.
func (p *Provider) Start(ctx context.Context, request Request) (Departure, error) {
	_, config, err := p.discover(ctx)
	if err != nil {
		return Departure{}, err
	}
	a := attempt{rand.Text(), rand.Text(), oauth2.GenerateVerifier(), p.Now().Add(attemptLife)}
	options := []oauth2.AuthCodeOption{openid.Nonce(a.Nonce), oauth2.S256ChallengeOption(a.Verifier)}
	if request.Reauthenticate {
		options = append(options, oauth2.SetAuthURLParam("prompt", "login"), oauth2.SetAuthURLParam("max_age", "0"))
	}
	encoded, err := json.Marshal(a)
	return Departure{config.AuthCodeURL(a.State, options...), p.Attempts.Seal(purpose, encoded)}, err
}

// Answer is what the browser came back with, and the attempt that it kept.
type Answer struct {
	Attempt    string `json:"attempt"`
	Code       string `json:"code"`
	State      string `json:"state"`
	Invitation string `json:"invitation,omitempty" doc:"An invitation's token. A new account uses it up"`
}

// Finish returns whom the provider vouches for.
func (p *Provider) Finish(ctx context.Context, answer Answer) (Identity, error) {
	provider, config, err := p.discover(ctx)
	if err != nil {
		return Identity{}, err
	}
	var a attempt
	if encoded, isOurs := p.Attempts.Open(purpose, answer.Attempt); !isOurs || json.Unmarshal(encoded, &a) != nil ||
		!p.Now().Before(a.EndsAt) {
		return Identity{}, refused("attempt is unknown or over: sign in again").At("attempt")
	}
	if answer.State != a.State {
		return Identity{}, refused("state is not that of this attempt: sign in again").At("state")
	}
	ctx = openid.ClientContext(ctx, client)
	tokens, err := config.Exchange(ctx, answer.Code, oauth2.VerifierOption(a.Verifier))
	// A provider's description may quote the code or the secret, so only its status and error code are kept.
	if refusal, hasAnswered := errors.AsType[*oauth2.RetrieveError](err); hasAnswered &&
		refusal.Response.StatusCode < http.StatusInternalServerError {
		return Identity{}, refused("the identity provider did not take the code (%.50s)", refusal.ErrorCode).At("code")
	} else if hasAnswered {
		return Identity{}, down(errors.New(refusal.Response.Status))
	} else if err != nil {
		return Identity{}, down(err)
	}
	raw, _ := tokens.Extra("id_token").(string)
	token, err := provider.Verifier(&openid.Config{ClientID: p.Config.ClientID, Now: p.Now}).Verify(ctx, raw)
	if err != nil {
		return Identity{}, refused("the identity provider's token is not valid").Because(err)
	}
	if token.Nonce != a.Nonce {
		return Identity{}, refused("the identity provider's token has the nonce of another attempt")
	}
	return p.identify(ctx, provider, token, tokens)
}
