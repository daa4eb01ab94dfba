package upload

import (
	"mime"
	"net/http"
	"path"
	"regexp"
	"strings"
)

const (
	sniffBytes = 512
	opaqueType = "application/octet-stream"
)

var (
	safeExtension = regexp.MustCompile(`^\.[a-z0-9]{1,10}$`)
	// inert are the types that a browser shows without running anything.
	// HTML, SVG, XML, scripts and PDF are not among them.
	inert = regexp.MustCompile(
		`^(image/(png|jpeg|gif|webp|avif|bmp)|(audio|video)/[a-z0-9.-]+|application/ogg|text/plain)$`)
)

func extensionOf(name string) string {
	return safeExtension.FindString(strings.ToLower(path.Ext(name)))
}

// typeOf trusts a file's first bytes.
// Where they name no format, or only a container, it takes the sender's word or the extension's.
func typeOf(start []byte, name, declared string) string {
	sniffed, _, _ := strings.Cut(http.DetectContentType(start), ";")
	switch sniffed {
	case opaqueType, "text/plain", "text/xml", "application/zip", "application/ogg", "video/webm", "video/mp4":
		for _, claim := range []string{declared, mime.TypeByExtension(extensionOf(name))} {
			if claimed, _, err := mime.ParseMediaType(claim); err == nil && claimed != opaqueType &&
				len(claimed) <= MaxName && strings.Contains(claimed, "/") {
				return claimed
			}
		}
	}
	return sniffed
}

// Headers returns those under which a file cannot run in the app's origin, whatever it holds.
func (a Attachment) Headers() map[string]string {
	contentType, disposition := opaqueType, "attachment"
	if inert.MatchString(a.MimeType) {
		contentType, disposition = a.MimeType, "inline"
	}
	if contentType == "text/plain" {
		contentType += "; charset=utf-8"
	}
	return map[string]string{
		"Content-Type":            contentType,
		"Content-Disposition":     mime.FormatMediaType(disposition, map[string]string{"filename": a.OriginalName}),
		"Content-Security-Policy": "sandbox; default-src 'none'; frame-ancestors 'none'",
		// A browser may keep it, but has to ask each time, and so learns of a revocation.
		"Cache-Control": "private, no-cache",
		"ETag":          `"` + a.ID + `"`,
	}
}
