package collection

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/md5"
	"encoding/base64"
	"encoding/hex"
	"encoding/xml"
	"errors"
	"io"
	"mime"
	"regexp"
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

// readENEX adds the notes of an Evernote export under a parent. One that is damaged on the way keeps those before the damage.
func (c *Collection) readENEX(e *entry, parent *Note) error {
	opened, err := e.open()
	if err != nil {
		return unreadable("has %.200q, which cannot be read", e.path)
	}
	defer opened.Close()
	allowance := &io.LimitedReader{R: opened, N: maxENEXNote}
	decoder := c.xmlDecoder(e.path, allowance)
	var pages []enmlPage
	isExport := false
	for err == nil {
		var token xml.Token
		token, err = decoder.Token()
		start, _ := token.(xml.StartElement)
		if isExport = isExport || start.Name.Local == "en-export"; !isExport || start.Name.Local != "note" {
			continue
		}
		var found enexNote
		if err = decoder.DecodeElement(&found, &start); err == nil {
			page, err := c.addENEXNote(e.path, parent, found)
			if err = cmp.Or(err, c.checkLimits()); err != nil {
				return err
			}
			pages, allowance.N = append(pages, page), maxENEXNote
		}
	}
	switch isWhole := isExport && errors.Is(err, io.EOF) && allowance.N > 0; {
	case !isWhole && len(pages) == 0 && parent == nil:
		return unreadable("is not a whole Evernote export: %v", err)
	case !isWhole:
		c.Skip(e.path, "all after its first %d notes, where it is damaged or a note is over 300 MiB: %v", len(pages), err)
	}
	c.convertENML(pages)
	return nil
}

func (c *Collection) xmlDecoder(name string, source io.Reader) *xml.Decoder {
	const sample = 1 << 20
	buffered := bufio.NewReaderSize(source, sample)
	start, _ := buffered.Peek(sample) // a short file is no error, and a broken one fails again later
	declared := ""
	if found := declaredEncoding.FindSubmatch(start); found != nil {
		declared = string(found[1])
	}
	// Evernote writes control characters that XML forbids.
	forbidden := runes.Remove(runes.Predicate(func(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF }))
	decoder := xml.NewDecoder(transform.NewReader(buffered, transform.Chain(c.encodingOf(name, start, declared).NewDecoder(), forbidden)))
	decoder.Strict, decoder.Entity = false, xml.HTMLEntity
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	return decoder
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
	for _, resource := range found.Resources {
		mimeType, hash := strings.TrimSpace(resource.Mime), md5.New()
		name := cmp.Or(strings.TrimSpace(resource.Name), "file"+extensionFor(mimeType))
		encoded := bytes.TrimRight(bytes.Join(bytes.Fields(resource.Data), nil), "=")
		if c.isTooLarge(n.Source+": "+name, int64(base64.RawStdEncoding.DecodedLen(len(encoded)))) {
			continue
		}
		file, err := c.spool.keep(io.TeeReader(base64.NewDecoder(base64.RawStdEncoding, bytes.NewReader(encoded)), hash))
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
