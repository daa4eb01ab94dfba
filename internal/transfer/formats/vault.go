package formats

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/ambit/ambit/internal/notes/note"
)

// maxMarkdownBytes leaves room for front matter, for UTF-16, and for links that get shorter on the way in.
const maxMarkdownBytes = 3 * note.MaxContentBytes

// vault is a folder of Markdown, as Obsidian keeps one or Ambit exports one.
type vault struct {
	*Collection
	items []*item
	// byPath and byName are keyed in lower case, as links ignore it. Each list has the shallowest first.
	byPath, byName map[string][]*item
}

// item is a file of a vault, and what has become of it.
type item struct {
	*entry
	// note is set for Markdown from the start, and for another file once it turns out that nothing shows it.
	note *Note
	own  *ownMatter
	// copies holds a file's attachment on each note that shows it. One that an export lists has only that of its owner.
	copies map[*Note]*File
	owned  *File
	// isLost is set for what has been named as skipped.
	isLost bool
}

func (c *Collection) readVault(entries []*entry) error {
	v := &vault{Collection: c, byPath: map[string][]*item{}, byName: map[string][]*item{}}
	v.index(entries)
	// An export's notes lie above their files, so an attached .md is claimed before its turn.
	for _, it := range v.items {
		if it.owned == nil && it.isMarkdown() && it.size <= maxMarkdownBytes {
			v.readPage(it)
		}
	}
	v.indexAliases()
	for _, it := range v.items {
		if err := c.checkLimits(); err != nil {
			return err
		}
		if it.note != nil {
			bytes := len(it.note.Content)
			tags := len(it.note.Tags)
			v.link(it)
			c.used.TextBytes += int64(len(it.note.Content) - bytes)
			c.parts += len(it.note.Tags) - tags
		}
	}
	return v.arrange()
}

func (v *vault) index(entries []*entry) {
	slices.SortStableFunc(entries, func(a, b *entry) int {
		return cmp.Or(strings.Count(a.path, "/")-strings.Count(b.path, "/"), strings.Compare(a.path, b.path))
	})
	hidden := map[string]bool{}
	for _, e := range entries {
		folders := strings.Split(path.Dir(e.path), "/")
		if at := slices.IndexFunc(folders, isProgramFolder); at >= 0 {
			if folder := path.Join(folders[:at+1]...); !hidden[folder] {
				hidden[folder] = true
				v.skipProgramFolder(folder)
			}
			continue
		}
		it := &item{
			entry: e, copies: map[*Note]*File{}, isLost: e.extension() != enexExtension && v.isTooLarge(e.path, e.size),
		}
		lower := strings.ToLower(e.path)
		v.items = append(v.items, it)
		v.byPath[lower] = append(v.byPath[lower], it)
		v.byName[path.Base(lower)] = append(v.byName[path.Base(lower)], it)
	}
}

// indexAliases comes after the files' own names, which win.
func (v *vault) indexAliases() {
	for _, it := range v.items {
		if it.note == nil {
			continue
		}
		for _, label := range it.note.Labels {
			if alias := strings.ToLower(label.Value) + ".md"; label.Name == "aliases" || label.Name == "alias" {
				v.byName[alias] = append(v.byName[alias], it)
			}
		}
	}
}

func (v *vault) readPage(it *item) {
	text, isRead := v.readText(it.entry)
	it.isLost = !isRead
	if it.isLost {
		return
	}
	n := newNote(it.path, withoutExtension(path.Base(it.path)))
	it.note, it.own = n, v.readMatter(n, text)
	v.parts += len(n.Tags) + len(n.Labels)
	if n.UpdatedAt.IsZero() && it.modified.Year() > 1980 && it.modified.After(n.CreatedAt) {
		n.UpdatedAt = it.modified
	}
	if it.own == nil {
		return
	}
	n.Type = cmp.Or(it.own.Type, typeNote)
	n.SortOrder = it.own.SortOrder
	n.IsPinned = it.own.IsPinned
	n.IsPrivate = it.own.IsPrivate
	if n.Type == typeCode {
		n.Content = unfenced(n.Content)
	}
	v.parts += len(it.own.Labels) + len(it.own.Relations) + len(it.own.AlsoIn)
	for _, label := range it.own.Labels {
		n.Labels = append(n.Labels, Label{string(label.Name), string(label.Value)})
	}
	for _, listed := range it.own.Files {
		found := v.at(it, listed.Path)
		if found == nil || found.isLost || found.note != nil {
			v.Skip(it.path, "its file %.200q is missing", listed.Path)
			continue
		}
		found.owned = v.attach(n, File{
			Name:     cmp.Or(listed.Name, path.Base(found.path)),
			MimeType: listed.MimeType,
			Size:     found.size,
			Open:     found.open,
		})
	}
}

// at returns the item at a path from another's folder, preferring the same case.
func (v *vault) at(from *item, relative string) *item {
	whole := path.Join(path.Dir(from.path), cleanName(relative))
	candidates := v.byPath[strings.ToLower(whole)]
	if len(candidates) == 0 {
		return nil
	}
	return candidates[max(0, slices.IndexFunc(candidates, func(it *item) bool { return it.path == whole }))]
}

// arrange puts the notes in a tree. A folder is the Markdown file of its name, or else an empty note.
func (v *vault) arrange() error {
	children := map[*Note][]*Note{}
	folders := map[string]*Note{".": nil}
	places := map[*Note]int{}
	exports := map[*Note]*entry{}
	for _, it := range v.items {
		if _, isTaken := folders[withoutExtension(it.path)]; it.note != nil && !isTaken {
			folders[withoutExtension(it.path)] = it.note
		}
	}
	var folderAt func(string) *Note
	folderAt = func(folder string) *Note {
		if _, exists := folders[folder]; !exists {
			parent := folderAt(path.Dir(folder))
			folders[folder] = newNote(folder, path.Base(folder))
			children[parent] = append(children[parent], folders[folder])
			v.used.Entries++
			v.used.TextBytes += int64(len(folder))
		}
		return folders[folder]
	}
	for _, it := range v.items {
		switch {
		case it.note != nil:
		case it.isLost || it.owned != nil || len(it.copies) > 0:
			continue
		case it.extension() == enexExtension:
			it.note = newNote(it.path, withoutExtension(path.Base(it.path)))
			exports[it.note] = it.entry
		default:
			it.note = newNote(it.path, path.Base(it.path))
			it.note.UpdatedAt = it.modified
			if !slices.Contains(codeExtensions, it.extension()) || !v.fillAsCode(it.note, it.entry) {
				v.attachWhole(it.note, it.entry, "")
			}
		}
		parent := folderAt(path.Dir(it.path))
		children[parent] = append(children[parent], it.note)
		if it.own != nil {
			places[it.note] = it.own.Place + 1
		}
		if err := v.checkLimits(); err != nil {
			return err
		}
	}

	var list func(parent *Note) error
	list = func(parent *Note) error {
		slices.SortStableFunc(children[parent], func(a, b *Note) int {
			return cmp.Or(places[a]-places[b], strings.Compare(strings.ToLower(a.Title), strings.ToLower(b.Title)))
		})
		for i, n := range children[parent] {
			n.Parent = parent
			if places[n] == 0 {
				n.SortOrder = float64(i + 1)
			}
			v.Notes = append(v.Notes, n)
			if export := exports[n]; export != nil {
				if err := v.readENEX(export, n); err != nil {
					return err
				}
			}
			if err := list(n); err != nil {
				return err
			}
		}
		return nil
	}
	return list(nil)
}
