package upload

import (
	"context"
	"errors"
	"io"
	"strings"

	"gocloud.dev/blob"
	"gocloud.dev/gcerrors"

	"github.com/ambit/ambit/internal/authz/access"
)

// journalFolder cannot be the folder of an upload, whose name has two letters.
const journalFolder = "journal/"

// Journal returns the part of the store that holds the engine's journal.
func (s *Store) Journal() access.Files { return journal{s} }

type journal struct{ store *Store }

func (j journal) key(name string) string { return j.store.prefix + journalFolder + name }

func (j journal) Write(ctx context.Context, name string, data []byte) error {
	err := j.store.bucket.WriteAll(ctx, j.key(name), data, &blob.WriterOptions{ContentType: opaqueType})
	if err != nil {
		return storeDown(err)
	}
	return j.store.flush(j.key(name))
}

// Read returns nothing for a file that is gone, as a temporary one soon is.
func (j journal) Read(ctx context.Context, name string) ([]byte, error) {
	data, err := j.store.bucket.ReadAll(ctx, j.key(name))
	return data, unlessGone(err)
}

func (j journal) Delete(ctx context.Context, name string) error {
	return unlessGone(j.store.bucket.Delete(ctx, j.key(name)))
}

func unlessGone(err error) error {
	if err == nil || gcerrors.Code(err) == gcerrors.NotFound {
		return nil
	}
	return storeDown(err)
}

func (j journal) List(ctx context.Context) (names []string, _ error) {
	objects := j.store.bucket.List(&blob.ListOptions{Prefix: j.key("")})
	for {
		object, err := objects.Next(ctx)
		if errors.Is(err, io.EOF) {
			return names, nil
		}
		if err != nil {
			return nil, storeDown(err)
		}
		names = append(names, strings.TrimPrefix(object.Key, j.key("")))
	}
}
