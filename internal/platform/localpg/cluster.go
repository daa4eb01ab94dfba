package localpg

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/ambit/ambit/internal/platform/disk"
)

// storedMajor returns the PostgreSQL version that wrote the cluster, or 0 if there is no cluster yet.
func (s *Server) storedMajor() (int, error) {
	cluster := filepath.Join(s.dir, clusterFolder)
	if _, err := os.Lstat(cluster); errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	}
	text, err := os.ReadFile(filepath.Join(cluster, "PG_VERSION"))
	if err != nil {
		return 0, fmt.Errorf("%s is not a PostgreSQL cluster that this user can read: %w", cluster, err)
	}
	return strconv.Atoi(strings.TrimSpace(string(text)))
}

// Exists reports whether a folder holds a cluster, or may: Start explains one that cannot be read.
func Exists(dir string) bool {
	_, err := os.Lstat(filepath.Join(dir, clusterFolder))
	return !errors.Is(err, fs.ErrNotExist) || exists(filepath.Join(dir, nextFolder))
}

// prepareCluster builds a new cluster under another name first, so that an interrupted start leaves no half of one.
func (s *Server) prepareCluster(ctx context.Context, isNew bool) error {
	cluster := filepath.Join(s.dir, clusterFolder)
	if !isNew {
		return s.adoptOwner(cluster)
	}
	const unfinishedFolder = clusterFolder + ".unfinished"
	unfinished := filepath.Join(s.dir, unfinishedFolder)
	if err := errors.Join(os.RemoveAll(unfinished), os.Mkdir(unfinished, 0o700),
		s.giveToOwner(unfinished)); err != nil {
		return err
	}
	initdb, err := s.spawn("initdb", unfinishedFolder,
		"--username=ambit", "--auth=trust", "--encoding=UTF8", "--locale=C", "--data-checksums")
	if err != nil {
		return err
	}
	select {
	case <-ctx.Done():
		initdb.stop()
		return ctx.Err()
	case <-initdb.exited:
	}
	if initdb.err != nil {
		return fmt.Errorf("initdb failed: %s", s.logTail())
	}
	if err := os.Rename(unfinished, cluster); err != nil {
		return err
	}
	return disk.Sync(s.dir)
}

func pidFileIn(dir string) string { return filepath.Join(dir, clusterFolder, "postmaster.pid") }

// lastPostmaster returns the process that last served a folder and its socket's folder, or 0 and "".
func lastPostmaster(dir string) (pid int, socketDir string) {
	text, _ := os.ReadFile(pidFileIn(dir)) // without it, there is none
	lines := strings.Split(string(text), "\n")
	pid, err := strconv.Atoi(lines[0])
	if err != nil || pid <= 0 || len(lines) < 5 {
		return 0, ""
	}
	// A folder copied while in use names the original's server.
	served, servedErr := os.Stat(filepath.Join(lines[4], servedLink))
	ours, ourErr := os.Stat(dir)
	if servedErr != nil || ourErr != nil || !os.SameFile(served, ours) {
		return 0, ""
	}
	return pid, lines[4]
}

// RunningURL returns the URL of the PostgreSQL that is serving a folder, or "" if none is.
func RunningURL(dir string) string {
	if pid, socketDir := lastPostmaster(dir); pid != 0 &&
		answers(context.Background(), filepath.Join(socketDir, socketName)) {
		return urlOf(socketDir)
	}
	return ""
}

// stopOrphan ends a PostgreSQL that outlived the Ambit which started it.
// We hold the folder's lock, so it has no other user.
func (s *Server) stopOrphan(ctx context.Context) error {
	pid, socketDir := lastPostmaster(s.dir)
	if pid == 0 {
		return s.dropReusedPID()
	}
	// A process id may have been reused. An answer on the socket shows that it was not.
	defer os.RemoveAll(socketDir)
	if !answers(ctx, filepath.Join(socketDir, socketName)) {
		return nil
	}
	s.log.Info("stopping a PostgreSQL left by an earlier run", "pid", pid)
	if err := syscall.Kill(pid, syscall.SIGINT); err != nil && !errors.Is(err, syscall.ESRCH) {
		return fmt.Errorf("stop PostgreSQL process %d: %w", pid, err)
	}
	for exists(pidFileIn(s.dir)) && syscall.Kill(pid, 0) == nil {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		time.Sleep(25 * time.Millisecond)
	}
	return nil
}

// dropReusedPID deletes a pid file that names one of this process's own threads, as happens when a container is
// started again. PostgreSQL would take that for a server that is still running.
func (s *Server) dropReusedPID() error {
	text, _ := os.ReadFile(pidFileIn(s.dir)) // without it, there is nothing to drop
	pid, _, _ := strings.Cut(string(text), "\n")
	if pid == "" || !exists(filepath.Join("/proc/self/task", pid)) {
		return nil
	}
	return os.Remove(pidFileIn(s.dir))
}

func answers(ctx context.Context, socket string) bool {
	conn, err := new(net.Dialer).DialContext(ctx, "unix", socket)
	return err == nil && conn.Close() == nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
