package formats

import (
	"archive/zip"
	"bytes"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// zipOf takes pairs of a name and a content.
func zipOf(t testing.TB, files ...string) []byte {
	var archive bytes.Buffer
	writer := zip.NewWriter(&archive)
	for pair := range slices.Chunk(files, 2) {
		file, err := writer.Create(pair[0])
		require.NoError(t, err)
		_, err = io.WriteString(file, pair[1])
		require.NoError(t, err)
	}
	require.NoError(t, writer.Close())
	return archive.Bytes()
}

func tryRead(name string, data []byte, options Options) (*Collection, error) {
	if options.Limits == (Limits{}) {
		options.Limits = DefaultLimits
	}
	return Read(name, bytes.NewReader(data), int64(len(data)), options)
}

func mustRead(t testing.TB, name string, data []byte) *Collection {
	c, err := tryRead(name, data, Options{})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, c.Close()) })
	return c
}

func pathOf(n *Note) string {
	if n.Parent == nil {
		return n.Title
	}
	return pathOf(n.Parent) + " > " + n.Title
}

func (c *Collection) paths() (paths []string) {
	for _, n := range c.Notes {
		paths = append(paths, pathOf(n))
	}
	return paths
}

func (c *Collection) titled(title string) *Note {
	return c.Notes[slices.IndexFunc(c.Notes, func(n *Note) bool { return n.Title == title })]
}

// textOf returns a note's content with {title} and {name} in place of addresses.
func (c *Collection) textOf(title string) string {
	text := c.titled(title).Content
	for _, n := range c.Notes {
		text = strings.ReplaceAll(text, n.address(), "{"+n.Title+"}")
		for _, f := range n.Files {
			text = strings.ReplaceAll(text, f.address(), "{"+f.Name+"}")
		}
	}
	return text
}

func bytesOf(t testing.TB, f *File) string {
	opened, err := f.Open()
	require.NoError(t, err)
	defer opened.Close()
	content, err := io.ReadAll(opened)
	require.NoError(t, err)
	return string(content)
}

func namesOf(remarks []Remark) (names []string) {
	for _, remark := range remarks {
		names = append(names, remark.Name)
	}
	return names
}
