package main

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
)

const importSize = 10_000

// vault is a zip of notes in 100 folders. Each has tags, a property and a wiki link, and one in fifty an image.
func (b *bench) vault() []byte {
	const folders = 100
	var archive bytes.Buffer
	files := zip.NewWriter(&archive)
	add := func(name, content string) { must(io.WriteString(must(files.Create(name)), content)) }
	for i, text := range b.bodies(importSize - folders) {
		content := fmt.Sprintf("---\ntags: [t%d]\nstatus: open\n---\n%s\n\n[[Note %d]]", i%20, text.content, i/2)
		if i%50 == 0 {
			add(fmt.Sprintf("images/%d.png", i), text.content)
			content += fmt.Sprintf(" ![[%d.png]]", i)
		}
		add(fmt.Sprintf("Folder %d/Note %d.md", i%folders, i), content)
	}
	check(files.Close())
	return archive.Bytes()
}

func (b *bench) transfer() {
	var imports, exports timings
	for range 3 {
		owner := b.as(pick(b.random, b.members).id)
		notebook := owner.create("/notebooks", obj{"title": "Imported"})
		var body bytes.Buffer
		form := multipart.NewWriter(&body)
		check(form.WriteField("notebookId", notebook))
		must(must(form.CreateFormFile("file", "vault.zip")).Write(b.vault()))
		check(form.Close())
		uploader := owner
		uploader.contentType = form.FormDataContentType()
		imports.add(func() {
			report := uploader.do(http.MethodPost, "/import", body.Bytes())
			expect(bytes.Contains(report, fmt.Appendf(nil, `"imported":%d,`, importSize)) &&
				bytes.Contains(report, []byte(`"skipped":[]`)), "%.500s", report)
		})
		exports.add(func() { owner.send(http.MethodGet, "/export?notebookId="+notebook, nil, io.Discard) })
	}
	b.shape("Import a vault of 10,000 notes", imports, fmt.Sprint("exporting it again: ", exports))
}
