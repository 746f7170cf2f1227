package findings

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/fencepost-fuzz/fencepost/internal/explain"
	"github.com/fencepost-fuzz/fencepost/internal/file/durable"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// format is the version of finding.json that this release writes.
const format = 1

const recordFile = "finding.json"

type record struct {
	Format int `json:"format"`
	*Finding
	Threads     int         `json:"threads"`
	Events      int         `json:"events"`
	Model       modelRecord `json:"model"`
	TargetModel modelRecord `json:"target_model"`
}

type modelRecord struct {
	Name string `json:"name"`
	Hash string `json:"hash"`
	// File holds the text of a model that is not built in.
	File string `json:"file,omitempty"`
	// Premise says that the model is taken as the premise of the DRF theorem.
	Premise bool `json:"drf_premise,omitempty"`
}

// Save writes the finding as the directory dir, whole or not at all.
func (f *Finding) Save(dir string) error {
	files := map[string][]byte{"source.fp": []byte(f.Source.String()), "target.fp": []byte(f.Target.String())}
	describe := func(model *oracle.Model, file string) modelRecord {
		m := engine.Of(model)
		r := modelRecord{Name: m.Name, Hash: m.Hash(), Premise: m.DRF}
		if !m.Builtin {
			r.File = file
			if m.Text == f.Model.Text() {
				r.File = "model.cat"
			}
			files[r.File] = []byte(m.Text)
		}
		return r
	}
	r := record{format, f, len(f.Source.Threads), f.Source.Events(), describe(f.Model, "model.cat"), describe(f.TargetModel, "target-model.cat")}
	if f.Compiler != nil || f.Function != nil {
		f.addReport(files)
	}
	files[recordFile] = textfile.JSONFile(r)
	if err := durable.WriteDir(dir, files); err != nil {
		return err
	}
	f.Path = dir
	return nil
}

// Load reads the finding in a directory. Its errors are of type *lang.Error, and
// name the file at fault.
func Load(dir string) (*Finding, error) {
	return load(dir, func(name string) ([]byte, error) { return textfile.ReadBytes(filepath.Join(dir, name)) })
}

// lawName is what keeps a finding's name from being a path.
var lawName = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[^/\\.\x00][^/\\\x00]*$`) })

type reader func(name string) ([]byte, error)

func load(dir string, read reader) (*Finding, error) {
	f := &Finding{Path: dir}
	r, file := record{Finding: f}, filepath.Join(dir, recordFile)
	data, err := read(recordFile)
	if err == nil {
		err = textfile.DecodeJSON(file, data, format, &r)
	}
	if err != nil {
		return nil, err
	}
	if !lawName().MatchString(f.Law) || f.Tested != Both && f.Tested != SourceOnly && f.Tested != TargetOnly {
		return nil, &textfile.Error{File: file, Msg: `the file is damaged: "law" or "tested" is missing or wrong`}
	}
	// Release 4b90513 stored a line that read as if C++ allowed the outcome.
	if i := slices.IndexFunc(f.Why, func(line string) bool { return strings.HasPrefix(line, "this does not hold under c-common") }); i >= 0 {
		f.Why = slices.Replace(f.Why, i, i+1, explain.Caveat(f.Elsewhere)...)
	}
	program := func(name string) (*lang.Program, error) {
		data, err := read(name)
		if err != nil {
			return nil, err
		}
		return lang.Parse(filepath.Join(dir, name), data)
	}
	var errs [4]error
	f.Source, errs[0] = program("source.fp")
	f.Target, errs[1] = program("target.fp")
	f.Model, errs[2] = r.Model.load(dir, read)
	f.TargetModel, errs[3] = r.TargetModel.load(dir, read)
	for _, err := range errs {
		if err != nil {
			return nil, err
		}
	}
	return f, nil
}

// stored remembers the last model that was read, which the next finding of a
// campaign will have too.
var stored struct {
	sync.Mutex
	name, data string
	model      *oracle.Model
}

// parseStored compiles the model of a finding, under the name that it had when stored.
func parseStored(file, name string, data []byte) (*oracle.Model, error) {
	stored.Lock()
	defer stored.Unlock()
	if stored.model == nil || stored.name != name || stored.data != string(data) {
		text := data
		blank := len(bytes.TrimSpace(data)) == 0
		if blank { // a model cannot be empty, but a stored finding may have one that is
			text = []byte("# no axiom")
		}
		m, err := oracle.Parse(file, text)
		if err != nil {
			return nil, err
		}
		if blank {
			engine.Of(m).Text = string(data)
		}
		engine.Of(m).Name = name
		if slices.Contains(oracle.Builtins(), name) { // which is not this text's to take
			engine.Of(m).Name += ".cat"
		}
		stored.name = name
		stored.data = string(data)
		stored.model = m
	}
	return stored.model, nil
}

func (r modelRecord) load(dir string, read reader) (m *oracle.Model, err error) {
	damaged := func(file, why string) error {
		return &textfile.Error{File: filepath.Join(dir, file), Msg: "the file is damaged: " + why}
	}
	switch {
	case r.File == "":
		if !slices.Contains(oracle.Builtins(), r.Name) {
			return nil, damaged(recordFile, fmt.Sprintf("there is no built-in model %q", r.Name))
		}
		m, err = oracle.Load(r.Name)
	case r.File != filepath.Base(r.File):
		return nil, damaged(recordFile, "its model is not in its directory")
	default:
		var data []byte
		data, err = read(r.File)
		if err == nil {
			m, err = parseStored(filepath.Join(dir, r.File), r.Name, data)
		}
		if err == nil && engine.Of(m).Hash() != r.Hash {
			return nil, damaged(r.File, "it is not the model that was stored; to try another, use --model")
		}
	}
	if err != nil || !r.Premise {
		return m, err
	}
	return premise(m)
}

// Find lists the findings at or under a path, in order of name. One that has lost
// a file is listed too, for Load to say so.
func Find(root string) (dirs []string, err error) {
	info, err := os.Stat(root)
	if err != nil {
		return nil, &textfile.Error{File: root, Msg: fmt.Sprintf("cannot read it: %v", errors.Unwrap(err))}
	}
	if !info.IsDir() {
		if name := filepath.Base(root); name != recordFile && name != "source.fp" && name != "target.fp" {
			return nil, &textfile.Error{File: root, Msg: "this is not a finding; name a finding's directory, or a campaign's"}
		}
		root = filepath.Dir(root)
	}
	for _, dir := range find(os.DirFS(root)) {
		dirs = append(dirs, filepath.Join(root, dir))
	}
	return dirs, nil
}

// directoryName matches what Name gives.
var directoryName = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`-[0-9a-f]{6}$`) })

func find(fsys fs.FS) (dirs []string) {
	has := func(dir, file string) bool {
		_, err := fs.Stat(fsys, path.Join(dir, file))
		return err == nil
	}
	_ = fs.WalkDir(fsys, ".", func(dir string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return fs.SkipDir // what cannot be listed holds nothing that we can open
		case !d.IsDir():
		case dir != "." && (d.Name()[0] == '.' || d.Name() == "damaged" || d.Name() == "incidents"):
			return fs.SkipDir
		case dir != "." && strings.HasPrefix(d.Name(), "earlier-") && has(dir, "campaign.json") && has(path.Dir(dir), "campaign.json"):
			return fs.SkipDir
		case has(dir, recordFile), has(dir, "source.fp") && directoryName().MatchString(dir):
			dirs = append(dirs, dir)
			return fs.SkipDir
		}
		return nil
	})
	return dirs
}
