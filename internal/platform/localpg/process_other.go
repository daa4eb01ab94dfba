//go:build !linux

package localpg

import "syscall"

// Only Linux has a parent-death signal. Elsewhere the next start stops the orphan.
func stopWithParent(*syscall.SysProcAttr) {}
