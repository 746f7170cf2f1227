//go:build !unix

package cc

import "os/exec"

// stopWithChildren can end only the command itself here.
func stopWithChildren(*exec.Cmd) {}

func stopChildren(*exec.Cmd) error { return nil }
