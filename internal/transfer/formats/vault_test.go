package formats

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"github.com/ambit/ambit/internal/platform/fault"
)

func TestAVaultKeepsItsTreeMatterLinksAndFiles(t *testing.T) {
	c := mustRead(t, "vault.zip", zipOf(t,
		"Work/Plan.md", `---
title: The plan
tags: [launch, "#q3"]
created: 2020-02-03
updated: 2021-04-05 06:07
aliases: [Roadmap]
type: book
date: some day
owner: "[[People/Ann]]"
---

See [[ann|her]], [[Nowhere]], [more](../People/Ann.md#top) and #inline/tag, not #1.
![[chart one.png|200]] ![x](<../img/chart one.png>) ![[brief.pdf]] ![[gone.png]]

`+"`[[Ann]] #code`\n\n    [[Ann]]\n",
		"People/Ann.md", "[[Roadmap]] <img src=\"../img/chart%20one.png\">",
		"People.md", "---\nA rule, and no front matter\n---\n",
		"img/chart one.png", "PNG", "img/brief.pdf", "PDF", "Work/run.sh", "echo", "Work/song.mp3", "ID3",
		"Work/data.bin", "\x00",
		".obsidian/app.json", "{}", ".obsidian/more.json", "{}"))

	require.Equal(t, []string{
		"People", "People > Ann", "Work", "Work > data.bin", "Work > run.sh", "Work > song.mp3", "Work > The plan",
	}, c.paths())
	require.Equal(t, "See [her]({Ann}), [[Nowhere]], [more]({Ann}) and #inline/tag, not #1.\n"+
		"![chart one.png]({chart one.png}) ![x](<{chart one.png}>) [brief.pdf]({brief.pdf}) "+
		"![[gone.png]]\n\n`[[Ann]] #code`\n\n    [[Ann]]\n", c.textOf("The plan"))
	require.Equal(t, "[Roadmap]({The plan}) ![chart one.png]({chart one.png})", c.textOf("Ann"))
	require.Equal(t, "---\nA rule, and no front matter\n---\n", c.textOf("People"))

	plan := c.titled("The plan")
	require.Equal(t, []string{"launch", "q3", "inline/tag"}, plan.Tags)
	require.Equal(t, []time.Time{
		time.Date(2020, 2, 3, 0, 0, 0, 0, time.UTC), time.Date(2021, 4, 5, 6, 7, 0, 0, time.UTC),
	}, []time.Time{plan.CreatedAt, plan.UpdatedAt})
	require.Equal(t, []Label{{"aliases", "Roadmap"}, {"type", "book"}, {"date", "some day"}}, plan.Labels)
	require.Equal(t, []Relation{{"owner", c.titled("Ann")}}, plan.Relations)
	require.Len(t, plan.Files, 2)
	require.Equal(t, "PNG", bytesOf(t, c.titled("Ann").Files[0]), "each note has its own copy")
	for title, kind := range map[string]string{"run.sh": typeCode, "song.mp3": typeAudio, "data.bin": typeFile} {
		require.Equal(t, kind, c.titled(title).Type)
	}
	require.Equal(t, []string{".obsidian"}, namesOf(c.Skipped))
	require.Equal(t, []string{"Work/Plan.md"}, namesOf(c.Warnings))
}

func TestMarkdownThatOnlyLooksLikeSomethingElseIsKept(t *testing.T) {
	c := mustRead(t, "x.zip",
		zipOf(t, "Ideas.md", "---\n# Chapter\n---\ntext", "P/Ideas.md", "---\ntitle: Inner\ncreated: {{date}}\n---\n",
			"P/Links.md", "[[Ideas]] [[./Ideas]] [x](Ideas.md) Grüße 日本語 caf\xe9"))
	require.Equal(t, "---\n# Chapter\n---\ntext", c.textOf("Ideas"))
	require.Equal(t, []Label{{"created", "{{date}}"}}, c.titled("Inner").Labels)
	require.Equal(t, "[Ideas]({Ideas}) [./Ideas]({Inner}) [x]({Inner}) Grüße 日本語 caf\uFFFD", c.textOf("Links"))
	require.Equal(t, []string{"P/Links.md"}, namesOf(c.Warnings))
}

func encoded(t *testing.T, as encoding.Encoding, text string) string {
	data, err := as.NewEncoder().String(text)
	require.NoError(t, err)
	return data
}

func TestFilesAsPeopleSaveThemReadLikeCleanOnes(t *testing.T) {
	const clean = "---\ntags: [été]\n---\nCafé “noir” – 5 €\n[[Crème]]\n"
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	for name, variant := range map[string][2]string{
		"clean":             {clean, "a/Crème.md"},
		"byte-order mark":   {"\uFEFF" + clean, "./a/Crème.md"},
		"Windows":           {encoded(t, charmap.Windows1252, crlf), encoded(t, charmap.CodePage850, `a\Crème.MD`)},
		"old Mac line ends": {strings.ReplaceAll(clean, "\n", "\r"), "a/Cre\u0300me.md"},
		"UTF-16 LE":         {encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), crlf), "a/Crème.md"},
		"UTF-16 BE":         {encoded(t, unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean), "a/Crème.md"},
		"UTF-16, unmarked":  {encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean), "a/Crème.md"},
	} {
		c := mustRead(t, "x.zip", zipOf(t, "50% #1 (new).md", variant[0], variant[1], "", "__MACOSX/._a", "junk",
			"a/.DS_Store", "junk", "a/Thumbs.db", "junk"))
		require.Equal(t, []string{"50% #1 (new)", "a", "a > Crème"}, c.paths(), name)
		require.Equal(t, "Café “noir” – 5 €\n[Crème]({Crème})\n", c.textOf("50% #1 (new)"), name)
		require.Equal(t, []string{"été"}, c.Notes[0].Tags, name)
		require.Empty(t, c.Skipped, name)
		require.Equal(t, name == "Windows", len(c.Warnings) > 0, "only a guess is owned up to: %s", name)
	}
}

