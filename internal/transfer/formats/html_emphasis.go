package formats

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/JohannesKaufmann/dom"
	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
)

// marks are what the elements around a node make of it.
type marks uint8

const (
	italic marks = 1 << iota
	bold
	struck
	verbatim
)

var (
	// styling holds the elements that only style their text. Those that Markdown cannot say have no mark.
	styling = map[atom.Atom]marks{
		atom.I:      italic,
		atom.Em:     italic,
		atom.B:      bold,
		atom.Strong: bold,
		atom.S:      struck,
		atom.Del:    struck,
		atom.Strike: struck,
		atom.Span:   0,
		atom.Font:   0,
		atom.U:      0,
		atom.Ins:    0,
		atom.Mark:   0,
		atom.Small:  0,
		atom.Big:    0,
		atom.Abbr:   0,
		atom.Cite:   0,
		atom.Label:  0,
		atom.Time:   0,
	}
	declarations = map[marks]*regexp.Regexp{
		italic: regexp.MustCompile(`font-style:\s*italic`),
		bold:   regexp.MustCompile(`font-weight:\s*(bold|[6-9]00)`),
		struck: regexp.MustCompile(`text-decoration[^;]*line-through`),
	}
	likeEntity = regexp.MustCompile(`&(#?\w+;)`)
	// The converter escapes no sign that comes before a space, although that one would close an emphasis.
	signEscaper = strings.NewReplacer("*", backslash+star, "_", backslash+underscore, "~", backslash+tilde)
)

func isCode(node *html.Node) bool {
	return slices.Contains([]atom.Atom{atom.Code, atom.Kbd, atom.Samp, atom.Tt, atom.Var}, node.DataAtom)
}

func marksOf(node *html.Node) marks {
	if isCode(node) || node.DataAtom == atom.Pre {
		return verbatim
	}
	own, isStyling := styling[node.DataAtom]
	for mark, declaration := range declarations {
		if isStyling && declaration.MatchString(attribute(node, "style")) {
			own |= mark
		}
	}
	return own
}

// spellEmphasis puts delimiters in place of the styling elements.
// The converter would merge bold with the italic beside it, and write delimiters where Markdown takes them for text.
// Here they never nest: each stretch with the same marks gets its own.
func spellEmphasis(root *html.Node) {
	held := map[*html.Node]marks{}
	for node := range root.Descendants() {
		held[node] = held[node.Parent] | marksOf(node)
	}
	for _, node := range elementsOf(root) {
		if _, isStyling := styling[node.DataAtom]; isStyling {
			dom.UnwrapNode(node)
		}
	}
	for _, parent := range append(elementsOf(root), root) {
		if held[parent]&verbatim != 0 {
			continue
		}
		stretches := stretchesIn(parent, held)
		for i, s := range stretches {
			s.delimit(i+1 < len(stretches) && stretches[i+1].marks != 0)
		}
		hasMarks := slices.ContainsFunc(stretches, func(s *stretch) bool { return s.marks != 0 })
		for child := range parent.ChildNodes() {
			if child.Type == html.TextNode && hasMarks {
				child.Data = signEscaper.Replace(child.Data)
			}
			// The converter escapes no ampersand, unless it writes HTML.
			if child.Type == html.TextNode && parent.DataAtom != atom.Sup && parent.DataAtom != atom.Sub {
				child.Data = likeEntity.ReplaceAllString(child.Data, "&amp;$1")
			}
		}
	}
}

// stretch is a run of siblings with the same marks. Only text and code have any.
type stretch struct {
	first, last *html.Node
	marks       marks
}

// stretchesIn also joins the texts within each.
func stretchesIn(parent *html.Node, held map[*html.Node]marks) (stretches []*stretch) {
	var open *stretch
	var joined strings.Builder
	for _, node := range dom.AllChildNodes(parent) {
		var own marks
		if node.Type == html.TextNode || isCode(node) {
			own = held[node] &^ verbatim
		}
		switch {
		case node.Type == html.CommentNode || node.Type == html.TextNode && node.Data == "":
			parent.RemoveChild(node)
			continue
		case open == nil || open.marks != own:
			open = &stretch{node, node, own}
			stretches = append(stretches, open)
		case node.Type == html.TextNode && open.last.Type == html.TextNode:
			joined.WriteString(node.Data)
			open.last.Data = joined.String()
			parent.RemoveChild(node)
			continue
		}
		open.last = node
		joined.Reset()
		joined.WriteString(node.Data)
	}
	return stretches
}

// delimit keeps to Markdown's rule that a delimiter has no space on its inside, nor punctuation if
// a word is on its outside.
// It leaves such characters out of the emphasis. Where that cannot help, the word's nearest letter becomes an entity.
func (s *stretch) delimit(isBeforeMarks bool) {
	if s.marks == 0 {
		return
	}
	before, after := s.first.PrevSibling, s.last.NextSibling
	previous, _ := utf8.DecodeLastRuneInString(textIn(before))
	next, _ := utf8.DecodeRuneInString(textIn(after))
	isAfterWord := isWordy(previous)
	isBeforeWord := isWordy(next) && !isBeforeMarks

	lead := strings.TrimSuffix(textIn(s.first), strings.TrimLeftFunc(textIn(s.first), staysOutside(isAfterWord)))
	trail := strings.TrimPrefix(textIn(s.last), strings.TrimRightFunc(textIn(s.last), staysOutside(isBeforeWord)))
	if isNothingLeft := s.first == s.last && len(lead)+len(trail) >= len(s.first.Data); isNothingLeft {
		return
	}
	s.first.Data = strings.TrimPrefix(s.first.Data, lead)
	s.last.Data = strings.TrimSuffix(s.last.Data, trail)

	sign := star
	if lead == "" && string(previous) == star {
		sign = underscore
	}
	signs := strings.Repeat(sign, int(s.marks&(italic|bold)))
	tildes := ""
	if s.marks&struck != 0 {
		tildes = tilde + tilde
	}
	isDouble := signs != "" && tildes != ""
	if lead == "" && isAfterWord && (isDouble || isCode(s.first)) {
		before.Data = strings.TrimSuffix(before.Data, string(previous)) + entityOf(previous)
	}
	if trail == "" && isBeforeWord && (isDouble || isCode(s.last) || sign == underscore) {
		after.Data = entityOf(next) + strings.TrimPrefix(after.Data, string(next))
	}
	s.first.Parent.InsertBefore(textNode(lead+signs+tildes), s.first)
	s.last.Parent.InsertBefore(textNode(tildes+signs+trail), after)
}

func textIn(node *html.Node) string {
	if node == nil || node.Type != html.TextNode {
		return ""
	}
	return node.Data
}

func isBlank(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(openBox+tickedBox, r) }

// isWordy counts symbols beyond ASCII too, since parsers differ on them.
func isWordy(r rune) bool {
	return r != utf8.RuneError && unicode.IsGraphic(r) && !unicode.IsSpace(r) && !unicode.IsPunct(r) &&
		(r > unicode.MaxASCII || !unicode.IsSymbol(r))
}

func staysOutside(isBesideWord bool) func(rune) bool {
	return func(r rune) bool { return isBlank(r) || isBesideWord && unicode.In(r, unicode.P, unicode.S) }
}

func entityOf(r rune) string { return fmt.Sprintf("%s#%d;", ampersand, r) }
