package integration

import (
	"io"
	"math/rand/v2"
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"
)

// noise does not compress.
func noise(size int) string {
	bytes := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(bytes)
	return string(bytes)
}

// beginDownload returns the body of an answer that has begun well, and is not read yet.
func (p *person) beginDownload(path string) io.Reader {
	t := p.w.t
	response, err := http.DefaultClient.Do(p.request(t.Context(), "GET", path, nil, nil))
	require.NoError(t, err)
	t.Cleanup(func() { _ = response.Body.Close() })
	require.Equal(t, 200, response.StatusCode)
	return response.Body
}

func TestADownloadBreaksOffWhenItsCallerLosesTheRight(t *testing.T) {
	w := newWorld(t)
	ann := w.userWithRole("ann", "admin")
	// Larger than a connection's buffers, so that the server waits for its reader.
	const size = 20 << 20
	for range 2 {
		ann.upload(ann.note("note"), "noise.bin", noise(size)).is(201)
	}
	requireBroken := func(body io.Reader) {
		t.Helper()
		received, err := io.Copy(io.Discard, body)
		require.ErrorIs(t, err, io.ErrUnexpectedEOF, "half a zip must not look like a finished download")
		require.Less(t, received, int64(2*size))
	}

	backup := ann.beginDownload("/api/backup")
	w.admin.put("/api/users/"+ann.id, obj{"role": "user"}).is(200)
	requireBroken(backup)

	export := ann.beginDownload("/api/export")
	ann.post("/api/auth/logout", nil).is(204)
	requireBroken(export)
}
