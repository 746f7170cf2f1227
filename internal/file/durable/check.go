package durable

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// CheckDir reports whether files could be written in dir, which need not exist yet.
// It leaves nothing behind.
func CheckDir(dir string) error {
	for nearest := filepath.Clean(dir); ; nearest = filepath.Dir(nearest) {
		info, err := os.Stat(nearest)
		absent := errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
		switch {
		case absent && nearest != filepath.Dir(nearest):
			continue
		case err != nil:
			return Failure(dir, err)
		case !info.IsDir():
			return textfile.Usagef("cannot write in %s: %s is not a directory; choose another", dir, nearest)
		}
		probe, err := os.MkdirTemp(nearest, mark+"probe-")
		if err == nil {
			err = os.Remove(probe)
		}
		return Failure(dir, err)
	}
}

// CheckFile reports whether WriteFile could write path.
func CheckFile(path string) error {
	info, err := os.Stat(path)
	switch {
	case err == nil && info.IsDir():
		return textfile.Usagef("cannot write %s: it is a directory; name a file", path)
	case err == nil && !info.Mode().IsRegular():
		return nil
	}
	return CheckDir(filepath.Dir(path))
}
