// Package plaintext strips Markdown of its markup, for previews and search.
package plaintext

import (
	"bytes"
	"strings"
	"time"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/text"
	"github.com/yuin/goldmark/util"
	"golang.org/x/net/html"
)

// Parsing Markdown is quadratic on some input. So long text is parsed in pieces,
// and what is left when the time is up keeps its markup.
const (
	pieceBytes = 32 << 10
	timeBudget = 2 * time.Second
)

var parser = goldmark.New(
	goldmark.WithExtensions(extension.Table, extension.Strikethrough, extension.TaskList)).Parser()

// Of returns the words of a Markdown text, a line for each block. The result is text, not safe HTML.
func Of(markdown string) string {
	var plain bytes.Buffer
	deadline := time.Now().Add(timeBudget)
	for markdown != "" {
		piece := firstPiece(markdown)
		if len(piece) > pieceBytes || time.Now().After(deadline) {
			plain.WriteString(piece)
		} else {
			source := []byte(piece)
			write(&plain, source, parser.Parse(text.NewReader(source)))
		}
		markdown = markdown[len(piece):]
	}
	// A character reference can spell NUL or half a surrogate pair.
	return strings.TrimSpace(strings.ToValidUTF8(strings.ReplaceAll(plain.String(), "\x00", ""), ""))
}

// firstPiece ends at a paragraph if it can, else at a line. Only a single line is ever longer than pieceBytes.
func firstPiece(markdown string) string {
	if len(markdown) <= pieceBytes {
		return markdown
	}
	for _, boundary := range []string{"\n\n", "\n"} {
		if at := strings.LastIndex(markdown[:pieceBytes], boundary); at >= 0 {
			return markdown[:at+len(boundary)]
		}
	}
	if at := strings.IndexByte(markdown, '\n'); at >= 0 {
		return markdown[:at+1]
	}
	return markdown
}

func write(plain *bytes.Buffer, source []byte, node ast.Node) {
	switch node := node.(type) {
	case *ast.Text:
		value := node.Value(source)
		if !node.IsRaw() {
			value = util.ResolveEntityNames(util.ResolveNumericReferences(util.UnescapePunctuations(value)))
		}
		plain.Write(value)
		if node.SoftLineBreak() || node.HardLineBreak() {
			plain.WriteByte('\n')
		}
	case *ast.AutoLink:
		plain.Write(node.Label(source))
	case *ast.FencedCodeBlock, *ast.CodeBlock:
		plain.Write(node.Lines().Value(source))
	case *ast.HTMLBlock:
		writeOutsideTags(plain, node.Lines().Value(source))
	}
	for child := node.FirstChild(); child != nil; child = child.NextSibling() {
		write(plain, source, child)
	}
	if node.Type() == ast.TypeBlock && plain.Len() > 0 && !bytes.HasSuffix(plain.Bytes(), []byte("\n")) {
		plain.WriteByte('\n')
	}
}

func writeOutsideTags(plain *bytes.Buffer, markup []byte) {
	tokens := html.NewTokenizer(bytes.NewReader(markup))
	for kind := tokens.Next(); kind != html.ErrorToken; kind = tokens.Next() {
		if kind == html.TextToken {
			plain.Write(tokens.Text())
			plain.WriteByte(' ')
		}
	}
}
