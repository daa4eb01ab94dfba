package formats

import (
	"bytes"
	"crypto/md5"
	"encoding/base64"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

var evernote = fmt.Sprintf(`<?xml version="1.0" encoding="UTF-8"?>
<en-export><note><title> Café </title><created>20190102T030405Z</created><updated>20200102T030405Z</updated><tag>trip plans</tag>
<note-attributes><author>Ann</author><source>web.clip7</source><source-url>https://example.com/a</source-url></note-attributes>
<content><![CDATA[<?xml version="1.0"?><en-note><div>One <b>bold</b>&nbsp;*star* <en-media hash="%x" type="image/png"/> after</div>
<div><en-todo checked="true"/>packed</div><div><en-todo/>booked</div><div><en-todo/>paid</div>
<div style="-en-codeblock: true;"><div>if a:</div><div>  b</div></div>
<ul style="--en-todo:true;"><li style="--en-checked:true;"><div>newer</div></li></ul>
<table><tr><td>a</td><td>b</td></tr><tr><td><div>1</div><div>2</div></td><td>3</td></tr></table>
<div><a href="evernote:///view/1/s1/x/x/">Second</a><en-media hash="00"/></div></en-note>]]></content>
<resource><data encoding="base64">
%s
</data><mime>image/png</mime></resource><resource><data>!!</data><mime>text/plain</mime></resource></note>
<note><title>Second</title><content><![CDATA[<en-note><div style="--en-task-group:true; --en-id:g1;">Content not supported</div></en-note>]]></content>
<task><title>Call</title><taskStatus>completed</taskStatus><taskGroupNoteLevelID>g1</taskGroupNoteLevelID></task></note></en-export>`,
	md5.Sum([]byte("PNG!")), base64.StdEncoding.EncodeToString([]byte("PNG!")))

func TestEvernoteNotesKeepTheirTextFilesAndLinks(t *testing.T) {
	for name, text := range map[string]string{
		"clean":    evernote,
		"marked":   "\uFEFF" + strings.ReplaceAll(evernote, "\n", "\r\n"),
		"UTF-16":   encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), evernote),
		"declared": encoded(t, charmap.Windows1252, strings.Replace(evernote, "UTF-8", "windows-1252", 1)),
		"controls": strings.Replace(evernote, "One", "O\x0bne", 1),
	} {
		c := mustRead(t, "notes.enex", []byte(text))
		require.Equal(t, "One **bold**\u00a0\\*star\\* ![file.png]({file.png}) after\n\n- [x] packed\n- [ ] "+
			"booked\n- [ ] paid\n\n```\nif a:\n  b\n```\n\n- [x] newer\n\n"+
			"| a | b |\n|---|---|\n| 1<br>2 | 3 |\n\n[Second]({Second})", c.textOf("Café"), name)
		require.Equal(t, "- [x] Call", c.textOf("Second"), name)
		n := c.Notes[0]
		require.Equal(t, []any{typeClip, "https://example.com/a", []string{"trip plans"}, 2019, 2020}, []any{
			n.Type, n.URL, n.Tags, n.CreatedAt.Year(), n.UpdatedAt.Year(),
		}, name)
		require.Contains(t, n.Labels, Label{"author", "Ann"}, name)
		require.Equal(t, "PNG!", bytesOf(t, n.Files[0]), name)
		require.Len(t, c.Skipped, 2, "a damaged file and a missing one: %s", name)
	}
}

