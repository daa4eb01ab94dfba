package upload

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func FuzzMediaType(f *testing.F) {
	f.Add([]byte("<svg onload=alert(1)>"), "a.png", "image/png")
	f.Add([]byte("\x89PNG\r\n\x1a\n"), "a\r\nX-Evil: 1.html", "text/html")
	f.Add([]byte{0}, `"; filename="b`, "video/x\r\n; a=b")
	f.Fuzz(func(t *testing.T, start []byte, name, declared string) {
		headers := Attachment{OriginalName: name, MimeType: typeOf(start, name, declared)}.Headers()
		const harmless = `^(image/(png|jpeg|gif|webp|avif|bmp)|audio/.*|video/.*` +
			`|application/(ogg|octet-stream)|text/plain; charset=utf-8)$`
		require.Regexp(t, harmless, headers["Content-Type"])
		require.False(t, strings.ContainsAny(headers["Content-Disposition"], "\r\n"))
		require.NotContains(t, extensionOf(name), "/")
	})
}
