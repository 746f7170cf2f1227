package cc

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kballard/go-shellquote"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// An entry is one of a compile_commands.json.
type entry struct {
	Directory, File, Command string
	Arguments                []string
}

// outputFlags are those that say what to write, and whether each has a value.
var outputFlags = map[string]bool{
	"-c": false, "-S": false, "-o": true, "--": false, "-MD": false, "-MMD": false, "-MP": false, "-MF": true, "-MT": true, "-MQ": true, "-MJ": true,
	"-Werror": false, "-save-temps": false, "--serialize-diagnostics": true,
}

// Database reads the jobs of a project's C and C++. path is its compile_commands.json, or the directory of that.
func Database(path string) ([]*Job, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, "compile_commands.json")
	}
	file, err := textfile.ReadUpTo(path, MaxOutput)
	if err != nil {
		return nil, err
	}
	return ParseDatabase(file)
}

// ParseDatabase is Database, for a file that has been read.
func ParseDatabase(file *textfile.File) (jobs []*Job, err error) {
	decoder := json.NewDecoder(strings.NewReader(file.Text))
	if token, _ := decoder.Token(); token != json.Delim('[') {
		return nil, file.Errorf(0, "expected a list of compile commands, in JSON")
	}
	for decoder.More() {
		var e entry
		at := int(decoder.InputOffset())
		at += len(file.Text[at:]) - len(strings.TrimLeft(file.Text[at:], ", \t\n"))
		err := decoder.Decode(&e)
		if err == nil && e.Arguments == nil {
			e.Arguments, err = shellquote.Split(e.Command)
		}
		if err == nil && (e.File == "" || len(e.Arguments) == 0) {
			err = errors.New(`it needs "file", and "command" or "arguments"`)
		}
		if err != nil {
			return nil, file.Errorf(at, "this entry cannot be read: %v", err)
		}
		if language, known := LanguageOf(e.File); known && language == C {
			jobs = append(jobs, e.job(filepath.Dir(file.Name)))
		}
	}
	if _, err := decoder.Token(); err != nil {
		return nil, file.Errorf(len(file.Text), "the list has no end")
	}
	return jobs, nil
}

func (e *entry) job(base string) *Job {
	if !filepath.IsAbs(e.Directory) {
		e.Directory = filepath.Join(base, e.Directory)
	}
	whole := func(path string) string {
		if filepath.IsAbs(path) {
			return filepath.Clean(path)
		}
		return filepath.Join(e.Directory, path)
	}
	isDropped := func(word string) bool {
		return whole(word) == whole(e.File) || strings.HasPrefix(word, "-Wp,-M") || len(word) > 2 && strings.HasPrefix(word, "-o")
	}
	flags := slices.DeleteFunc(withoutFlags(e.Arguments[1:], outputFlags), isDropped)
	return &Job{File: e.File, Dir: e.Directory, Words: slices.Insert(flags, 0, e.Arguments[0])}
}
