package formats

import (
	"regexp"
	"slices"
	"strings"

	"github.com/JohannesKaufmann/dom"
	"github.com/JohannesKaufmann/html-to-markdown/v2/converter"
	"github.com/JohannesKaufmann/html-to-markdown/v2/plugin/base"
	"github.com/JohannesKaufmann/html-to-markdown/v2/plugin/commonmark"
	"github.com/JohannesKaufmann/html-to-markdown/v2/plugin/strikethrough"
	"github.com/JohannesKaufmann/html-to-markdown/v2/plugin/table"
	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
)

var htmlConverter = newConverter()

func newConverter() *converter.Converter {
	c := converter.NewConverter(converter.WithPlugins(
		base.NewBasePlugin(),
		commonmark.NewCommonmarkPlugin(commonmark.WithListEndComment(false), commonmark.WithHorizontalRule("---")),
		strikethrough.NewStrikethroughPlugin(),
		table.NewTablePlugin(table.WithHeaderPromotion(true), table.WithNewlineBehavior(table.NewlineBehaviorPreserve),
			table.WithCellPaddingBehavior(table.CellPaddingBehaviorMinimal)),
	))
	// Markdown has nothing for these, and without them ten to the sixth is 106.
	for _, name := range []string{"sup", "sub"} {
		c.Register.RendererFor(name, converter.TagTypeInline, base.RenderAsHTML, converter.PriorityEarly)
	}
	return c
}

// Markdown's own signs cross the converter as these characters, which it leaves alone.
const (
	openBox    = "\uFDD0"
	tickedBox  = "\uFDD1"
	barInCell  = "\uFDD2"
	star       = "\uFDD3"
	underscore = "\uFDD4"
	tilde      = "\uFDD5"
	ampersand  = "\uFDD6"
	backslash  = "\uFDD7"
)

// A tilde before a strike would join it, even an escaped one.
var spelledOut = strings.NewReplacer(backslash+tilde+tilde, "&#126;~", backslash, `\`, barInCell, `\|`,
	star, "*", underscore, "_", tilde, "~", ampersand, "&")

var (
	lineBox   = regexp.MustCompile(`(?m)^((?:> )*)([` + openBox + tickedBox + `])`)
	anyBox    = regexp.MustCompile(`[` + openBox + tickedBox + `] *`)
	boxItems  = regexp.MustCompile(`(?m)(^- [` + openBox + tickedBox + `].*\n*)+`)
	itemGap   = regexp.MustCompile(` *\n+- `)
	tableRow  = regexp.MustCompile(`(?m)^\|.*\|$`)
	cellBreak = regexp.MustCompile(` *<br />`)
)

func toMarkdown(root *html.Node) (string, error) {
	simplify(root)
	converted, err := htmlConverter.ConvertNode(root)
	markdown := lineBox.ReplaceAllString(string(converted), "$1- $2")
	markdown = boxItems.ReplaceAllStringFunc(markdown, func(items string) string {
		return itemGap.ReplaceAllString(items, "\n- ")
	})
	markdown = tableRow.ReplaceAllStringFunc(markdown, func(row string) string {
		return cellBreak.ReplaceAllString(row, "<br>")
	})
	markdown = spelledOut.Replace(markdown)
	return anyBox.ReplaceAllStringFunc(markdown, func(box string) string {
		if strings.HasPrefix(box, tickedBox) {
			return "[x] "
		}
		return "[ ] "
	}), err
}

func checkBox(isTicked bool) *html.Node {
	if isTicked {
		return textNode(tickedBox)
	}
	return textNode(openBox)
}

func textNode(text string) *html.Node { return &html.Node{Type: html.TextNode, Data: text} }

func element(name atom.Atom, text string, attributes ...string) *html.Node {
	node := &html.Node{Type: html.ElementNode, DataAtom: name, Data: name.String()}
	for pair := range slices.Chunk(attributes, 2) {
		setAttribute(node, pair[0], pair[1])
	}
	if text != "" {
		node.AppendChild(textNode(text))
	}
	return node
}

func attribute(node *html.Node, name string) string { return dom.GetAttributeOr(node, name, "") }

func setAttribute(node *html.Node, name, value string) {
	node.Attr = append(slices.DeleteFunc(node.Attr, func(a html.Attribute) bool {
		return a.Key == name
	}), html.Attribute{Key: name, Val: value})
}

// elementsOf lists first, so that the tree can be changed on the way.
func elementsOf(root *html.Node) []*html.Node {
	return slices.DeleteFunc(slices.Collect(root.Descendants()), func(node *html.Node) bool {
		return node.Type != html.ElementNode
	})
}
