// Package web holds what npm builds: the web app, and the Yjs program that the server runs.
// Both are absent from a binary that go build made alone.
package web

import (
	"embed"
	"io/fs"
)

//go:embed all:dist
var built embed.FS

// App returns the web app's files, which are none if it was not built.
func App() fs.FS {
	app, _ := fs.Sub(built, "dist/app") // the name is valid
	return app
}

// Engine returns the source of the Yjs program, which is empty if it was not built.
func Engine() string {
	source, _ := built.ReadFile("dist/engine/document.js") // absence is the only way to fail
	return string(source)
}
