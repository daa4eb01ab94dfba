package formats

import (
	"cmp"
	"net/url"
	"path"
	"regexp"
	"strings"
)

var (
	wikiLink  = regexp.MustCompile(`(!?)\[\[([^\[\]|\n]+?)(?:\\?\|([^\[\]\n]*))?\]\]`)
	imageTag  = regexp.MustCompile(`(?i)<img\s[^>]*?\bsrc=["']([^"'>]+)["'][^>]*>`)
	inlineTag = regexp.MustCompile(`(?:^|\s)#([\pL\pN_/-]*[\pL_][\pL\pM\pN_/-]*)`)
	imageSize = regexp.MustCompile(`^\d+(x\d+)?$`)
	hasScheme = regexp.MustCompile(`^([A-Za-z][A-Za-z0-9+.-]*:|//|#)`)
)

// link makes a note's links lead to what their targets become.
func (v *vault) link(it *item) {
	if it.own != nil {
		v.linkOwn(it)
		return
	}
	n := it.note
	for i, tag := range n.Tags {
		n.Tags[i] = strings.TrimPrefix(tag, "#")
	}
	n.Content = outsideCode(n.Content, func(prose string) string {
		for _, found := range inlineTag.FindAllStringSubmatch(prose, -1) {
			n.Tags = append(n.Tags, found[1])
		}
		prose = relink(prose, func(address string) string { return v.lead(it, v.findAddress(it, address)) })
		prose = imageTag.ReplaceAllStringFunc(prose, func(tag string) string {
			if target := v.findAddress(it, imageTag.FindStringSubmatch(tag)[1]); target != nil && target.note == nil {
				return "!" + linkTo(path.Base(target.path), v.lead(it, target))
			}
			return tag
		})
		return wikiLink.ReplaceAllStringFunc(prose, func(link string) string {
			return cmp.Or(v.wikiLink(it, link), link)
		})
	})
	labels := n.Labels
	n.Labels = nil
	for _, label := range labels {
		if found := wikiLink.FindStringSubmatch(label.Value); found != nil && found[0] == label.Value {
			if target := v.findWiki(it, found[2]); target != nil && target.note != nil {
				n.Relations = append(n.Relations, Relation{label.Name, target.note})
				continue
			}
		}
		n.Labels = append(n.Labels, label)
	}
}

// wikiLink returns a link as plain Markdown, or nothing if it leads nowhere: in Obsidian that is a
// note yet to be written.
func (v *vault) wikiLink(from *item, link string) string {
	found := wikiLink.FindStringSubmatch(link)
	isEmbedded := found[1] != ""
	name := strings.TrimSpace(found[2])
	label := strings.TrimSpace(found[3])
	target := v.findWiki(from, name)
	if target == nil {
		if isEmbedded {
			v.warn(from.path, "it shows %.200q, which is not in the import", name)
		}
		return ""
	}
	if label == "" || isEmbedded && imageSize.MatchString(label) {
		label = name
	}
	if isEmbedded && target.note == nil {
		return embedding(label, v.copyOf(target, from.note))
	}
	return linkTo(label, v.lead(from, target))
}

func (v *vault) findAddress(from *item, address string) *item {
	if hasScheme.MatchString(address) {
		return nil
	}
	if unescaped, err := url.PathUnescape(address); err == nil {
		if target := v.find(from, unescaped); target != nil {
			return target
		}
	}
	return v.find(from, address)
}

// findWiki takes a name as a path from the top of the vault first.
func (v *vault) findWiki(from *item, name string) *item {
	file, _, _ := strings.Cut(name, "#")
	if target := v.at(&item{entry: &entry{}}, file+".md"); target != nil && !target.isLost &&
		!strings.HasPrefix(file, ".") {
		return target
	}
	return v.find(from, name)
}

// find looks beside the note, and then for the shallowest path that ends in that name.
func (v *vault) find(from *item, name string) *item {
	name = strings.ReplaceAll(name, `\`, "/")
	file, _, _ := strings.Cut(name, "#")
	for _, candidate := range []string{name, file + ".md", file} {
		if target := v.at(from, candidate); target != nil && !target.isLost {
			return target
		}
	}
	for _, candidate := range []string{file + ".md", file} {
		ending := strings.ToLower(path.Clean("/" + cleanName(candidate)))
		for _, target := range v.byName[path.Base(ending)] {
			if !target.isLost && (path.Dir(ending) == "/" ||
				strings.HasSuffix("/"+strings.ToLower(target.path), ending)) {
				return target
			}
		}
	}
	return nil
}

// lead returns the address in Ambit of a link's target, or nothing for none.
func (v *vault) lead(from, target *item) string {
	switch {
	case target == nil || target.isLost:
		return ""
	case target.note != nil:
		return target.note.address()
	}
	return v.copyOf(target, from.note).address()
}

func (v *vault) copyOf(target *item, on *Note) *File {
	if target.owned == nil && target.copies[on] == nil {
		target.copies[on] = v.attach(on, target.asFile())
	}
	return cmp.Or(target.owned, target.copies[on])
}

// linkOwn undoes only what an export did, so that text which merely looks like a link or a tag stays as it was.
func (v *vault) linkOwn(it *item) {
	n := it.note
	if n.Type != typeCode {
		n.Content = outsideCode(n.Content, func(prose string) string {
			return relink(prose, func(address string) string {
				unescaped, err := url.PathUnescape(address)
				if err != nil || hasScheme.MatchString(address) || strings.HasPrefix(address, "/") {
					return ""
				}
				return v.lead(it, v.at(it, unescaped))
			})
		})
	}
	noteAt := func(link ownLink) *Note {
		if target := v.at(it, link.Path); target != nil && target.note != nil {
			return target.note
		}
		v.Skip(it.path, "its tie to %.200q, which is not in the import", link.Path)
		return nil
	}
	for _, link := range it.own.Relations {
		if target := noteAt(link); target != nil {
			n.Relations = append(n.Relations, Relation{link.Name, target})
		}
	}
	for _, link := range it.own.AlsoIn {
		if link.Path == "" {
			n.Branches = append(n.Branches, Branch{nil, link.Position})
		} else if parent := noteAt(link); parent != nil {
			n.Branches = append(n.Branches, Branch{parent, link.Position})
		}
	}
}