func TestHTMLKeepsItsMeaning(t *testing.T) {
	for source, markdown := range map[string]string{
		`10<sup>6</sup> <a name="x"/><b>Note:</b>text`:                                                                                                                                  "10<sup>6</sup> **Note**:text",
		`<b>bold</b><i>ital</i> これは<b>「重要」</b>です &amp;lt;`:                                                                                                                              "**bold**_ital_ これは「**重要**」です &amp;lt;",
		`<b><div><en-todo/>see <a href="https://a.example/">this</a></div><div>now</div></b>`:                                                                                           "- [ ] **see** [**this**](https://a.example/)\n\n**now**",
		`<span style="text-decoration: line-through">no</span> <span style="font-weight:bold;font-style: italic">yes</span>`:                                                            "~~no~~ ***yes***",
		`<iframe src="https://a.example/"/> <figure><oembed url="https://b.example/"></oembed></figure>`:                                                                                "[https://a.example/](https://a.example/)\n\n[https://b.example/](https://b.example/)",
		`<span class="math-tex">\(a_1 * b\)</span>`:                                                                                                                                     "`\\(a_1 * b\\)`",
		`<table><tr><td>a|b</td><td>c</td></tr><tr><td><ul><li>1</li><li>2</li></ul></td><td><div style="--en-codeblock:true"><div>ls | wc</div><div>pwd</div></div></td></tr></table>`: "| a\\|b | c |\n|---|---|\n| 1<br>2 | `ls \\| wc`<br>`pwd` |",
	} {
		c := mustRead(t, "x.enex",
			[]byte(`<en-export><note><content><![CDATA[<en-note>`+source+`</en-note>]]></content></note></en-export>`))
		require.Equal(t, markdown, c.Notes[0].Content)
	}
}

func TestAnEvernoteNoteThatIsNoXMLCostsNoOther(t *testing.T) {
	c := mustRead(t, "x.enex", []byte(`<en-export>
		<note><title>Nested</title><content> <![CDATA[<en-note><div>one <![CDATA[<two>]]></div>]] <![CDATA[>]]><div>three</div></en-note> ]]> </content></note>
		<note><title>Damaged</title><tag><</tag></note>
		<note><title>Escaped</title><content>&lt;en-note&gt;four&lt;/en-note&gt;</content></note></en-export>`))
	require.Equal(t, []string{"one &lt;two&gt;\n\nthree", "four"}, []string{c.textOf("Nested"), c.textOf("Escaped")})
	require.Equal(t, []string{"x.enex: note 2, Damaged"}, namesOf(c.Skipped))
}

func TestAnEvernoteExportThatBreaksOffKeepsWhatCameBefore(t *testing.T) {
	c := mustRead(t, "x.zip", zipOf(t, "Travel.enex", evernote[:len(evernote)-40]))
	require.Equal(t, []string{"Travel", "Travel > Café"}, c.paths())
	require.Contains(t, namesOf(c.Skipped), "Travel.enex")
	for _, text := range []string{"", "plain words", evernote[:200]} {
		_, err := tryRead("notes.enex", []byte(text), Options{})
		require.Equal(t, "unreadable_import", fault.From(err).Code)
	}
}

