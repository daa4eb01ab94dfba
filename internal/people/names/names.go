// Package names keeps one user, group or role from passing for another.
package names

import (
	"slices"
	"strings"
	"unicode"

	"github.com/mtibben/confusables"
	"golang.org/x/text/secure/precis"

	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

const (
	zeroWidthJoiner = '\u200d'
	emojiStyle      = '\ufe0f'
	// brailleBlank shows nothing, but counts as a symbol.
	brailleBlank = '\u2800'
)

// RequireVisible refuses a new name with a character that PRECIS (RFC 8266) keeps out of names.
func RequireVisible(fieldName, name string) error {
	if !isVisible(name) {
		return fault.Field(fieldName, "must not contain invisible or unassigned characters")
	}
	return nil
}

func isVisible(name string) bool {
	_, err := precis.Nickname.String(withoutEmojiGlue(name))
	return err == nil && !strings.ContainsRune(name, brailleBlank)
}

// withoutEmojiGlue drops the invisible parts of emoji, which PRECIS would refuse.
func withoutEmojiGlue(name string) string {
	followsSymbol := false
	return strings.Map(func(r rune) rune {
		if followsSymbol && (r == zeroWidthJoiner || r == emojiStyle) {
			return -1
		}
		followsSymbol = unicode.In(r, unicode.So, unicode.Sk)
		return r
	}, name)
}

// Visible is for a name that cannot be refused, such as one from an identity provider. It drops what is not allowed.
func Visible(name string) string {
	if isVisible(name) {
		return name
	}
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if r != ' ' && !isVisible(string(r)) {
			return -1
		}
		return r
	}, name))
}

// skeletons returns how a name looks, by UTS 39. Two names look alike if they have one in common.
// There are two because case can be folded first or last: I looks like l, but is the same letter as i.
func skeletons(name string) []string {
	name = strings.Join(strings.Fields(strings.Map(dropIgnorable, name)), " ")
	return []string{
		confusables.Skeleton(field.Fold(name)),
		confusables.Skeleton(field.Fold(confusables.Skeleton(name))),
	}
}

func dropIgnorable(r rune) rune {
	if r == brailleBlank || unicode.In(r, unicode.Cf, unicode.Variation_Selector,
		unicode.Other_Default_Ignorable_Code_Point) {
		return -1
	}
	return r
}

// LookAlike reports whether a reader could take one name for the other.
func LookAlike(a, b string) bool {
	ofA := skeletons(a)
	return slices.ContainsFunc(skeletons(b), func(skeleton string) bool { return slices.Contains(ofA, skeleton) })
}

// Taken refuses a name that is, or looks like, one in use.
func Taken(code, fieldName string) error {
	return fault.New(fault.Conflict, code, "%s is already in use, or looks like one that is", fieldName).At(fieldName)
}
