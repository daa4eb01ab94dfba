package formats

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

// ownMatter is what an export says under the key "ambit". Its paths start from the note's own folder.
type ownMatter struct {
	Type      string     `yaml:"type"`
	Place     int        `yaml:"place"`
	SortOrder float64    `yaml:"sortOrder,omitempty"`
	IsPinned  bool       `yaml:"pinned,omitempty"`
	IsPrivate bool       `yaml:"private,omitempty"`
	Labels    []ownLabel `yaml:"labels,omitempty"`
	Relations []ownLink  `yaml:"relations,omitempty"`
	AlsoIn    []ownLink  `yaml:"alsoIn,omitempty"`
	Files     []ownLink  `yaml:"files,omitempty"`
}

type ownLabel struct{ Name, Value quoted }

type ownLink struct {
	// Path is empty for the top of the export.
	Path     string  `yaml:"path"`
	Name     string  `yaml:"name,omitempty"`
	MimeType string  `yaml:"mimeType,omitempty"`
	Position float64 `yaml:"position,omitempty"`
}

// The keys that are not labels, with the other names that programs give them.
var (
	tagKeys     = []string{"tags", "tag"}
	createdKeys = []string{"created", "date", "created_at", "date created"}
	updatedKeys = []string{"updated", "modified", "updated_at", "date modified", "lastmod"}
	knownKeys   = slices.Concat([]string{"title", "url", "ambit"}, tagKeys, createdKeys, updatedKeys)
)

// placeholder is a value in a template, which YAML would take for nested maps.
var placeholder = regexp.MustCompile(`(?m)^([\w -]+: +)(\{\{[^"\\\n]*\}\})$`)

const maxMatterBytes = 1 << 20

var frontMatter = regexp.MustCompile(`(?s)\A---[ \t]*\n(.*?\n)??(?:---|\.\.\.)[ \t]*(?:\n|\z)`)

// readMatter fills in a note from a Markdown file's text, and returns what Ambit wrote there, if it did.
func (c *Collection) readMatter(n *Note, text string) (own *ownMatter) {
	n.Content = text
	found := frontMatter.FindStringSubmatch(text)
	if found == nil {
		return nil
	}
	var document yaml.Node
	if len(found[1]) > maxMatterBytes ||
		yaml.Unmarshal([]byte(placeholder.ReplaceAllString(found[1], `$1"$2"`)), &document) != nil {
		c.warn(n.Source, "its front matter is not YAML of up to 1 MiB, and stays in its text")
		return nil
	}
	// Two rules with a paragraph or a heading between them are no front matter.
	if strings.TrimSpace(found[1]) != "" &&
		(len(document.Content) == 0 || document.Content[0].Kind != yaml.MappingNode) {
		return nil
	}
	for _, mapping := range document.Content {
		for pair := range slices.Chunk(mapping.Content, 2) {
			if pair[0].Value != "ambit" || pair[1].Decode(&own) != nil {
				readProperty(n, pair[0].Value, pair[1])
			}
		}
	}
	n.Content = text[len(found[0]):]
	if own == nil {
		n.Content = strings.TrimLeft(n.Content, "\n")
	}
	return own
}

func readProperty(n *Note, name string, node *yaml.Node) {
	key := strings.ToLower(name)
	values := valuesOf(node)
	only := ""
	if node.Kind == yaml.ScalarNode {
		only = values[0]
	}
	at, isTime := parseTime(only)
	switch {
	case key == "title" && only != "":
		n.Title = only
	case key == "url" && only != "":
		n.URL = only
	case slices.Contains(tagKeys, key):
		if only != "" {
			values = strings.FieldsFunc(only, func(r rune) bool { return r == ',' || r == ' ' })
		}
		n.Tags = append(n.Tags, values...)
	case slices.Contains(createdKeys, key) && isTime && n.CreatedAt.IsZero():
		n.CreatedAt = at
	case slices.Contains(updatedKeys, key) && isTime && n.UpdatedAt.IsZero():
		n.UpdatedAt = at
	default:
		for _, value := range values {
			n.Labels = append(n.Labels, Label{name, value})
		}
	}
}

// valuesOf spells each item of a list, or the one value. It follows no alias, so none can multiply.
func valuesOf(node *yaml.Node) (values []string) {
	items := []*yaml.Node{node}
	// An unquoted [[link]] is a list in a list to YAML.
	if node.Kind == yaml.SequenceNode &&
		(len(node.Content) != 1 || node.Style != yaml.FlowStyle || node.Content[0].Kind != yaml.SequenceNode) {
		items = node.Content
	}
	for _, item := range items {
		switch {
		case item.Tag == "!!null":
			values = append(values, "")
		case item.Kind == yaml.ScalarNode:
			var text string
			_ = item.Decode(&text) // only !!binary differs from its spelling
			values = append(values, cmp.Or(text, item.Value))
		default:
			item.Style = yaml.FlowStyle
			spelled, _ := yaml.Marshal(item) // it has just been parsed
			values = append(values, strings.TrimSpace(string(spelled)))
		}
	}
	return values
}

// writeMatter puts labels where other programs look for them, unless they would be read back as something else.
func writeMatter(n *Note, own ownMatter) ([]byte, error) {
	properties := map[string][]quoted{}
	for _, label := range n.Labels {
		if slices.Contains(knownKeys, strings.ToLower(label.Name)) || label.Name == "<<" {
			own.Labels = append(own.Labels, ownLabel{quoted(label.Name), quoted(label.Value)})
		} else {
			properties[label.Name] = append(properties[label.Name], quoted(label.Value))
		}
	}
	labels := map[string]any{}
	for name, values := range properties {
		labels[name] = values
		if len(values) == 1 {
			labels[name] = values[0]
		}
	}
	var tags []quoted
	for _, tag := range n.Tags {
		tags = append(tags, quoted(tag))
	}
	matter, err := yaml.Marshal(struct {
		Title   quoted         `yaml:"title"`
		Tags    []quoted       `yaml:"tags,omitempty,flow"`
		URL     quoted         `yaml:"url,omitempty"`
		Created time.Time      `yaml:"created"`
		Updated time.Time      `yaml:"updated"`
		Labels  map[string]any `yaml:",inline"`
		Own     ownMatter      `yaml:"ambit"`
	}{quoted(n.Title), tags, quoted(n.URL), n.CreatedAt.UTC(), n.UpdatedAt.UTC(), labels, own})
	return slices.Concat([]byte("---\n"), matter, []byte("---\n")), err
}

// quoted is a user's text. YAML's other styles do not bring every text back as it was.
type quoted string

func (q quoted) MarshalYAML() (any, error) {
	return &yaml.Node{Kind: yaml.ScalarNode, Style: yaml.DoubleQuotedStyle, Value: string(q)}, nil
}
