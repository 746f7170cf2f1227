// Package oracle computes the behaviours of programs under a memory model, and
// judges whether one program refines another.
package oracle

import (
	"embed"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Model is a compiled .cat file. It is safe for concurrent use.
type Model engine.Handle

// Default names the model that is used when none is given.
const Default = "rc11ex86"

//go:embed models/*.cat
var files embed.FS

// Builtins lists the names of the models that ship.
func Builtins() []string { return arch.Models() }

var builtins = func() map[string]func() (*Model, error) {
	table := map[string]func() (*Model, error){}
	for _, name := range Builtins() {
		table[name] = sync.OnceValues(func() (*Model, error) {
			text, _ := builtinText(name + ".cat")
			m, err := compile(name, &textfile.File{Name: name, Text: text}, cat.Search{Closed: true, Builtin: builtinText})
			if err == nil {
				engine.Of(m).Builtin = true
			}
			return m, err
		})
	}
	return table
}()

func builtinText(file string) (string, bool) {
	data, err := files.ReadFile("models/" + file)
	return string(data), err == nil
}

// Load returns the built-in model of that name, or else reads the .cat file at
// that path, or what a .cfg file of herd's names. An include is looked for beside the file, then in dirs.
func Load(nameOrPath string, dirs ...string) (*Model, error) {
	return load(nameOrPath, cat.Search{Dirs: dirs, Builtin: builtinText})
}

func load(nameOrPath string, search cat.Search) (*Model, error) {
	if builtin, ok := builtins[nameOrPath]; ok {
		return builtin()
	}
	path, dirs := nameOrPath, search.Dirs
	if _, err := os.Stat(path); err != nil && filepath.Base(path) == path {
		i := slices.IndexFunc(dirs, func(dir string) bool {
			_, err := os.Stat(filepath.Join(dir, path))
			return err == nil
		})
		if i < 0 {
			return nil, textfile.Usagef("there is no model or file %q (built in: %s)%s",
				path, strings.Join(Builtins(), ", "), textfile.Suggest(strings.TrimSuffix(path, ".cat"), Builtins()))
		}
		path = filepath.Join(dirs[i], path)
	}
	if strings.EqualFold(filepath.Ext(path), ".cfg") {
		return Conf{File: path}.Load("", dirs...)
	}
	f, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	return compile(nameOfFile(path), f, search)
}

// Parse compiles the contents of a .cat file. It reads no other file, so it can
// include only the native library and the built-in models.
func Parse(name string, data []byte) (*Model, error) {
	f, err := textfile.Decode(name, data)
	if err != nil {
		return nil, err
	}
	return compile(nameOfFile(name), f, cat.Search{Closed: true, Builtin: builtinText})
}

// nameOfFile keeps a user's model from taking the name of a built-in one.
func nameOfFile(path string) string {
	name := filepath.Base(path)
	if slices.Contains(Builtins(), name) {
		return name + ".cat"
	}
	return name
}

func compile(name string, f *textfile.File, search cat.Search) (*Model, error) {
	if strings.TrimSpace(f.Text) == "" {
		return nil, f.Errorf(0, "the model is empty, and would allow everything; did the command that wrote it fail?")
	}
	compiled, err := cat.CompileForAny(f, search)
	if err != nil {
		return nil, err
	}
	m := engine.Adopt(compiled)
	if _, err := m.Primitives(); err != nil { // they were written into the model's own text, and damaged there
		return nil, f.Errorf(0, "its macros cannot be read: %v", err)
	}
	m.Name = name
	return (*Model)(m.Handle()), nil
}

// Name is the built-in name, or the base name of the file.
func (m *Model) Name() string { return engine.Of(m).Name }

// Text is the model's file, with what it includes from other files written out.
func (m *Model) Text() string { return engine.Of(m).Text }

// Accepts reports whether the model has the C or x86 instruction op with that mode.
func (m *Model) Accepts(op lang.Op, mode lang.Mode) bool { return engine.Of(m).Accepts(op, mode) }

// admit gives the model as it applies to p. It refuses a program for another
// architecture, or with an instruction that the model lacks.
func (m *Model) admit(p *lang.Program) (*Model, error) {
	own, err := engine.Of(m).For(arch.Named(p.Arch))
	if err != nil {
		return nil, p.File.Errorf(0, "%v", err)
	}
	s := own.Refused(p)
	switch {
	case s == nil:
		return (*Model)(own.Handle()), nil
	case own.IsTagged() && s.Kind != "" && !own.HasFence(s.Kind):
		return nil, p.File.Errorf(int(s.Pos), "%s", own.NoSuchFence(s.Kind))
	case own.Machine != nil && s.Op == lang.Fence:
		return nil, p.File.Errorf(int(s.Pos), "%s is no fence of %s, which has %s", s.Mnemonic(), own.Machine, strings.Join(own.Fences, ", "))
	case own.Machine != nil:
		return nil, p.File.Errorf(int(s.Pos), "%s is no instruction of %s", strings.TrimSuffix(s.Mnemonic(), "."), own.Machine)
	case s.Mode == lang.Named:
		return nil, p.File.Errorf(int(s.Pos), "%s", own.NoSuchFence(s.Kind))
	}
	if s.Mode == lang.UN {
		return nil, p.File.Errorf(int(s.Pos), "%s is LLVM's, which the model %s does not have; choose llvm", s.Mnemonic(), m.Name())
	}
	kind := "a C instruction"
	if s.Mode.Asm() {
		kind = "inline assembly"
	}
	return nil, p.File.Errorf(int(s.Pos), "%s is %s, which the model %s does not have; choose a model that does, such as %s",
		s.Mnemonic(), kind, m.Name(), Default)
}
