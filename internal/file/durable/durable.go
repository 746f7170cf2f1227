// Package durable writes files and directories so that a crash or a full disk at
// any moment leaves either the old contents or the new.
package durable

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// A directory being written, and one being replaced, hide behind these prefixes.
const (
	partialPrefix  = mark + "partial-"
	replacedPrefix = mark + "replaced-"
	mark           = ".fencepost-"
)

// An Error is a write that failed. Trying again is of no use until someone mends the disk.
type Error struct {
	path  string
	cause error
}

func (e *Error) Error() string {
	return fmt.Sprintf("cannot write %s: %v; what was stored before is intact", e.path, e.cause)
}

func (e *Error) Unwrap() error { return e.cause }

// Failure gives the *Error of a write to path, or nil if err is.
func Failure(path string, err error) error {
	if err == nil {
		return nil
	}
	for errors.Unwrap(err) != nil { // the outer errors name temporary files
		err = errors.Unwrap(err)
	}
	return &Error{path, err}
}

// WriteFile replaces a file, making its directory if need be.
func WriteFile(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return Failure(path, err)
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() && !info.IsDir() {
		return Failure(path, os.WriteFile(path, data, 0o666)) // a device or a pipe is not to be replaced
	}
	return Failure(path, replaceFile(path, data))
}

// WriteDir replaces a directory by one with the given files. Any other files in
// it, which someone else put there, are kept. If several processes write one at
// once, it is whole as one of them wrote it.
func WriteDir(path string, files map[string][]byte) error {
	parent, name := filepath.Split(filepath.Clean(path))
	partial := filepath.Join(parent, partialPrefix+name+"-"+rand.Text()[:8])
	err := os.MkdirAll(partial, 0o777)
	for file, data := range files {
		if err == nil {
			err = writeSynced(filepath.Join(partial, file), data)
		}
	}
	if err == nil {
		err = keepOthers(path, partial, files)
	}
	if err == nil {
		syncDir(partial)
		err = swap(partial, path, filepath.Join(parent, replacedPrefix+name))
	}
	_ = os.RemoveAll(partial) // if this fails, Recover tries again
	syncDir(filepath.Dir(partial))
	return Failure(path, err)
}

func keepOthers(from, to string, replaced map[string][]byte) error {
	entries, err := os.ReadDir(from)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for _, e := range entries {
		if _, ours := replaced[e.Name()]; err == nil && !ours {
			err = keep(filepath.Join(from, e.Name()), filepath.Join(to, e.Name()))
		}
	}
	return err
}

// keep gives a file a second name, so that its mode and times stay as they are.
func keep(old, kept string) error {
	info, err := os.Lstat(old)
	switch {
	case err != nil:
		return err
	case info.IsDir():
		return errors.Join(os.Mkdir(kept, info.Mode().Perm()|0o700), keepOthers(old, kept, nil))
	case info.Mode()&fs.ModeSymlink != 0:
		target, err := os.Readlink(old)
		return cmp.Or(err, os.Symlink(target, kept))
	case os.Link(old, kept) == nil:
		return nil
	}
	data, err := os.ReadFile(old) // some file systems have no links
	return cmp.Or(err, writeSynced(kept, data), os.Chmod(kept, info.Mode().Perm()))
}

func swap(partial, path, replaced string) error {
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		if err := os.Rename(partial, path); !errors.Is(err, fs.ErrExist) { // or another writer has just made it
			return err
		}
	}
	if exchange(partial, path) {
		return nil
	}
	// Without an atomic exchange there is a moment with nothing at path.
	if err := errors.Join(os.RemoveAll(replaced), os.Rename(path, replaced)); err != nil {
		return err
	}
	if err := os.Rename(partial, path); err != nil {
		return errors.Join(err, os.Rename(replaced, path))
	}
	return os.RemoveAll(replaced)
}

// RemoveDir removes a directory that WriteDir wrote, so that a crash leaves all of it or none.
func RemoveDir(path string) error {
	hidden := filepath.Join(filepath.Dir(path), partialPrefix+filepath.Base(path))
	err := os.Rename(path, hidden)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return Failure(path, cmp.Or(err, os.RemoveAll(hidden)))
}

// Recover finishes or undoes whatever a crash left half done in dir. The caller
// must be the only writer. A leftover whose name does not bear our mark is touched
// only if ours says that it is of something that the caller writes.
func Recover(dir string, ours func(name string) bool) error {
	entries, err := os.ReadDir(dir)
	for _, e := range entries {
		path := filepath.Join(dir, e.Name())
		rest, marked := strings.CutPrefix(e.Name(), mark)
		rest, hidden := strings.CutPrefix(rest, ".") // format 1 wrote ".partial-" and ".replaced-"
		kind, name, _ := strings.Cut(rest, "-")
		stem := strings.TrimRight(rest, "0123456789") // replaceFile writes ".NAME" and digits
		leftover := (marked || hidden && ours(name)) && (kind == "partial" || kind == "replaced")
		_, missing := os.Lstat(filepath.Join(dir, name))
		switch {
		case leftover && kind == "replaced" && missing != nil:
			err = errors.Join(err, os.Rename(path, filepath.Join(dir, name)))
		case leftover, hidden && stem != rest && ours(stem):
			err = errors.Join(err, os.RemoveAll(path))
		}
	}
	return err
}

func writeSynced(path string, data []byte) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	if err == nil {
		err = f.Sync()
	}
	if closed := f.Close(); err == nil {
		err = closed
	}
	return err
}

// syncDir makes a directory's entries survive a power cut, where the system can.
func syncDir(path string) {
	if d, err := os.Open(path); err == nil {
		_ = d.Sync()
		_ = d.Close()
	}
}
