//go:build unix

package cc

import (
	"os/exec"
	"syscall"
)

// stopWithChildren has cancelling a command end what it started too, since a driver or a
// wrapper leaves the work to another process.
func stopWithChildren(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return stopChildren(cmd) }
}

// stopChildren ends all that is left of such a command, once it has started.
func stopChildren(cmd *exec.Cmd) error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