func TestOtherCodePagesAreGuessedOrNamed(t *testing.T) {
	for text, as := range map[string]encoding.Encoding{
		"Завтра утром мы обсудим бюджет на следующий год и планы команды.": charmap.Windows1251,
		"明日の朝、来年の予算とチームの計画について話し合います。":                                     japanese.ShiftJIS,
	} {
		require.Equal(t, text, mustRead(t, "a.md", []byte(encoded(t, as, text))).Notes[0].Content)
	}
	c, err := tryRead("a.md", []byte(encoded(t, charmap.Windows1250, "Łódź")), Options{Encoding: "windows-1250"})
	require.NoError(t, err)
	require.Equal(t, "Łódź", c.Notes[0].Content)
	require.Empty(t, c.Warnings)
}

func TestArchivesThatPointOutsideOrExpandTooFarAreRefused(t *testing.T) {
	code := func(data []byte, limits Limits) string {
		_, err := tryRead("x.zip", data, Options{Limits: limits})
		require.Error(t, err)
		return fault.From(err).Code
	}
	for _, name := range []string{"../a.md", "a/../../b.md", "/etc/a.md", `..\a.md`, `C:\a.md`} {
		require.Equal(t, "unsafe_archive", code(zipOf(t, "fine.md", "", name, ""), Limits{}), name)
	}
	var linked bytes.Buffer
	writer := zip.NewWriter(&linked)
	header := &zip.FileHeader{Name: "a/link.md"}
	header.SetMode(fs.ModeSymlink)
	link, err := writer.CreateHeader(header)
	require.NoError(t, err)
	_, err = link.Write([]byte("b/../../../secret"))
	require.NoError(t, err)
	require.NoError(t, writer.Close())
	require.Equal(t, "unsafe_archive", code(linked.Bytes(), Limits{}))

	small := Limits{Bytes: 2500, TextBytes: 500, Entries: 5}
	kilobyte := strings.Repeat("x", 1000)
	for name, files := range map[string][]string{
		"bytes":   {"a.png", kilobyte, "b.png", kilobyte, "c.png", kilobyte},
		"copies":  {"a.png", kilobyte, "1.md", "![[a.png]]", "2.md", "![[a.png]]", "3.md", "![[a.png]]"},
		"text":    {"a.md", kilobyte},
		"labels":  {"a.md", "---\na: [" + strings.Repeat("1,", 70) + "]\n---\n"},
		"links":   {"a.md", strings.Repeat("[[a]]", 50)},
		"folders": {"a/b/c/d/e/f/g.md", ""},
	} {
		require.Equal(t, "too_large", code(zipOf(t, files...), small), name)
	}
	whole := zipOf(t, "a.md", "text")
	require.Equal(t, "unreadable_import", code(whole[:len(whole)-10], Limits{}))
}

func TestWhatDoesNotFitArrivesChangedOrIsNamed(t *testing.T) {
	c := mustRead(t, "x.zip", zipOf(t,
		"a/b/c/deep.md", "---\ntitle: "+strings.Repeat("t", 1001)+"\ntags: ["+strings.Repeat("g", 101)+", fine]\n---\n",
		"huge.md", strings.Repeat("x", 5<<20+1), "broken.md", "---\na: [\n---\ntext"))
	c.FitDepth(2)
	require.Equal(t, []string{"a", "a > b", "a > c", "a > " + strings.Repeat("t", 1000), "broken", "huge"}, c.paths())
	require.Equal(t, []string{"fine"}, c.Notes[3].Tags)
	require.Equal(t, "---\na: [\n---\ntext", c.textOf("broken"))
	require.Len(t, bytesOf(t, c.titled("huge").Files[0]), 5<<20+1)
	require.Equal(t, []string{"a/b/c/deep.md"}, namesOf(c.Skipped))
	require.Subset(t, namesOf(c.Warnings), []string{"broken.md", "huge.md", "a/b/c", "a/b/c/deep.md"})
}

func TestAFolderIsReadWithoutFollowingItsLinks(t *testing.T) {
	outside := t.TempDir()
	folder := filepath.Join(outside, "vault")
	require.NoError(t, os.MkdirAll(filepath.Join(folder, ".git"), 0o700))
	for _, name := range []string{"secret.md", "vault/caf\xe9.md", "vault/.git/HEAD"} {
		require.NoError(t, os.WriteFile(filepath.Join(outside, name), []byte(name[:5]), 0o600))
	}
	require.NoError(t, os.Symlink("../secret.md", filepath.Join(folder, "link.md")))
	root, err := os.OpenRoot(folder)
	require.NoError(t, err)
	defer root.Close()
	c, err := ReadFolder(root, Options{Limits: DefaultLimits})
	require.NoError(t, err)
	require.Equal(t, []string{"café"}, c.paths())
	require.ElementsMatch(t, []string{".git", "link.md"}, namesOf(c.Skipped))
	require.WithinDuration(t, time.Now(), c.Notes[0].UpdatedAt, time.Hour)
}
