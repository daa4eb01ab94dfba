// Package fulltext turns notes and queries into PostgreSQL's tsvector and tsquery.
//
// Words are split and folded here. PostgreSQL's own parser depends on the database's locale,
// needs an extension for accents, and takes a sentence of Chinese for one word.
package fulltext

import (
	"iter"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/ambit/ambit/internal/platform/field"
)

const maxWordBytes = 200

// word is a folded word, and where it stands in its text.
type word struct {
	folded     string
	start, end int
}

// Scripts that put no space after each word are indexed by character, and searched as phrases.
var unspaced = []*unicode.RangeTable{
	unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul, unicode.Thai, unicode.Lao, unicode.Khmer,
	unicode.Myanmar,
}

func standsAlone(r rune) bool {
	const longVowel, halfWidthLongVowel = 'ー', 'ｰ'
	return r >= 0x0E00 && (r == longVowel || r == halfWidthLongVowel || unicode.In(r, unspaced...))
}

// continues reports whether r belongs to the character before it, as marks and the tail of a decomposed syllable do.
func continues(r rune) bool {
	return r >= 0x300 && (unicode.IsMark(r) || r == 'ﾞ' || r == 'ﾟ' || r >= 0x1160 && r <= 0x11FF)
}

func words(text string) iter.Seq[word] {
	return func(yield func(word) bool) {
		start, isAlone := -1, false
		flush := func(end int) bool {
			if start < 0 {
				return true
			}
			found := word{fold(text[start:end]), start, end}
			start = -1
			return found.folded == "" || yield(found)
		}
		for at, r := range text {
			if continues(r) {
				continue
			}
			isLetter := unicode.IsLetter(r) || unicode.IsNumber(r)
			if (!isLetter || isAlone || standsAlone(r)) && !flush(at) {
				return
			}
			if isLetter && start < 0 {
				start, isAlone = at, standsAlone(r)
			}
		}
		flush(len(text))
	}
}

// Letters that read as accented, though Unicode does not decompose them.
var plainLetters = strings.NewReplacer("ø", "o", "ł", "l", "đ", "d", "ħ", "h", "ı", "i", "æ", "ae", "œ", "oe")

// fold drops case and accents. What it returns holds only letters, numbers and marks, so it needs no quoting.
func fold(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }) {
		text = plainLetters.Replace(norm.NFC.String(strings.Map(dropAccent, norm.NFD.String(field.Fold(text)))))
	} else {
		text = strings.ToLower(text)
	}
	if len(text) > maxWordBytes {
		return strings.ToValidUTF8(text[:maxWordBytes], "")
	}
	return text
}

// dropAccent keeps the marks that make another letter, as in kana and Indic scripts.
func dropAccent(r rune) rune {
	isOptionalMark := unicode.Is(unicode.Mn, r) && (r <= 0x06FF || unicode.Is(unicode.Variation_Selector, r))
	if isOptionalMark || !unicode.In(r, unicode.L, unicode.N, unicode.M) {
		return -1
	}
	return r
}
