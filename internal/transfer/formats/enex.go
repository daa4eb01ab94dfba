package formats

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/md5"
	"encoding/base64"
	"encoding/hex"
	"encoding/xml"
	"errors"
	"fmt"
	"html"
	"io"
	"mime"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/runes"
	"golang.org/x/text/transform"
)

const (
	enexExtension = ".enex"
	// maxENEXNote is Evernote's largest note, in base64. One is held in memory at a time.
	maxENEXNote = 300 << 20
)

type enexNote struct {
	Title      string   `xml:"title"`
	Content    string   `xml:"content"`
	Created    string   `xml:"created"`
	Updated    string   `xml:"updated"`
	Tags       []string `xml:"tag"`
	Attributes struct {
		All []struct {
			XMLName xml.Name
			Key     string `xml:"key,attr"`
			Value   string `xml:",chardata"`
		} `xml:",any"`
	} `xml:"note-attributes"`
	Resources []struct {
		Data []byte `xml:"data"`
		Mime string `xml:"mime"`
		Name string `xml:"resource-attributes>file-name"`
	} `xml:"resource"`
	Tasks []enexTask `xml:"task"`
}

type enexTask struct {
	Title  string `xml:"title"`
	Status string `xml:"taskStatus"`
	Group  string `xml:"taskGroupNoteLevelID"`
}

var declaredEncoding = regexp.MustCompile(`^\s*<\?xml[^>]*encoding=["']([\w-]+)`)

// readENEX adds the notes of an Evernote export under a parent. Each is parsed by itself, since Evernote
// writes some that are not XML, and one of those must not cost the rest.
func (c *Collection) readENEX(e *entry, parent *Note) error {
	opened, err := e.open()
	if err != nil {
		return unreadable("has %.200q, which cannot be read", e.path)
	}
	defer opened.Close()
	text := c.xmlText(e.path, opened)
	var pages []enmlPage
	number := 1
	source, err := readThrough(text, "</note>")
	for ; err == nil; number++ {
		if found, damage := parseENEXNote(source); damage != nil {
			c.Skip(fmt.Sprintf("%s: note %d, %.100s", e.path, number, found.Title), "it is damaged: %v", damage)
		} else {
			page, err := c.addENEXNote(e.path, parent, found)
			if err = cmp.Or(err, c.checkLimits()); err != nil {
				return err
			}
			pages = append(pages, page)
		}
		source, err = readThrough(text, "</note>")
	}
	switch isWhole := errors.Is(err, io.EOF) && bytes.Contains(source, []byte("</en-export>")); {
	case !isWhole && number == 1 && parent == nil:
		return unreadable("is not a whole Evernote export")
	case !isWhole:
		c.Skip(e.path, "all after its first %d notes, where it breaks off or a note is over 300 MiB", number-1)
	}
	c.convertENML(pages)
	return nil
}

func (c *Collection) xmlText(name string, source io.Reader) *bufio.Reader {
	const sample = 1 << 20
	buffered := bufio.NewReaderSize(source, sample)
	start, _ := buffered.Peek(sample) // a short file is no error, and a broken one fails again later
	if len(start) == sample {
		// Not within a character.
		start = start[:bytes.LastIndexByte(start, '<')+1]
	}
	declared := ""
	if found := declaredEncoding.FindSubmatch(start); found != nil {
		declared = string(found[1])
	}
	// Evernote writes control characters that XML forbids.
	forbidden := runes.Remove(runes.Predicate(func(r rune) bool {
		return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF
	}))
	return bufio.NewReader(transform.NewReader(buffered,
		transform.Chain(c.encodingOf(name, start, declared).NewDecoder(), forbidden)))
}

// readThrough returns the text up to the end of a tag, or with an error whatever came.
func readThrough(text *bufio.Reader, tag string) (read []byte, _ error) {
	for !bytes.HasSuffix(read, []byte(tag)) {
		more, err := text.ReadSlice('>')
		read = append(read, more...)
		if len(read) > maxENEXNote {
			return nil, bufio.ErrTooLong
		}
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return read, err
		}
	}
	return read, nil
}

