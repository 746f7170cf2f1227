// Package durable writes files and directories so that a crash or a full disk at
// any moment leaves either the old contents or the new.
package durable

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// A directory being written, and one being replaced, hide behind these prefixes.
const (
	partialPrefix  = ".partial-"
	replacedPrefix = ".replaced-"
)

func failure(path string, err error) error {
	if err == nil {
		return nil
	}
	for errors.Unwrap(err) != nil { // the outer errors name temporary files
		err = errors.Unwrap(err)
	}
	return fmt.Errorf("cannot write %s: %w; what was stored before is intact", path, err)
}

// WriteFile replaces a file, making its directory if need be.
func WriteFile(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return failure(path, err)
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() && !info.IsDir() {
		return failure(path, os.WriteFile(path, data, 0o666)) // a device or a pipe is not to be replaced
	}
	return failure(path, replaceFile(path, data))
}

// JSON spells a value so that it reads well in a diff.
func JSON(value any) []byte {
	var b strings.Builder
	encoder := json.NewEncoder(&b)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		panic(err) // our own types always encode
	}
	return []byte(b.String())
}

// WriteDir replaces a directory by one with the given files. Any other files in
// it, which someone else put there, are kept.
func WriteDir(path string, files map[string][]byte) error {
	parent, name := filepath.Split(filepath.Clean(path))
	partial := filepath.Join(parent, partialPrefix+name)
	err := errors.Join(os.RemoveAll(partial), os.MkdirAll(partial, 0o777))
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
	return failure(path, err)
}

func keepOthers(from, to string, replaced map[string][]byte) error {
	entries, err := os.ReadDir(from)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for _, e := range entries {
		old, kept := filepath.Join(from, e.Name()), filepath.Join(to, e.Name())
		switch _, ours := replaced[e.Name()]; {
		case err != nil || ours:
		case e.IsDir():
			err = os.CopyFS(kept, os.DirFS(old))
		default:
			var data []byte
			if data, err = os.ReadFile(old); err == nil {
				err = writeSynced(kept, data)
			}
		}
	}
	return err
}

func swap(partial, path, replaced string) error {
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		return os.Rename(partial, path)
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

// Recover finishes or undoes whatever a crash left half done in dir. The caller
// must be the only writer.
func Recover(dir string) error {
	entries, err := os.ReadDir(dir)
	for _, e := range entries {
		path := filepath.Join(dir, e.Name())
		name, replaced := strings.CutPrefix(e.Name(), replacedPrefix)
		if _, missing := os.Lstat(filepath.Join(dir, name)); replaced && missing != nil {
			err = errors.Join(err, os.Rename(path, filepath.Join(dir, name)))
		} else if replaced || strings.HasPrefix(name, partialPrefix) || isTemporary(name) {
			err = errors.Join(err, os.RemoveAll(path))
		}
	}
	return err
}

// isTemporary recognises what replaceFile writes first: ".NAME.json" and digits.
func isTemporary(name string) bool {
	stem := strings.TrimRight(name, "0123456789")
	return stem != name && strings.HasPrefix(stem, ".") && strings.HasSuffix(stem, ".json")
}

func writeSynced(path string, data []byte) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	if _, err = f.Write(data); err == nil {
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