var triliumFiles = []string{
	triliumMeta, `{"formatVersion": 2, "files": [
	{"noteId": "top", "title": "Top", "type": "text", "dirFileName": "Top", "children": [
		{"noteId": "b", "title": "B/2", "type": "code", "mime": "text/x-python", "notePosition": 20, "dataFileName": "B_2.py"},
		{"noteId": "a", "title": "A é", "type": "text", "format": "html", "notePosition": 10, "dataFileName": "A é.html", "dirFileName": "A é",
			"attributes": [{"type": "label", "name": "todo", "value": ""}, {"type": "label", "name": "year", "value": "2020"},
				{"type": "relation", "name": "uses", "value": "b"}, {"type": "relation", "name": "internalLink", "value": "b"},
				{"type": "relation", "name": "template", "value": "elsewhere"}],
			"attachments": [{"title": "shot.png", "mime": "image/png", "dataFileName": "A é_shot.png"}],
			"children": [{"noteId": "b", "isClone": true, "notePosition": 5, "dataFileName": "B.clone.html"}]},
		{"noteId": "c", "title": "Map", "type": "mermaid", "notePosition": 30, "dataFileName": "Map.txt"},
		{"noteId": "d", "title": "Photo", "type": "image", "mime": "image/jpeg", "notePosition": 40, "dataFileName": "Photo.jpg"},
		{"noteId": "e", "title": "Plain", "type": "text", "format": "markdown", "notePosition": 50, "dataFileName": "Plain.md"},
		{"noteId": "f", "title": "Lost", "type": "file", "notePosition": 60, "dataFileName": "Lost.pdf"}]},
	{"noImport": true, "dataFileName": "index.html"}]}`,
	"Top/A é.html",
	`<html><body><h1>A é</h1><div class="ck-content"><p><a href="B_2.py">code</a> <a href="A%20%C3%A9/B.clone.html">clone</a></p>
		<figure class="image"><img src="A%20%C3%A9_shot.png"></figure><p><img src="Photo.jpg"></p>
		<ul class="todo-list"><li><label><input type="checkbox" checked="checked"><span>done</span></label></li></ul></div></body></html>`,
	"Top/A é_shot.png", "SHOT", "Top/A é/B.clone.html", "a clone", "Top/B_2.py", "print(1)", "Top/Map.txt", "graph TD",
	"Top/Photo.jpg", "JPEG",
	"Top/Plain.md", "# Plain\n[a](A%20%C3%A9.html)", "index.html", "", "stray.txt", "",
}

func TestATriliumExportKeepsItsTreeClonesAndAttributes(t *testing.T) {
	c := mustRead(t, "export.zip", zipOf(t, triliumFiles...))
	require.Equal(t, []string{
		"Top", "Top > A é", "Top > B/2", "Top > Map", "Top > Photo", "Top > Plain", "Top > Lost",
	}, c.paths())
	require.Equal(t, "[code]({B/2}) [clone]({B/2})\n\n![]({shot.png})\n\n![]({Photo.jpg})\n\n- [x] done",
		c.textOf("A é"))
	require.Equal(t, "[a]({A é})", c.textOf("Plain"))
	a, b := c.titled("A é"), c.titled("B/2")
	require.Equal(t, []Label{{"todo", ""}, {"year", "2020"}}, a.Labels)
	require.Equal(t, []string{"todo"}, a.Tags)
	require.Equal(t, []Relation{{"uses", b}}, a.Relations)
	require.Equal(t, []Branch{{a, 5}}, b.Branches)
	require.Equal(t, "SHOT", bytesOf(t, a.Files[0]))
	require.Equal(t, []string{typeCode, "print(1)", typeCode, typeImage}, []string{
		b.Type, b.Content, c.titled("Map").Type, c.titled("Photo").Type,
	})
	require.Equal(t, []string{"Top/A é.html", "Top/Lost.pdf", "stray.txt"}, namesOf(c.Skipped))
}

// outlineOf spells out all that an export must keep.
func outlineOf(t testing.TB, notes []*Note) string {
	var lines []string
	numbers := map[*Note]int{}
	var number func(parent *Note)
	var ordered []*Note
	number = func(parent *Note) {
		for _, n := range notes {
			if n.Parent == parent {
				ordered = append(ordered, n)
				numbers[n] = len(ordered)
				number(n)
			}
		}
	}
	number(nil)
	var addresses []string
	for _, n := range ordered {
		lines = append(lines, fmt.Sprintf("%d %q %q %s %q %q %v %v %v %v", numbers[n.Parent], n.Title, n.Content,
			n.Type, n.URL, n.Tags, n.IsPrivate, n.SortOrder, n.CreatedAt, n.Labels))
		for _, r := range n.Relations {
			lines = append(lines, fmt.Sprint("relation ", r.Name, numbers[r.Target]))
		}
		for _, b := range n.Branches {
			lines = append(lines, fmt.Sprint("branch ", numbers[b.Parent], b.Position))
		}
		for i, f := range n.Files {
			lines = append(lines, fmt.Sprintf("file %q %q", f.Name, bytesOf(t, f)))
			addresses = append(addresses, f.address(), fmt.Sprint("{", numbers[n], i, "}"))
		}
		addresses = append(addresses, n.address(), fmt.Sprint("{", numbers[n], "}"))
	}
	return strings.NewReplacer(addresses...).Replace(strings.Join(lines, "\n"))
}

