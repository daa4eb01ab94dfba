package oidc

import (
	"net/url"
	"slices"
	"strings"

	"github.com/ambit/ambit/internal/platform/fault"
)

// Who gets an account at their first sign-in.
const (
	// SignUpAuto is SignUpOpen, unless the provider is open to the public and no limit is set.
	SignUpAuto    = "auto"
	SignUpOpen    = "open"
	SignUpInvited = "invited"
)

const google = "accounts.google.com"

// publicIssuers let anybody make an account with them. They are hosts, some with the start of a path.
var publicIssuers = []string{
	google, "appleid.apple.com", "gitlab.com", "codeberg.org", "gitea.com", "huggingface.co", "orcid.org",
	"www.facebook.com", "www.linkedin.com", "www.paypal.com", "id.twitch.tv", "slack.com", "access.line.me",
	"api.login.yahoo.com", "login.salesforce.com", "login.live.com",
	"login.microsoftonline.com/common", "login.microsoftonline.com/organizations",
	"login.microsoftonline.com/consumers", "login.microsoftonline.com/9188040d-6c67-4c5b-b112-36a304b66dad",
}

func isAt(issuer, place string) bool {
	parsed, err := url.Parse(strings.ToLower(issuer))
	return err == nil && strings.HasPrefix(parsed.Hostname()+parsed.Path+"/", place+"/")
}

// IsUnguarded reports whether the whole world could sign up, without the operator having asked for that.
func (c Config) IsUnguarded() bool {
	isPublic := slices.ContainsFunc(publicIssuers, func(place string) bool { return isAt(c.Issuer, place) })
	hasLimit := len(c.AllowedDomains) > 0 || len(c.AllowedGroups) > 0
	return isPublic && !hasLimit && c.SignUp != SignUpOpen && c.SignUp != SignUpInvited
}

// UnguardedAdvice is for the operator of a Config that IsUnguarded.
const UnguardedAdvice = "anybody can get an account with this identity provider, so Ambit creates accounts only " +
	"for invited people: set --oidc-allowed-domains, --oidc-allowed-groups or --oidc-sign-up"

// RequireSignUp refuses a new account for somebody who has no invitation.
func (c Config) RequireSignUp() error {
	switch {
	case c.IsUnguarded():
		return fault.New(fault.Forbidden, "sign_up_closed", "you have no account here, and %s", UnguardedAdvice)
	case c.SignUp == SignUpInvited:
		return fault.New(fault.Forbidden, "sign_up_closed",
			"you have no account here: ask an admin for an invitation, or sign in with your password and link it")
	}
	return nil
}

// admit refuses somebody who is outside the allowed domains or groups, whether or not they have an account.
func (c Config) admit(identity Identity, said claims) error {
	var domain string
	if at := strings.LastIndex(identity.VerifiedEmail, "@"); at >= 0 {
		domain = identity.VerifiedEmail[at+1:]
	}
	// A private Google account can have a company's address. Only hd says that the company manages it.
	if isAt(c.Issuer, google) {
		domain = said.text("hd")
	}
	isOurDomain := func(allowed string) bool {
		return domain != "" && strings.ToLower(strings.TrimPrefix(allowed, "@")) == asciiLower(domain)
	}
	if len(c.AllowedDomains) > 0 && !slices.ContainsFunc(c.AllowedDomains, isOurDomain) {
		return fault.New(fault.Forbidden, "not_admitted",
			"this server is only for people with a verified address at certain domains")
	}
	isTheirs := func(allowed string) bool { return slices.Contains(identity.Groups, allowed) }
	if len(c.AllowedGroups) > 0 && !slices.ContainsFunc(c.AllowedGroups, isTheirs) {
		return fault.New(fault.Forbidden, "not_admitted", "this server is only for the members of certain groups")
	}
	return nil
}

// asciiLower leaves alone the letters, such as the Kelvin sign, that strings.ToLower would turn into ASCII ones.
func asciiLower(text string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, text)
}
