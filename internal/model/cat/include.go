package cat

import (
	"embed"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

//go:embed lib
var library embed.FS

// herd's versions of these list orders with constructs that we lack. The engine
// enumerates orders itself, so they are never read from disk.
var (
	coherenceFiles = []string{"cos.cat", "cos-opt.cat", "cos-no-opt.cat", "cos-ok-opt.cat"}
	helperFiles    = []string{"cross.cat", "stdlib.cat"}
)

// native reports whether a file's name is that of one which ships with us.
func native(name string) bool { return strings.HasPrefix(name, "<") }

// A Search says where an include is looked for, after the including file's own
// directory and before the native library.
type Search struct {
	Dirs []string
	// Builtin supplies the text of further files by name. It may be nil.
	Builtin func(name string) (text string, ok bool)
	// Closed keeps the search off the disk, for a text that must stand alone.
	Closed bool
	// Machine, if set, is the one to compile for, whatever the title says.
	Machine *arch.Machine
	// Mixed compiles for programs in bytes, and sets herd's variant "mixed".
	Mixed bool
	// Splits makes each update of C two events; see Model.Splits.
	Splits bool
	// Kernel, if it has a Bell, makes this a model of the kernel's C.
	Kernel
}

type loader struct {
	Search
	open     []string
	included map[string]bool
	size     int
	arch     string
	// bodyStart is where the first file's title ends.
	bodyStart int
	// tagged says that the model has a bell file.
	tagged bool
	// namesEX and bindsEX say that it uses that name, and that it defines it.
	namesEX, bindsEX bool
}

// As in herd, a title that starts with one of these says what the model is for.
var architectures = strings.Fields("C X86 X86_64 ARM MIPS BPF LISA Bell Java")

// parse returns a file's title, its instructions, and its text with the files
// that it includes from disk written out, so that the text can stand alone.
func (l *loader) parse(f *textfile.File, included bool) (title string, list []instruction, flat string) {
	p := parser{Scanner: textfile.NewScanner(f, &syntax, 0), loader: l}
	first := p.Tok.Text
	isMachine := slices.ContainsFunc(arch.All, func(m *arch.Machine) bool { return m.Herd == first })
	namesMachine := isMachine && (!included || l.arch == "")
	namesAnother := !included && slices.Contains(architectures, first)
	if namesMachine || namesAnother {
		l.arch = first
	}
	start := p.Tok.Pos
	title = p.title()
	if included && p.Tok.Pos > start {
		p.copied = p.End
	} else if p.Tok.Pos > start {
		l.bodyStart = p.End
	}
	if !included {
		list = p.kernel()
	}
	list = append(list, p.instructions()...)
	if p.Tok.Kind != textfile.EOF {
		p.Expected("a definition or an axiom")
	}
	return title, list, p.flat.String() + f.Text[p.copied:]
}

// include gives the instructions of the file that is named next, unless it has been
// read. It also writes that file out in place, in the text that is stored.
func (p *parser) include(at position) []instruction {
	if p.Tok.Kind != textfile.String {
		p.Expected(`a file name in quotes`)
	}
	name, l := strings.Trim(p.Next().Text, `"`), p.loader
	switch {
	case p.skipping, slices.Contains(helperFiles, name):
		return nil
	case slices.Contains(coherenceFiles, name):
		return []instruction{{position: at, op: "cos", name: name}}
	}
	f, key, shipped := l.find(at, name)
	if slices.Contains(l.open, key) {
		at.fail("include cycle: %s is already being read; remove this include", name)
	}
	var list []instruction
	var flat string
	if !l.included[key] {
		l.size += len(f.Text)
		if l.size > textfile.MaxSize {
			at.fail("with its includes, the model is over the limit of 1 MiB")
		}
		if len(l.open) > textfile.MaxDepth {
			at.fail("includes are nested over the limit of %d levels", textfile.MaxDepth)
		}
		l.included[key] = true
		l.open = append(l.open, key)
		if name == "filters.cat" && !shipped {
			_, list, flat = l.parse(&textfile.File{Name: name, Text: x86Atomics}, true)
		}
		_, more, text := l.parse(f, true)
		list = append(list, more...)
		flat += text
		l.open = l.open[:len(l.open)-1]
	}
	if !shipped {
		p.flat.WriteString(p.File.Text[p.copied:at.offset] + flat + "\n")
		p.copied = p.End
	}
	return list
}

// To herd's hardware models, A holds the locked instructions and no plain move.
const x86Atomics = "let A = X | (try A \\ (TSO | NT) with try A with {})\n"

// find looks beside the including file, on the search path, in our library, and among
// the built-in models. key is the same for one file by any name.
func (l *loader) find(at position, name string) (f *textfile.File, key string, shipped bool) {
	for _, dir := range append([]string{filepath.Dir(at.file.Name)}, l.Dirs...) {
		path := filepath.Join(dir, name)
		if filepath.IsAbs(name) {
			path = name
		}
		shippedOnly := l.Closed || native(at.file.Name)
		if info, err := os.Stat(path); shippedOnly || err != nil || !info.Mode().IsRegular() {
			continue
		}
		f, err := textfile.Read(path)
		if err != nil {
			panic(err)
		}
		return f, fileKey(path), false
	}
	if data, err := library.ReadFile("lib/" + name); err == nil {
		return &textfile.File{Name: "<" + name + ">", Text: string(data)}, name, true
	}
	if l.Builtin != nil {
		if text, ok := l.Builtin(name); ok {
			return &textfile.File{Name: "<" + name + ">", Text: text}, name, false
		}
	}
	at.fail("cannot find %q beside this file or on the search path; name its directory with -I or HERD_LIBDIR", name)
	return nil, "", false
}

// fileKey is the same for every path to one file.
func fileKey(path string) string {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		path = resolved
	}
	if abs, err := filepath.Abs(path); err == nil {
		return abs
	}
	return path
}