func TestAnExportOfAwkwardNotesReadsBackTheSame(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	name := func() string {
		return pick("a", "A", "a (2)", "a.md", "a.files", "..", ".git", "CON", "x/y\\z", "Thumbs.db", "._x",
			"!!!meta.json", "__MACOSX", "é", "e\u0301", "50% #1 (b)",
			"null", "yes: [no]", "tags", "title", "<<", "~", "1", "b.enex", strings.Repeat("😀", 90))
	}
	for range 150 {
		var notes []*Note
		for i := range 10 {
			n := newNote("", name()+pick("", "", " \n---\n"))
			n.Type = pick(typeNote, typeNote, typeCode, typeFile)
			n.Tags = []string{pick("#a", "b c", "1", " d")}
			n.URL = pick("", "x: y")
			n.IsPrivate = i == 3
			n.CreatedAt = time.UnixMicro(random.Int64N(1e15)).UTC()
			n.UpdatedAt = time.Now()
			n.Labels = []Label{{name(), pick("", "[[a]]", "\t\n x", "null", "010")}}
			if i > 1 {
				n.Parent = notes[random.IntN(i)]
				n.Relations = []Relation{{name(), notes[0]}}
				n.Branches = []Branch{{notes[1], 2.5}, {}}
			}
			for range random.IntN(3) {
				n.Files = append(n.Files, &File{ID: field.NewID(), Name: name(), Open: func() (io.ReadCloser, error) {
					return io.NopCloser(strings.NewReader(n.ID + "\r\n\xff")), nil
				}})
			}
			notes = append(notes, n)
		}
		var archive bytes.Buffer
		writer := NewWriter(&archive, notes)
		for _, n := range notes {
			other := notes[random.IntN(len(notes))]
			n.Content = pick("", "\n", "---\ntitle: x\n---\n", "[[a]] #tag", "```\n", "````\nx\n````\n")
			if n.Type != typeCode && !strings.HasPrefix(n.Content, "`") {
				n.Content += "\n\n[x](" + other.address() + ") [y](/notes/not-exported)"
				for _, f := range other.Files {
					n.Content += " ![](" + f.address() + ")"
				}
			}
			require.NoError(t, writer.WriteNote(n, n.Content))
			for _, f := range n.Files {
				require.NoError(t, writer.WriteFile(n, f, strings.NewReader(bytesOf(t, f))))
			}
		}
		require.NoError(t, writer.Close())
		again := mustRead(t, "export.zip", archive.Bytes())
		require.Equal(t, outlineOf(t, notes), outlineOf(t, again.Notes))
		require.Empty(t, append(again.Skipped, again.Warnings...))
	}
}

func FuzzRead(f *testing.F) {
	f.Add("a.enex", evernote)
	f.Add(triliumMeta, triliumFiles[1])
	f.Add("a.md",
		"---\ntags: &x [a, *x]\nambit: {files: [{path: b.png}], alsoIn: [{path: a.md}]}\n---\n![[b.png]] [c](<a.md>)")
	f.Fuzz(func(t *testing.T, name, content string) {
		if strings.HasSuffix(name, "/") || len(name) > 1000 {
			return
		}
		c, err := tryRead("x.zip", zipOf(t, name, content, "b.png", "PNG"), Options{})
		if err != nil {
			require.True(t, fault.IsRefusal(err), "%v", err)
			return
		}
		for _, n := range c.Notes {
			require.NotEmpty(t, strings.TrimSpace(n.Title))
			require.NoError(t, field.Storable("text", n.Title+n.Content+n.URL+strings.Join(n.Tags, "")))
		}
		require.NoError(t, c.Close())
	})
}
