// Package disk keeps some of a disk free, so that files cannot take the room that the database needs.
package disk

import (
	"errors"
	"os"
	"syscall"

	"github.com/ambit/ambit/internal/platform/fault"
)

// Reserve is how much must stay free on the disks of some folders. The zero value reserves nothing.
type Reserve struct {
	Folders []string
	Bytes   int64
}

// Free returns what is free on the fullest of the disks, or nil if none can be measured.
func (r Reserve) Free() (least *int64) {
	for _, folder := range r.Folders {
		var stat syscall.Statfs_t
		// Some network file systems report no size at all.
		if syscall.Statfs(folder, &stat) != nil || stat.Blocks == 0 {
			continue
		}
		if free := int64(stat.Bavail * uint64(stat.Bsize)); least == nil || free < *least {
			least = &free
		}
	}
	return least
}

// Require refuses while less than the reserve is free.
func (r Reserve) Require() error {
	if free := r.Free(); free != nil && *free < r.Bytes {
		return fault.DiskFull()
	}
	return nil
}

// IsExhausted reports whether a disk has less room than one file of PostgreSQL's WAL takes.
func (r Reserve) IsExhausted() bool {
	free := r.Free()
	return free != nil && *free < 16<<20
}

// IsFull reports whether a write failed for lack of room.
func IsFull(err error) bool { return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) }

// Sync makes what was written to files or folders outlast a power cut.
func Sync(paths ...string) error {
	for _, path := range paths {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		if err := errors.Join(file.Sync(), file.Close()); err != nil {
			return err
		}
	}
	return nil
}
