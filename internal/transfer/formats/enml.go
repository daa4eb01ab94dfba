package formats

import (
	"regexp"
	"strings"

	"github.com/JohannesKaufmann/dom"
	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
)

// enmlPage is an Evernote note whose text is yet to be converted.
type enmlPage struct {
	note *Note
	enml string
	// files are keyed by their MD5, by which the text names them.
	files map[string]*File
	tasks []enexTask
}

var (
	// HTML's parser would leave these open, and they would swallow what follows.
	selfClosed   = regexp.MustCompile(`<(en-[a-z]+|div|span|a|p|td|li|title|textarea|iframe|script|style)\b([^<>]*)/>`)
	evernoteLink = regexp.MustCompile(`^(evernote:|https://(www|share)\.evernote\.com/(shard/s\d+/nl|note)/)`)
	taskGroup    = regexp.MustCompile(`--en-id:([\w-]+)`)
)

// convertENML links notes by their titles, since an export leaves out the ids that Evernote's links hold.
func (c *Collection) convertENML(pages []enmlPage) {
	byTitle := map[string]*Note{}
	for _, page := range pages {
		if _, isRepeated := byTitle[page.note.Title]; isRepeated {
			byTitle[page.note.Title] = nil
		} else {
			byTitle[page.note.Title] = page.note
		}
	}
	for _, page := range pages {
		if c.checkLimits() != nil || len(page.enml) > maxMarkdownBytes {
			page.note.Content = page.enml
			continue
		}
		root, err := html.Parse(strings.NewReader(selfClosed.ReplaceAllString(page.enml, "<$1$2></$1>")))
		if err == nil {
			for _, node := range elementsOf(root) {
				c.translateENML(page, node, byTitle)
			}
			page.note.Content, err = toMarkdown(root)
		}
		if err != nil {
			page.note.Type, page.note.Content = typeCode, page.enml
			c.warn(page.note.Source, "its text arrived as source, since it cannot be converted: %v", err)
		}
	}
}

// translateENML turns one of Evernote's own elements into plain HTML.
func (c *Collection) translateENML(page enmlPage, node *html.Node, byTitle map[string]*Note) {
	style := strings.ReplaceAll(attribute(node, "style"), " ", "")
	switch {
	case node.Data == "en-media":
		c.translateMedia(page, node)
	case node.Data == "en-todo":
		node.Parent.InsertBefore(checkBox(attribute(node, "checked") == "true"), node)
	case node.Data == "en-crypt":
		c.warn(page.note.Source, "a part of it is encrypted, and arrived as its cipher text")
		dom.ReplaceNode(node, element(atom.Code, "en-crypt:"+strings.TrimSpace(dom.CollectText(node))))
	case node.DataAtom == atom.Li && strings.Contains(style, "--en-checked:"):
		line := node
		if first := dom.FirstChildElement(node); first != nil && first == node.FirstChild &&
			first.DataAtom == atom.Div {
			line = first
		}
		line.InsertBefore(checkBox(strings.Contains(style, "--en-checked:true")), line.FirstChild)
	case strings.Contains(style, "-en-codeblock:true"):
		var lines []string
		for line := range node.ChildNodes() {
			if text := dom.CollectText(line); line.Type == html.ElementNode || strings.TrimSpace(text) != "" {
				lines = append(lines, strings.ReplaceAll(text, "\u00a0", " "))
			}
		}
		dom.ReplaceNode(node, element(atom.Pre, strings.Join(lines, "\n")))
	case strings.Contains(style, "--en-task-group:true"):
		list := element(atom.Ul, "")
		group := taskGroup.FindStringSubmatch(style)
		for _, task := range page.tasks {
			if group != nil && task.Group == group[1] {
				list.AppendChild(element(atom.Li, checkBox(task.Status == "completed").Data+task.Title))
			}
		}
		dom.ReplaceNode(node, list)
	case node.DataAtom == atom.A && evernoteLink.MatchString(attribute(node, "href")):
		label := strings.TrimSpace(dom.CollectText(node))
		if target := byTitle[label]; target != nil {
			setAttribute(node, "href", target.address())
		} else {
			c.warn(page.note.Source,
				"its link %.100q still leads to Evernote: no one note of the export has that title", label)
		}
	}
}

func (c *Collection) translateMedia(page enmlPage, node *html.Node) {
	file := page.files[strings.ToLower(attribute(node, "hash"))]
	// A program that shrinks an export's images leaves their old checksums.
	if files := page.note.Files; file == nil && len(files) == 1 && files[0].MimeType == attribute(node, "type") {
		file = files[0]
	}
	switch {
	case file == nil:
		c.Skip(page.note.Source,
			"a file in its text: none of the note's own has the checksum %.32q", attribute(node, "hash"))
	case isPicture(file.MimeType):
		node.Parent.InsertBefore(element(atom.Img, "", "src", file.address(), "alt", file.Name), node)
	default:
		node.Parent.InsertBefore(element(atom.A, file.Name, "href", file.address()), node)
	}
}
