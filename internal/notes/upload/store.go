package upload

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"path/filepath"
	"strings"

	"gocloud.dev/blob"
	"gocloud.dev/blob/fileblob"
	_ "gocloud.dev/blob/s3blob" // registers s3://
	"gocloud.dev/gcerrors"

	"github.com/ambit/ambit/internal/platform/disk"
	"github.com/ambit/ambit/internal/platform/fault"
)

// Store holds the bytes of uploads: in a folder, or in an S3 bucket.
type Store struct {
	bucket *blob.Bucket
	folder string // empty for S3
	prefix string // the path of an s3:// URL, with a slash after it
}

// OpenStore takes a folder's path, or an s3:// URL.
func OpenStore(ctx context.Context, location string) (*Store, error) {
	parsed, err := url.Parse(location)
	if err == nil && parsed.Scheme == "s3" {
		bucket, err := blob.OpenBucket(ctx, location)
		if err != nil {
			return nil, err
		}
		prefix := strings.TrimPrefix(strings.Trim(parsed.Path, "/")+"/", "/")
		return &Store{bucket: bucket, prefix: prefix}, nil
	}
	if err == nil && parsed.Scheme == "file" {
		location = parsed.Path
	} else if err == nil && parsed.Host != "" {
		return nil, fmt.Errorf("uploads go to a folder or an s3:// URL, not to %s://", parsed.Scheme)
	}
	bucket, err := fileblob.OpenBucket(location, &fileblob.Options{
		CreateDir: true, DirFileMode: 0o700, NoTempDir: true, Metadata: fileblob.MetadataDontWrite,
	})
	if err != nil {
		return nil, err
	}
	return &Store{bucket: bucket, folder: location}, nil
}

// Close releases the store.
func (s *Store) Close() error { return s.bucket.Close() }

// keyOf spreads files over a thousand folders.
func keyOf(id string) string { return id[:2] + "/" + id }

// locate returns the key that a file has, or would get. An earlier Ambit stored files without the prefix.
func (s *Store) locate(ctx context.Context, id string) (key string, err error) {
	key = s.prefix + keyOf(id)
	if s.prefix == "" {
		return key, nil
	}
	if isThere, err := s.bucket.Exists(ctx, key); err != nil || isThere {
		return key, err
	}
	// A bucket's policy may forbid looking outside the prefix.
	if isOutside, _ := s.bucket.Exists(ctx, keyOf(id)); isOutside {
		return keyOf(id), nil
	}
	return key, nil
}

func storeDown(cause error) error {
	if disk.IsFull(cause) {
		return fault.DiskFull().Because(cause)
	}
	return fault.Down("the store of uploads", cause)
}

// Put streams a file in. An error from source is returned as it is, and leaves nothing behind.
func (s *Store) Put(ctx context.Context, id string, source io.Reader) (size int64, err error) {
	ctx, abort := context.WithCancel(ctx)
	defer abort()
	const smallestS3Part = 5 << 20
	writer, err := s.bucket.NewWriter(ctx, s.prefix+keyOf(id), &blob.WriterOptions{
		ContentType: opaqueType, BufferSize: smallestS3Part, MaxConcurrency: 1,
	})
	if err != nil {
		return 0, storeDown(err)
	}
	// Without the wrappers, io.Copy would hand source to the store, which hides whose error it was.
	if size, err = io.Copy(struct{ io.Writer }{writer}, struct{ io.Reader }{source}); err != nil {
		abort()
		_ = writer.Close() // reports only the abort
		if fault.IsRefusal(err) {
			return 0, err
		}
		return 0, storeDown(err)
	}
	if err := writer.Close(); err != nil {
		return 0, storeDown(err)
	}
	return size, s.flush(keyOf(id))
}

// flush makes a file outlast a power cut, which fileblob does not.
func (s *Store) flush(key string) error {
	if s.folder == "" {
		return nil
	}
	path := filepath.Join(s.folder, key)
	if err := disk.Sync(path, filepath.Dir(path), s.folder); err != nil {
		return storeDown(err)
	}
	return nil
}

// Has reports whether a file is there.
func (s *Store) Has(ctx context.Context, id string) (bool, error) {
	key, err := s.locate(ctx, id)
	if err != nil {
		return false, storeDown(err)
	}
	isThere, err := s.bucket.Exists(ctx, key)
	if err != nil {
		return false, storeDown(err)
	}
	return isThere, nil
}

// Open returns the bytes of a file.
func (s *Store) Open(ctx context.Context, id string) (io.ReadSeekCloser, error) {
	key, err := s.locate(ctx, id)
	if err != nil {
		return nil, storeDown(err)
	}
	reader, err := s.bucket.NewReader(ctx, key, nil)
	if err != nil {
		return nil, storeDown(err)
	}
	return reader, nil
}

// remove deletes a file, and any temporary one that a crash left under a longer name.
func (s *Store) remove(ctx context.Context, id string) error {
	key, err := s.locate(ctx, id)
	if err != nil {
		return err
	}
	objects := s.bucket.List(&blob.ListOptions{Prefix: key})
	for {
		object, err := objects.Next(ctx)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := s.bucket.Delete(ctx, object.Key); err != nil && gcerrors.Code(err) != gcerrors.NotFound {
			return err
		}
	}
}
