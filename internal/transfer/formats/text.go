package formats

import (
	"bytes"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/gogs/chardet"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const sampleBytes = 64 << 10

// readText returns a file's text, or false after naming it as skipped. The caller has checked its size.
func (c *Collection) readText(e *entry) (string, bool) {
	c.used.TextBytes += e.size
	if c.checkLimits() != nil {
		return "", false
	}
	data, err := e.read(e.size + 1)
	if err != nil {
		c.Skip(e.path, "it cannot be read: %v", err)
		return "", false
	}
	decoded, _ := c.encodingOf(e.path, data, "").NewDecoder().Bytes(data) // decoders replace what they cannot read
	return lineEnds.Replace(string(decoded)), true
}

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// encodingOf goes by a byte-order mark, then by what the file declares, and only then by how it looks.
// It owns up to a guess.
func (c *Collection) encodingOf(name string, data []byte, declared string) encoding.Encoding {
	if wide := wideEncodingOf(data); wide != nil {
		return wide
	}
	// Editors save a file in another encoding and leave its declaration, which a reader could not
	// have read if it were UTF-16.
	if named, err := htmlindex.Get(declared); err == nil && !strings.HasPrefix(strings.ToLower(declared), "utf") &&
		!bytes.HasPrefix(data, []byte("\uFEFF")) {
		return named
	}
	if utf8.Valid(data) {
		return unicode.UTF8BOM
	}
	if isMostlyUTF8(data) {
		c.warn(name, "some of its bytes are not UTF-8, and arrived as \uFFFD")
		return unicode.UTF8BOM
	}
	if c.options.codePage != nil {
		return c.options.codePage
	}
	guess := guessCodePage(data[:min(len(data), sampleBytes)])
	label, _ := htmlindex.Name(guess) // it came from that index
	c.warn(name, "it is not Unicode, and was read as %s: if that is wrong, import it again and name the encoding",
		label)
	return guess
}

func wideEncodingOf(data []byte) encoding.Encoding {
	var zeros [2]int
	sample := data[:min(len(data), 512)]
	for i, b := range sample {
		if b == 0 {
			zeros[i%2]++
		}
	}
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00") || starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.ExpectBOM)
	case starts("\xff\xfe") || zeros[1] > len(sample)/16+4*zeros[0]+1:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case starts("\xfe\xff") || zeros[0] > len(sample)/16+4*zeros[1]+1:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// isMostlyUTF8 keeps one broken byte from garbling every other accent.
func isMostlyUTF8(data []byte) bool {
	whole, broken := 0, 0
	for _, r := range string(data) {
		if r == utf8.RuneError {
			broken++
		} else if r >= utf8.RuneSelf {
			whole++
		}
	}
	return whole > 2*broken
}

// guessCodePage asks the detector only about other alphabets, whose bytes come in runs.
// On a short Latin text it does worse than none.
func guessCodePage(data []byte) encoding.Encoding {
	high, inRuns := 0, 0
	for i, b := range data {
		if b >= utf8.RuneSelf {
			high++
			if i > 0 && data[i-1] >= utf8.RuneSelf {
				inRuns++
			}
		}
	}
	if high < 8 || 3*inRuns < high {
		return charmap.Windows1252
	}
	if best, err := chardet.NewTextDetector().DetectBest(data); err == nil && !strings.HasPrefix(best.Charset, "UTF") {
		if named, err := htmlindex.Get(strings.Replace(best.Charset, "GB-", "GB", 1)); err == nil {
			return named
		}
	}
	return charmap.Windows1252
}

// storable takes out what PostgreSQL cannot keep.
func storable(text string) string {
	return strings.ReplaceAll(strings.ToValidUTF8(text, "\uFFFD"), "\x00", "")
}

func clip(text string, characters int) string {
	for at := range text {
		characters--
		if characters < 0 {
			return text[:at]
		}
	}
	return text
}

var controls = regexp.MustCompile(`\p{Cc}+`)

func oneLine(text string, characters int) string {
	return strings.TrimSpace(clip(strings.TrimSpace(controls.ReplaceAllString(storable(text), " ")), characters))
}
