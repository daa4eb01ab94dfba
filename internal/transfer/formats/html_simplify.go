package formats

import (
	"cmp"
	"slices"
	"strings"

	"github.com/JohannesKaufmann/dom"
	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
)

var players = []string{"oembed", "iframe", "video", "audio", "embed", "object"}

// simplify says in elements that Markdown has what the converter would otherwise drop or break.
func simplify(root *html.Node) {
	for _, node := range slices.Backward(elementsOf(root)) {
		switch {
		case slices.Contains(players, node.Data):
			if address := addressOfPlayer(node); address != "" {
				dom.ReplaceNode(node, element(atom.A, address, "href", address))
			}
		case node.DataAtom == atom.A && attribute(node, "href") == "":
			dom.UnwrapNode(node)
		case dom.HasClass(node, "math-tex"):
			dom.ReplaceNode(node, element(atom.Code, dom.CollectText(node)))
		}
	}
	spellEmphasis(root)
	// From the inside out, so that a cell's content is done before the cell.
	for _, node := range slices.Backward(elementsOf(root)) {
		if node.DataAtom == atom.Td || node.DataAtom == atom.Th {
			flattenCell(node)
		}
	}
}

func addressOfPlayer(node *html.Node) (address string) {
	for _, part := range append([]*html.Node{node}, elementsOf(node)...) {
		address = cmp.Or(address, attribute(part, "url"), attribute(part, "src"), attribute(part, "data"))
	}
	return address
}

// flattenCell turns a cell's blocks into lines, which is all that a Markdown cell can hold.
func flattenCell(cell *html.Node) {
	for _, node := range slices.Backward(elementsOf(cell)) {
		if node.DataAtom == atom.Pre {
			for line := range strings.Lines(dom.CollectText(node)) {
				node.Parent.InsertBefore(element(atom.Br, ""), node)
				node.Parent.InsertBefore(element(atom.Code, strings.TrimRight(line, "\n")), node)
			}
			dom.ReplaceNode(node, element(atom.Br, ""))
		} else if dom.NameIsBlockNode(node.Data) ||
			slices.Contains([]string{"tbody", "thead", "tfoot", "tr", "td", "th"}, node.Data) {
			node.InsertBefore(element(atom.Br, ""), node.FirstChild)
			node.AppendChild(element(atom.Br, ""))
			dom.UnwrapNode(node)
		}
	}
	for node := range cell.Descendants() {
		if node.Type == html.TextNode {
			node.Data = strings.ReplaceAll(node.Data, "|", barInCell)
		}
	}
	// One break between two lines is left of all those.
	isAfterText := false
	var pending *html.Node
	for _, child := range dom.AllChildNodes(cell) {
		switch {
		case child.DataAtom == atom.Br && isAfterText:
			pending, isAfterText = child, false
		case child.DataAtom == atom.Br:
			cell.RemoveChild(child)
		case child.Type == html.ElementNode || strings.TrimSpace(child.Data) != "":
			pending, isAfterText = nil, true
		}
	}
	if pending != nil {
		cell.RemoveChild(pending)
	}
}
