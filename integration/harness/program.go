package harness

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

var installBinary = sync.OnceValues(func() (string, error) {
	install := exec.CommandContext(context.Background(), "go", "install", "-ldflags=-w",
		"github.com/ambit/ambit/cmd/ambit")
	install.Env = append(os.Environ(), "GOBIN="+ScratchDir)
	if output, err := install.CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w: %s", err, output)
	}
	// One test runs it as another user.
	return filepath.Join(ScratchDir, "ambit"), os.Chmod(ScratchDir, 0o755)
})

// Program is the installed binary, running in a folder of its own.
type Program struct {
	T      *testing.T
	Cmd    *exec.Cmd
	Output LockedBuffer
	Exited chan struct{}
}

func Launch(t *testing.T, dir string, configure func(*exec.Cmd), args ...string) *Program {
	binary, err := installBinary()
	require.NoError(t, err)
	return LaunchBinary(t, binary, dir, configure, args...)
}

func LaunchBinary(t *testing.T, binary, dir string, configure func(*exec.Cmd), args ...string) *Program {
	p := &Program{
		T:      t,
		Cmd:    exec.CommandContext(context.WithoutCancel(t.Context()), binary, args...),
		Exited: make(chan struct{}),
	}
	p.Cmd.Dir = dir
	p.Cmd.Stdout = &p.Output
	p.Cmd.Stderr = &p.Output
	p.Cmd.Env = append(os.Environ(), "AMBIT_LISTEN=127.0.0.1:0")
	if configure != nil {
		configure(p.Cmd)
	}
	require.NoError(t, p.Cmd.Start())
	go func() {
		_ = p.Cmd.Wait() // its exit code is asserted where it matters
		close(p.Exited)
	}()
	t.Cleanup(func() { p.Signal(syscall.SIGTERM) })
	return p
}

func WithEnv(variables ...string) func(*exec.Cmd) {
	return func(cmd *exec.Cmd) { cmd.Env = append(cmd.Env, variables...) }
}

var WithPassword = WithEnv("AMBIT_ADMIN_PASSWORD=" + GoodPassword)

// Serving waits until the program serves, and returns a world through which to call it.
func (p *Program) Serving() *World {
	var match []string
	Eventually(p.T, func() bool {
		select {
		case <-p.Exited:
			require.FailNow(p.T, "the server exited", p.Output.String())
		default:
		}
		match = regexp.MustCompile(`"msg":"serving","url":"(.*?)"`).FindStringSubmatch(p.Output.String())
		return match != nil
	})
	return &World{T: p.T, URL: match[1]}
}

func (p *Program) Signal(signal syscall.Signal) (exitCode int) {
	_ = p.Cmd.Process.Signal(signal) // it may have exited already
	<-p.Exited
	return p.Cmd.ProcessState.ExitCode()
}

func (p *Program) FailsWith(message string) {
	p.T.Helper()
	<-p.Exited
	require.NotZero(p.T, p.Cmd.ProcessState.ExitCode())
	require.Contains(p.T, p.Output.String(), message)
}

// Succeed runs a command to its end, and returns what it printed.
func Succeed(t *testing.T, dir string, args ...string) string {
	command := Launch(t, dir, nil, args...)
	<-command.Exited
	require.Zero(t, command.Cmd.ProcessState.ExitCode(), command.Output.String())
	return command.Output.String()
}

// AsOwnerOf has root run a program as the user who owns a file.
func AsOwnerOf(t *testing.T, path string) func(*exec.Cmd) {
	info, err := os.Stat(path)
	require.NoError(t, err)
	owner := info.Sys().(*syscall.Stat_t)
	return func(cmd *exec.Cmd) {
		if os.Geteuid() == 0 {
			cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: owner.Uid, Gid: owner.Gid}}
		}
	}
}
