// Package localpg runs a private PostgreSQL in a folder. It never deletes a database.
package localpg

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

const (
	clusterFolder = "postgres"
	logFile       = "postgres.log"
	socketName    = ".s.PGSQL.5432"
	// servedLink, beside the socket, points to the folder that is served through it.
	servedLink = "served"
)

// Server is a running PostgreSQL that only this user can reach.
type Server struct {
	// URL connects to the database "postgres" as its owner.
	URL string
	// BinDir holds the programs that it runs.
	BinDir string

	dir       string
	socketDir string
	settings  []string
	owner     *syscall.Credential // nil unless this process is root
	lock      *os.File
	log       *slog.Logger

	stopSupervising context.CancelFunc
	supervised      chan struct{}
}

// Start runs PostgreSQL on the cluster in dir, creating one if there is none. Settings are "name=value".
func Start(ctx context.Context, dir string, log *slog.Logger, settings ...string) (*Server, error) {
	return start(ctx, dir, "", log, settings)
}

// start finds the programs by itself if binDir is empty.
func start(ctx context.Context, dir, binDir string, log *slog.Logger, settings []string) (_ *Server, err error) {
	s := &Server{BinDir: binDir, log: log, settings: settings}
	if s.dir, err = filepath.Abs(dir); err != nil {
		return nil, err
	}
	if s.lock, err = lockFolder(s.dir); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, s.Close())
		}
	}()

	if err := finishUpgrade(s.dir); err != nil {
		return nil, err
	}
	major, err := s.storedMajor()
	if err != nil {
		return nil, err
	}
	if s.BinDir == "" {
		if s.BinDir, err = locate(ctx, major, log); err != nil {
			return nil, err
		}
	}
	if s.owner, err = unprivilegedOwner(); err != nil {
		return nil, err
	}
	if err := s.stopOrphan(ctx); err != nil {
		return nil, err
	}
	if err := s.prepareCluster(ctx, major == 0); err != nil {
		return nil, err
	}
	if err := s.makeSocketDir(); err != nil {
		return nil, err
	}

	running, err := s.launch(ctx)
	if err != nil {
		return nil, err
	}
	supervising, cancel := context.WithCancel(context.WithoutCancel(ctx))
	s.stopSupervising = cancel
	s.supervised = make(chan struct{})
	go s.supervise(supervising, running)
	return s, nil
}

// Close shuts PostgreSQL down, waits for it and frees the folder.
func (s *Server) Close() error {
	s.stop()
	return errors.Join(os.RemoveAll(s.socketDir), s.lock.Close())
}

func (s *Server) stop() {
	if s.stopSupervising != nil {
		s.stopSupervising()
		<-s.supervised
	}
}

func lockFolder(dir string) (*os.File, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	lock, err := os.OpenFile(filepath.Join(dir, "lock"), os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		return nil, errors.Join(fmt.Errorf("another Ambit is using %s", dir), lock.Close())
	}
	return lock, nil
}

// makeSocketDir puts the socket outside the data folder, whose path may exceed the 100 bytes that a socket's can have.
func (s *Server) makeSocketDir() (err error) {
	if s.socketDir, err = os.MkdirTemp("/tmp", "ambit-pg-"); err != nil {
		return err
	}
	s.URL = urlOf(s.socketDir)
	return errors.Join(os.Symlink(s.dir, filepath.Join(s.socketDir, servedLink)), s.giveToOwner(s.socketDir))
}

func urlOf(socketDir string) string {
	return "postgres://ambit@/postgres?" + url.Values{"host": {socketDir}, "port": {"5432"}}.Encode()
}

// launch starts the postmaster and returns once it accepts connections.
func (s *Server) launch(ctx context.Context) (*process, error) {
	args := []string{"-k", s.socketDir, "-p", "5432"}
	// Failed statements stay out of the log, as they can quote notes.
	defaults := []string{"listen_addresses=", "max_connections=100", "log_min_error_statement=panic",
		"log_error_verbosity=terse",
		"log_checkpoints=off", "random_page_cost=1.1"}
	for _, setting := range append(defaults, s.settings...) {
		args = append(args, "-c", setting)
	}
	running, err := s.spawn("postgres", clusterFolder, args...)
	if err != nil {
		return nil, err
	}
	for {
		if conn, err := pgconn.Connect(ctx, s.URL); err == nil {
			_ = conn.Close(ctx) // it has shown what it was opened for
			return running, nil
		}
		select {
		case <-running.exited:
			return nil, fmt.Errorf("PostgreSQL did not start: %s", s.logTail())
		case <-ctx.Done():
			running.stop()
			return nil, ctx.Err()
		case <-time.After(25 * time.Millisecond):
		}
	}
}

// supervise starts PostgreSQL again whenever it dies, and stops it when ctx ends.
func (s *Server) supervise(ctx context.Context, running *process) {
	defer close(s.supervised)
	for {
		select {
		case <-ctx.Done():
			running.stop()
			return
		case <-running.exited:
		}
		s.log.Error("PostgreSQL stopped; starting it again", "log", filepath.Join(s.dir, logFile))
		if restarted, err := s.launch(ctx); err == nil {
			running = restarted
		} else if ctx.Err() == nil {
			time.Sleep(time.Second)
		}
	}
}

func (s *Server) logTail() string {
	text, err := os.ReadFile(filepath.Join(s.dir, logFile))
	if err != nil {
		return err.Error()
	}
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	return strings.Join(lines[max(0, len(lines)-5):], "\n")
}
