// Package docs_test keeps the manual's links, paths and quotations true.
package docs_test

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/schema"
)

var (
	project = os.DirFS("..")

	fenced      = regexp.MustCompile("(?s)```(\\w*)\n(.*?)```")
	link        = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	punctuation = regexp.MustCompile(`[^\w -]`)
	sourcePath  = regexp.MustCompile("`((?:cmd|deploy|integration|internal|schema)/[\\w/.-]+)`")
)

// pages returns each page's text by its path.
func pages(t *testing.T) map[string]string {
	t.Helper()
	texts := map[string]string{}
	for _, pattern := range []string{"README.md", "docs/*.md", "docs/*/*.md"} {
		names, err := fs.Glob(project, pattern)
		require.NoError(t, err)
		require.NotEmpty(t, names, pattern)
		for _, name := range names {
			text, err := fs.ReadFile(project, name)
			require.NoError(t, err)
			texts[name] = string(text)
		}
	}
	return texts
}

func prose(text string) string { return fenced.ReplaceAllString(text, "") }

func anchors(text string) (all []string) {
	for _, match := range heading.FindAllStringSubmatch(prose(text), -1) {
		words := punctuation.ReplaceAllString(strings.ToLower(match[1]), "")
		all = append(all, strings.ReplaceAll(words, " ", "-"))
	}
	return all
}

func TestEveryLinkLeadsSomewhere(t *testing.T) {
	all := pages(t)
	for name, text := range all {
		for _, match := range link.FindAllStringSubmatch(prose(text), -1) {
			target := name
			if match[1] != "" {
				target = path.Join(path.Dir(name), match[1])
			}
			_, err := fs.Stat(project, target)
			assert.NoError(t, err, name)
			if anchor := match[2]; anchor != "" {
				assert.Contains(t, anchors(all[target]), anchor, "%s links to %s", name, target)
			}
		}
	}
}

func TestTheREADMEListsEveryPage(t *testing.T) {
	all := pages(t)
	for name := range all {
		assert.True(t, name == "README.md" || strings.Contains(all["README.md"], "("+name+")"), name)
	}
}

func TestTheSourceThatPagesNameExists(t *testing.T) {
	madeLater := []string{"deploy/.env", "internal/web/test-results/screens"}
	for name, text := range pages(t) {
		for _, match := range sourcePath.FindAllStringSubmatch(text, -1) {
			if _, err := fs.Stat(project, path.Clean(match[1])); err != nil {
				assert.Contains(t, madeLater, match[1], name)
			}
		}
	}
}

func TestWhatPagesQuoteOfTheSchemaIsInIt(t *testing.T) {
	var quoted []string
	for _, text := range pages(t) {
		for _, block := range fenced.FindAllStringSubmatch(text, -1) {
			if block[1] == "zed" {
				quoted = append(quoted, strings.Split(strings.TrimSpace(block[2]), "\n")...)
			}
		}
	}
	require.NotEmpty(t, quoted)
	for _, line := range quoted {
		assert.True(t, strings.Contains(schema.Text, "\t"+line+"\n"), line)
	}
}
