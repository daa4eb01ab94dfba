package features

import (
	"io"
	"math/rand/v2"
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

// noise does not compress.
func noise(size int) string {
	bytes := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(bytes)
	return string(bytes)
}

// beginDownload returns the body of an answer that has begun well, and is not read yet.
func beginDownload(p *Person, path string) io.Reader {
	t := p.W.T
	response, err := http.DefaultClient.Do(p.Request(t.Context(), "GET", path, nil, nil))
	require.NoError(t, err)
	t.Cleanup(func() { _ = response.Body.Close() })
	require.Equal(t, 200, response.StatusCode)
	return response.Body
}

func TestADownloadBreaksOffWhenItsCallerLosesTheRight(t *testing.T) {
	w := NewWorld(t)
	ann := w.UserWithRole("ann", "admin")
	// Larger than a connection's buffers, so that the server waits for its reader.
	const size = 20 << 20
	for range 2 {
		ann.Upload(ann.Note("note"), "noise.bin", noise(size)).Is(201)
	}
	requireBroken := func(body io.Reader) {
		t.Helper()
		received, err := io.Copy(io.Discard, body)
		require.ErrorIs(t, err, io.ErrUnexpectedEOF, "half a zip must not look like a finished download")
		require.Less(t, received, int64(2*size))
	}

	backup := beginDownload(ann, "/api/backup")
	w.Admin.Put("/api/users/"+ann.ID, Obj{"role": "user"}).Is(200)
	requireBroken(backup)

	export := beginDownload(ann, "/api/export")
	ann.Post("/api/auth/logout", nil).Is(204)
	requireBroken(export)
}
