package backup

import (
	"archive/zip"
	"bytes"
	"errors"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/db"
)

func FuzzManifest(f *testing.F) {
	for _, seed := range []string{
		`{"ambitBackup":1,"version":1,"tables":[{"name":"users","columns":["id"],"rows":1}]}`,
		`{"ambitBackup":2,"version":1}`, `[]`,
		`{"ambitBackup":1,"version":1,"tables":[{"name":"users; DROP TABLE notes"}]}`,
		`{"ambitBackup":1,"version":1,"tables":[{"name":"users","columns":["id\") FROM PROGRAM 'true' --"]}]}`,
	} {
		f.Add([]byte(seed))
	}
	quotedNames := regexp.MustCompile(`^("([^"]|"")*"(, )?)*$`)
	f.Fuzz(func(t *testing.T, manifest []byte) {
		var file bytes.Buffer
		w := writer{Writer: zip.NewWriter(&file)}
		entry, err := w.add(manifestName, zip.Store)
		require.NoError(t, err)
		_, err = entry.Write(manifest)
		require.NoError(t, errors.Join(err, w.Close()))

		archive, err := Open(bytes.NewReader(file.Bytes()), int64(file.Len()))
		if err != nil {
			require.Nil(t, archive)
			return
		}
		require.LessOrEqual(t, archive.Version, db.NewestVersion())
		for _, table := range archive.Tables {
			require.Contains(t, Tables, table.Name)
			require.Regexp(t, quotedNames, table.columnList())
		}
	})
}
