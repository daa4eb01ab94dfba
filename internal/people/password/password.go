// Package password holds the password policy, and hashes with scrypt.
package password

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/crypto/scrypt"
	"golang.org/x/text/unicode/norm"

	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// Cost is scrypt's work: N is 2 to the power of LogN.
type Cost struct{ LogN, R, P int }

// OWASP is the one of OWASP's equally strong settings that takes 32 MiB a hash.
var OWASP = Cost{LogN: 15, R: 8, P: 3}

// isSane keeps a damaged hash from asking for all the memory there is.
func (c Cost) isSane() bool {
	return c.LogN > 0 && c.LogN <= 17 && c.R > 0 && c.R <= 8 && c.P > 0 && c.P <= 10
}

const (
	minLength  = 8
	maxLength  = 256
	hashFormat = "$scrypt$ln=%d,r=%d,p=%d$%s"
)

// Check applies the policy to a new password.
func Check(name, password string) error {
	if err := field.Text(name, password, maxLength); err != nil {
		return err
	}
	isSymbol := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	isStrong := utf8.RuneCountInString(password) >= minLength
	for _, class := range []func(rune) bool{unicode.IsUpper, unicode.IsLower, unicode.IsDigit, isSymbol} {
		isStrong = isStrong && strings.ContainsFunc(password, class)
	}
	if !isStrong {
		return fault.New(fault.Invalid, "weak_password",
			"%s needs at least %d characters, with upper case, lower case, a digit and a symbol", name,
			minLength).At(name)
	}
	return nil
}

// Random returns a password that meets the policy.
func Random() string { return "Ambit-1-" + strings.ToLower(rand.Text()) }

// Hasher runs two hashes at a time, so a burst of sign-ins queues and does not exhaust memory.
type Hasher struct {
	cost  Cost
	slots chan struct{}
}

// NewHasher hashes new passwords at that cost. Stored hashes carry their own.
func NewHasher(cost Cost) *Hasher { return &Hasher{cost, make(chan struct{}, 2)} }

// Hash returns a salted hash in PHC string format.
func (h *Hasher) Hash(ctx context.Context, password string) (string, error) {
	return h.hash(ctx, password, h.cost, base64.RawStdEncoding.EncodeToString([]byte(rand.Text())))
}

// Matches reports whether password has the stored hash. An empty one matches nothing, and takes as long.
func (h *Hasher) Matches(ctx context.Context, password, stored string) (bool, error) {
	if stored == "" {
		_, err := h.Hash(ctx, password)
		return false, err
	}
	var cost Cost
	var saltAndKey string
	if _, err := fmt.Sscanf(stored, hashFormat, &cost.LogN, &cost.R, &cost.P, &saltAndKey); err != nil ||
		!cost.isSane() {
		return false, errors.New("a stored password hash is malformed")
	}
	salt, _, _ := strings.Cut(saltAndKey, "$")
	computed, err := h.hash(ctx, password, cost, salt)
	return err == nil && subtle.ConstantTimeCompare([]byte(computed), []byte(stored)) == 1, err
}

func (h *Hasher) hash(ctx context.Context, password string, cost Cost, encodedSalt string) (string, error) {
	salt, err := base64.RawStdEncoding.DecodeString(encodedSalt)
	if err != nil {
		return "", err
	}
	select {
	case h.slots <- struct{}{}:
		defer func() { <-h.slots }()
	case <-ctx.Done():
		return "", ctx.Err()
	}
	// Keyboards differ in how they compose accents.
	key, err := scrypt.Key(norm.NFKC.Bytes([]byte(password)), salt, 1<<cost.LogN, cost.R, cost.P, 32)
	return fmt.Sprintf(hashFormat, cost.LogN, cost.R, cost.P,
		encodedSalt+"$"+base64.RawStdEncoding.EncodeToString(key)), err
}
