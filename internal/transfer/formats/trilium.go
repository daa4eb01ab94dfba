package formats

import (
	"cmp"
	"encoding/json"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/JohannesKaufmann/dom"
	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
)

const triliumMeta = "!!!meta.json"

type triliumNode struct {
	NoteID, Title, Type, Mime, Format string
	DataFileName, DirFileName         string
	NotePosition                      float64
	IsClone, NoImport                 bool
	UTCDateCreated, UTCDateModified   string
	Children                          []*triliumNode
	Attributes                        []struct{ Type, Name, Value string }
	Attachments                       []struct{ Title, Mime, DataFileName string }

	folder string
	note   *Note
	parent *Note
}

func (node *triliumNode) pathOf(name string) string { return path.Join(node.folder, cleanName(name)) }

type trilium struct {
	*Collection
	nodes   []*triliumNode
	entries map[string]*entry
	// unused are the entries that no node has named yet.
	unused map[string]bool
	byID   map[string]*Note
	// These hold what a link to an entry leads to: a note's id in Trilium, or an attachment.
	idByPath   map[string]string
	fileByPath map[string]*File
}

// triliumMetaOf also finds it in an export that was unpacked, and zipped again with its folder.
func triliumMetaOf(entries []*entry) *entry {
	for _, e := range entries {
		if path.Base(e.path) != triliumMeta || strings.Count(e.path, "/") > 1 {
			continue
		}
		folder := strings.TrimSuffix(e.path, triliumMeta)
		if !slices.ContainsFunc(entries, func(other *entry) bool { return !strings.HasPrefix(other.path, folder) }) {
			return e
		}
	}
	return nil
}

func (c *Collection) readTrilium(meta *entry, entries []*entry) error {
	text, _ := c.readText(meta)
	// Each object is a note, an attribute or an attachment, and is counted before it takes memory.
	c.parts += strings.Count(text, "{")
	if c.checkLimits() != nil {
		return c.checkLimits()
	}
	var described struct{ Files []*triliumNode }
	if err := json.Unmarshal([]byte(text), &described); err != nil {
		return cmp.Or(c.checkLimits(), unreadable("has a %s that is not Trilium's: %v", triliumMeta, err))
	}
	t := &trilium{
		Collection: c, entries: map[string]*entry{}, unused: map[string]bool{},
		byID: map[string]*Note{}, idByPath: map[string]string{}, fileByPath: map[string]*File{},
	}
	for _, e := range entries {
		t.entries[e.path], t.unused[e.path] = e, e != meta
	}
	t.walk(described.Files, path.Dir(meta.path), nil)
	for _, node := range t.nodes {
		if err := c.checkLimits(); err != nil {
			return err
		}
		if node.note != nil {
			t.readBody(node)
			t.readAttributes(node)
		} else if cloned := t.byID[node.NoteID]; cloned != nil {
			cloned.Branches = append(cloned.Branches, Branch{node.parent, node.NotePosition})
		} else {
			c.Skip(node.pathOf(node.Title), "it is a clone of a note that is not in the export")
		}
	}
	for _, e := range entries {
		if t.unused[e.path] {
			c.Skip(e.path, "%s does not name it", triliumMeta)
		}
	}
	return nil
}

// walk makes the notes and their attachments, so that any link then has its target.
func (t *trilium) walk(nodes []*triliumNode, folder string, parent *Note) {
	nodes = slices.DeleteFunc(nodes, func(node *triliumNode) bool { return node == nil })
	slices.SortStableFunc(nodes, func(a, b *triliumNode) int { return cmp.Compare(a.NotePosition, b.NotePosition) })
	for _, node := range nodes {
		node.folder, node.parent = folder, parent
		t.unused[node.pathOf(node.DataFileName)] = false
		if node.NoImport || t.checkLimits() != nil {
			continue
		}
		t.nodes = append(t.nodes, node)
		t.used.TextBytes += int64(len(folder))
		if node.DataFileName != "" {
			t.idByPath[node.pathOf(node.DataFileName)] = node.NoteID
		}
		if node.IsClone {
			continue
		}
		n := t.add(node.pathOf(cmp.Or(node.DataFileName, node.DirFileName, node.Title)), parent, node.Title)
		node.note = n
		t.byID[node.NoteID] = n
		n.SortOrder = node.NotePosition
		n.CreatedAt, _ = parseTime(node.UTCDateCreated)
		n.UpdatedAt, _ = parseTime(node.UTCDateModified)
		for _, attached := range node.Attachments {
			if e := t.open(node.pathOf(attached.DataFileName)); e != nil {
				t.fileByPath[e.path] = t.attach(n, File{
					Name: attached.Title, MimeType: attached.Mime, Size: e.size, Open: e.open,
				})
			}
		}
		t.walk(node.Children, node.pathOf(node.DirFileName), n)
	}
}

