package oidc

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"strings"
	"time"

	openid "github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/ambit/ambit/internal/platform/field"
)

// Identity is what a provider says of somebody.
type Identity struct {
	Issuer, Subject string
	// Name is only a suggestion for a new account.
	Name          string
	VerifiedEmail string
	// Groups is nil unless groups are mapped.
	Groups []string
	// ProvedAt is when the provider last made sure of them.
	ProvedAt time.Time
}

type claims map[string]any

func (c claims) text(name string) string {
	text, _ := c[name].(string)
	return text
}

// at also takes a path with dots, such as realm_access.roles.
func (c claims) at(name string) any {
	if value, isThere := c[name]; isThere {
		return value
	}
	outer, rest, isPath := strings.Cut(name, ".")
	if inner, isObject := c[outer].(map[string]any); isPath && isObject {
		return claims(inner).at(rest)
	}
	return nil
}

func (p *Provider) identify(
	ctx context.Context, provider *openid.Provider, token *openid.IDToken, tokens *oauth2.Token,
) (Identity, error) {
	const maxSubject = 255
	var said claims
	if err := token.Claims(&said); err != nil || token.Subject == "" ||
		field.Text("sub", token.Subject, maxSubject) != nil {
		return Identity{}, refused("the identity provider's token names nobody")
	}
	if party := said.text("azp"); party != "" && party != p.Config.ClientID {
		return Identity{}, refused("the identity provider's token was given to another client")
	}
	identity := Identity{Issuer: token.Issuer, Subject: token.Subject, ProvedAt: p.Now()}
	if seconds, isGiven := said["auth_time"].(float64); isGiven && seconds < float64(identity.ProvedAt.Unix()) {
		identity.ProvedAt = time.Unix(int64(max(seconds, 0)), 0)
	}

	// Some providers put nothing but the subject in the token.
	lacksGroups := p.Config.GroupsClaim != "" && said.at(p.Config.GroupsClaim) == nil
	if (lacksGroups || said["email"] == nil) && provider.UserInfoEndpoint() != "" {
		info, err := provider.UserInfo(ctx, oauth2.StaticTokenSource(tokens))
		if err != nil && lacksGroups {
			return Identity{}, down(errors.New("its userinfo endpoint failed"))
		}
		if more := (claims{}); err == nil && info.Subject == token.Subject && info.Claims(&more) == nil {
			// An address and the word that it is verified must come from the same place.
			if said["email"] != nil {
				delete(more, "email_verified")
			} else {
				delete(said, "email_verified")
			}
			maps.Copy(more, said)
			said = more
		}
	}
	identity.Name = cmp.Or(said.text("preferred_username"), said.text("email"), said.text("name"))
	if said["email_verified"] == true || said["email_verified"] == "true" {
		identity.VerifiedEmail = said.text("email")
	}
	if p.Config.GroupsClaim != "" {
		identity.Groups = names(said.at(p.Config.GroupsClaim))
	}
	return identity, nil
}

// names reads a list or a single name. A claim that is absent names no group, which is how some providers say so.
func names(claim any) []string {
	list, isList := claim.([]any)
	if !isList {
		list = []any{claim}
	}
	found := []string{}
	for _, item := range list {
		if name, isText := item.(string); isText {
			found = append(found, name)
		}
	}
	return found
}
