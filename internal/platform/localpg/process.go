package localpg

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"syscall"
)

type process struct {
	cmd    *exec.Cmd
	exited chan struct{}
	err    error // set once exited is closed
}

// spawn starts one of PostgreSQL's programs on a folder of the data directory.
func (s *Server) spawn(program, folder string, args ...string) (*process, error) {
	output, err := os.OpenFile(filepath.Join(s.dir, logFile), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer output.Close()

	path := filepath.Join(s.dir, folder)
	var inherited []*os.File
	if s.owner != nil && runtime.GOOS == "linux" {
		// The unprivileged user may be barred from a parent folder, such as root's home. An open handle gets past it.
		handle, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer handle.Close()
		path = "/proc/self/fd/3"
		inherited = []*os.File{handle}
	}

	args = append([]string{"-D", path}, args...)
	cmd := exec.Command(filepath.Join(s.BinDir, program), args...) //nolint:noctx // stop ends it gracefully
	cmd.Dir = "/"
	cmd.Env = []string{"PATH=/usr/bin:/bin", "LC_ALL=C", "TZ=UTC"}
	cmd.Stdout = output
	cmd.Stderr = output
	cmd.ExtraFiles = inherited
	// Its own group keeps Ctrl-C from reaching it before Ambit has finished its requests.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Credential: s.owner}
	stopWithParent(cmd.SysProcAttr)

	p := &process{cmd: cmd, exited: make(chan struct{})}
	started := make(chan error)
	go func() {
		// The parent-death signal follows the thread that started the child, so that thread has to stay.
		runtime.LockOSThread()
		defer close(p.exited)
		err := cmd.Start()
		started <- err
		if err == nil {
			p.err = cmd.Wait()
		}
	}()
	if err := <-started; err != nil {
		return nil, fmt.Errorf("run %s: %w", program, err)
	}
	return p, nil
}

// stop asks for PostgreSQL's fast shutdown, which ends sessions and writes a checkpoint.
func (p *process) stop() {
	_ = p.cmd.Process.Signal(syscall.SIGINT) // fails only if it has exited already
	<-p.exited
}