var (
	// These are how Evernote spells a section's end inside one: by the book, and by nesting, which XML does not have.
	splitSection  = strings.NewReplacer("]]]]><![CDATA[>", "]]>")
	nestedEnd     = regexp.MustCompile(`\]\]\s*<!\[CDATA\[>\]\]>`)
	nestedSection = regexp.MustCompile(`(?s)<!\[CDATA\[(.*?)\]\]>`)
)

func parseENEXNote(source []byte) (found enexNote, _ error) {
	source = source[max(0, bytes.Index(source, []byte("<note>")), bytes.Index(source, []byte("<note "))):]
	before, rest, _ := bytes.Cut(source, []byte("<content>"))
	content, after, _ := bytes.Cut(rest, []byte("</content>"))
	enml, isSection := strings.CutPrefix(strings.TrimSpace(string(content)), "<![CDATA[")
	if isSection {
		source = slices.Concat(before, after)
	}
	decoder := xml.NewDecoder(bytes.NewReader(source))
	decoder.Strict, decoder.Entity = false, xml.HTMLEntity
	err := decoder.Decode(&found)
	if isSection {
		enml = nestedEnd.ReplaceAllString(splitSection.Replace(strings.TrimSuffix(enml, "]]>")), "")
		found.Content = nestedSection.ReplaceAllStringFunc(enml, func(section string) string {
			return html.EscapeString(nestedSection.FindStringSubmatch(section)[1])
		})
	}
	return found, err
}

func (c *Collection) addENEXNote(export string, parent *Note, found enexNote) (enmlPage, error) {
	title := strings.TrimSpace(found.Title)
	n := c.add(export+": "+clip(title, 100), parent, title)
	c.used.TextBytes += int64(len(found.Content) + len(title))
	n.CreatedAt, _ = parseTime(found.Created)
	n.UpdatedAt, _ = parseTime(found.Updated)
	for _, tag := range found.Tags {
		n.Tags = append(n.Tags, strings.TrimSpace(tag))
		c.used.TextBytes += int64(len(tag))
	}
	for _, a := range found.Attributes.All {
		c.used.TextBytes += int64(len(a.Value))
		switch name, value := cmp.Or(a.Key, a.XMLName.Local), strings.TrimSpace(a.Value); {
		case name == "source-url":
			n.URL = value
		case value != "":
			n.Labels = append(n.Labels, Label{name, value})
			if name == "source" && strings.HasPrefix(value, "web.clip") {
				n.Type = typeClip
			}
		}
	}

	page := enmlPage{n, found.Content, map[string]*File{}, found.Tasks}
	c.parts += len(found.Tags) + len(found.Attributes.All) + len(found.Tasks)
	for _, resource := range found.Resources {
		if err := c.checkLimits(); err != nil {
			return page, err
		}
		mimeType := strings.TrimSpace(resource.Mime)
		hash := md5.New()
		name := cmp.Or(strings.TrimSpace(resource.Name), "file"+extensionFor(mimeType))
		encoded := bytes.TrimRight(bytes.Join(bytes.Fields(resource.Data), nil), "=")
		if c.isTooLarge(n.Source+": "+name, int64(base64.RawStdEncoding.DecodedLen(len(encoded)))) {
			continue
		}
		file, err := c.spool.keep(
			io.TeeReader(base64.NewDecoder(base64.RawStdEncoding, bytes.NewReader(encoded)), hash))
		if _, isDamaged := errors.AsType[base64.CorruptInputError](err); isDamaged {
			c.Skip(n.Source+": "+name, "its data is damaged")
			continue
		} else if err != nil {
			return page, err
		}
		file.Name, file.MimeType = name, mimeType
		page.files[hex.EncodeToString(hash.Sum(nil))] = c.attach(n, file)
	}
	return page, nil
}

func extensionFor(mimeType string) string {
	if mimeType == "image/jpeg" {
		return ".jpg"
	}
	extensions, _ := mime.ExtensionsByType(mimeType) // a malformed type has none
	return cmp.Or(extensions...)
}