func (t *trilium) open(name string) *entry {
	e := t.entries[name]
	t.unused[name] = false
	if e == nil {
		t.Skip(name, "it is missing from the export")
	} else if t.isTooLarge(name, e.size) {
		return nil
	}
	return e
}

func (t *trilium) readBody(node *triliumNode) {
	n := node.note
	if node.DataFileName == "" {
		return
	}
	e := t.open(node.pathOf(node.DataFileName))
	if e == nil {
		return
	}
	if n.UpdatedAt.IsZero() && e.modified.Year() > 1980 {
		n.UpdatedAt = e.modified
	}
	switch isText := node.Type == "text" || node.Type == "book"; {
	case isText && e.size <= maxMarkdownBytes:
		text, _ := t.readText(e)
		if err := t.convert(node, text, node.Format == "markdown" || e.isMarkdown()); err != nil {
			n.Type, n.Content = typeCode, text
			t.warn(n.Source, "its text arrived as source, since it cannot be converted: %v", err)
		}
	case node.Type == "file" || node.Type == "image" || !t.fillAsCode(n, e):
		t.attachWhole(n, e, node.Mime)
	}
}

// convert takes off the title that Trilium puts at the top.
func (t *trilium) convert(node *triliumNode, text string, isMarkdown bool) (err error) {
	n := node.note
	lead := func(address string) string { return t.lead(node, address) }
	if isMarkdown {
		text = strings.TrimLeft(strings.TrimPrefix(text, "# "+n.Title+"\n"), "\n")
		n.Content = outsideCode(text, func(prose string) string { return relink(prose, lead) })
		return nil
	}
	root, err := html.Parse(strings.NewReader(text))
	if err != nil {
		return err
	}
	root = cmp.Or(dom.FindFirstNode(root, func(node *html.Node) bool { return dom.HasClass(node, "ck-content") }), root)
	for _, inner := range elementsOf(root) {
		switch name := map[atom.Atom]string{atom.A: "href", atom.Img: "src"}[inner.DataAtom]; {
		case name != "":
			setAttribute(inner, name, cmp.Or(lead(attribute(inner, name)), attribute(inner, name)))
		case inner.DataAtom == atom.Input && attribute(inner, "type") == "checkbox":
			_, isTicked := dom.GetAttribute(inner, "checked")
			dom.ReplaceNode(inner, checkBox(isTicked))
		case dom.HasClass(inner, "include-note"):
			if target := t.byID[attribute(inner, "data-note-id")]; target != nil {
				dom.ReplaceNode(inner, element(atom.A, target.Title, "href", target.address()))
			}
		}
	}
	n.Content, err = toMarkdown(root)
	return err
}

// lead returns the address in Ambit of a link's target, or nothing.
// An image note that is shown in another is copied there.
func (t *trilium) lead(from *triliumNode, address string) string {
	if strings.HasPrefix(address, "#root") {
		id, _, _ := strings.Cut(path.Base(address), "?")
		if target := t.byID[id]; target != nil {
			return target.address()
		}
	}
	unescaped, err := url.PathUnescape(address)
	if err != nil || hasScheme.MatchString(address) {
		return ""
	}
	name := from.pathOf(unescaped)
	if file := t.fileByPath[name]; file != nil {
		return file.address()
	}
	id, isNote := t.idByPath[name]
	if e := t.entries[name]; isNote && e != nil && isPicture(typeByName(name)) && !t.isTooLarge(name, e.size) {
		return t.attach(from.note, e.asFile()).address()
	}
	if isNote && t.byID[id] != nil {
		return t.byID[id].address()
	}
	return ""
}

// derivedRelations are those that Trilium keeps for the links in a note's text.
var derivedRelations = []string{"internalLink", "imageLink", "includeNoteLink", "relationMapLink"}

func (t *trilium) readAttributes(node *triliumNode) {
	n := node.note
	for _, a := range node.Attributes {
		switch {
		case a.Type == "relation" && slices.Contains(derivedRelations, a.Name):
		case a.Type == "relation" && t.byID[a.Value] == nil:
			t.Skip(n.Source, "its relation %.100q leads out of the export", a.Name)
		case a.Type == "relation":
			n.Relations = append(n.Relations, Relation{a.Name, t.byID[a.Value]})
		case a.Name == "pageUrl":
			n.URL = a.Value
			if n.Type == typeNote {
				n.Type = typeClip
			}
		case a.Name == "webViewSrc":
			n.URL, n.Type = a.Value, typeBookmark
		default:
			// A label without a value is how Trilium's users tag.
			n.Labels = append(n.Labels, Label{a.Name, a.Value})
			if a.Value == "" {
				n.Tags = append(n.Tags, a.Name)
			}
		}
	}
}
