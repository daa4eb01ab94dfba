package localpg

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/ambit/ambit/internal/platform/disk"
)

const (
	upgradeFolder = "upgrade"
	// nextFolder holds a filled cluster for the moment between two renames.
	nextFolder = clusterFolder + ".next"
)

// Upgraded says what Upgrade did. If the cluster was the newest already, From equals To.
type Upgraded struct {
	From, To int
	// Kept is where the old cluster is.
	Kept string
}

// Upgrade replaces the cluster in dir by one of the newest PostgreSQL, which fill must copy the data into.
// It keeps the old one. Whenever it is cut off, dir holds one whole cluster or the other.
func Upgrade(
	ctx context.Context, dir string, log *slog.Logger, fill func(oldURL, newURL string) error,
) (done Upgraded, err error) {
	old, err := Start(ctx, dir, log)
	if err != nil {
		return done, err
	}
	defer func() { err = errors.Join(err, old.Close()) }()
	done.From = majorIn(ctx, old.BinDir)
	binDir, err := locateNewest(ctx, log)
	if err != nil {
		return done, err
	}
	if done.To = max(done.From, majorIn(ctx, binDir)); done.To == done.From {
		return done, nil
	}
	done.Kept = filepath.Join(old.dir, fmt.Sprint(clusterFolder, ".", done.From))
	if exists(done.Kept) {
		return done, fmt.Errorf("%s is in the way: move it elsewhere", done.Kept)
	}

	work := filepath.Join(old.dir, upgradeFolder)
	if err := os.RemoveAll(work); err != nil {
		return done, err
	}
	defer os.RemoveAll(work)
	next, err := start(ctx, work, binDir, log, nil)
	if err != nil {
		return done, err
	}
	if err := errors.Join(fill(old.URL, next.URL), next.Close()); err != nil {
		return done, err
	}

	old.stop()
	if err := os.RemoveAll(filepath.Join(old.dir, nextFolder)); err != nil {
		return done, err
	}
	if err := os.Rename(filepath.Join(work, clusterFolder), filepath.Join(old.dir, nextFolder)); err != nil {
		return done, err
	}
	if err := os.Rename(filepath.Join(old.dir, clusterFolder), done.Kept); err != nil {
		return done, err
	}
	return done, finishUpgrade(old.dir)
}

// finishUpgrade makes the last rename of an upgrade, if that is still to be made.
func finishUpgrade(dir string) error {
	cluster, next := filepath.Join(dir, clusterFolder), filepath.Join(dir, nextFolder)
	if exists(cluster) || !exists(next) {
		return nil
	}
	if err := os.Rename(next, cluster); err != nil {
		return err
	}
	return disk.Sync(dir)
}

func locateNewest(ctx context.Context, log *slog.Logger) (string, error) {
	dirs := installed()
	if chosen := os.Getenv(BinVariable); chosen != "" {
		dirs = append(dirs, chosen)
	}
	if dir := newest(ctx, dirs, 0); dir != "" && majorIn(ctx, dir) >= newestPackaged {
		return filepath.Abs(dir)
	}
	return Fetch(ctx, log)
}
