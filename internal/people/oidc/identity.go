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

	"github.com/ambit/ambit/internal/platform/fault"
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

	said, err := p.complete(ctx, provider, said, tokens)
	if err != nil {
		return Identity{}, err
	}
	identity.Name = cmp.Or(said.text("preferred_username"), said.text("email"), said.text("name"))
	if said["email_verified"] == true || said["email_verified"] == "true" {
		identity.VerifiedEmail = said.text("email")
	}
	if p.Config.GroupsClaim != "" {
		identity.Groups = names(said.at(p.Config.GroupsClaim))
	}
	return identity, p.Config.admit(identity, said)
}

// complete adds what only the userinfo endpoint says. Some providers put nothing but the subject in the token.
func (p *Provider) complete(
	ctx context.Context, provider *openid.Provider, said claims, tokens *oauth2.Token,
) (claims, error) {
	lacksGroups := p.Config.GroupsClaim != "" && said.at(p.Config.GroupsClaim) == nil
	// Entra ID does this above 200 groups. Going on would take the user out of all of them.
	if lacksGroups && said.at("_claim_names."+p.Config.GroupsClaim) != nil {
		return nil, fault.New(fault.Forbidden, "too_many_groups",
			"you are in more groups than the identity provider will list: "+
				"ask its admin to send only the groups that are assigned to Ambit")
	}
	if !lacksGroups && said["email"] != nil && said["email_verified"] != nil || provider.UserInfoEndpoint() == "" {
		return said, nil
	}
	info, err := provider.UserInfo(ctx, oauth2.StaticTokenSource(tokens))
	// Without the answer they would lose their groups, or get a second account in place of their own.
	if err != nil && (lacksGroups || said["email"] != nil && !isRefusal(err)) {
		return nil, down(errors.New("its userinfo endpoint failed"))
	}
	more := claims{}
	if err != nil || info.Subject != said.text("sub") || info.Claims(&more) != nil {
		return said, nil //nolint:nilerr // the token alone is enough
	}
	// The word that an address is verified holds only for the address that it came with.
	switch {
	case said["email"] == nil:
		delete(said, "email_verified")
	case said.text("email") != more.text("email"):
		delete(more, "email_verified")
	}
	maps.Copy(more, said)
	return more, nil
}

// isRefusal tells a userinfo endpoint that is not for this client from one that is down.
// The library gives only the status line.
func isRefusal(err error) bool { return strings.HasPrefix(err.Error(), "4") }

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
