//go:build unix

package textfile

import (
	"os"
	"syscall"
)

// open spares the five system calls by which os.Open learns that a file cannot be polled. They
// cost as much as judging a small test.
func open(path string) (*os.File, error) {
	fd, err := syscall.Open(path, syscall.O_RDONLY|syscall.O_CLOEXEC, 0)
	if err != nil {
		return os.Open(path) // which tries again after a signal, and words the error
	}
	return os.NewFile(uintptr(fd), path), nil
}
