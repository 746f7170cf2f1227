package input

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/lang/litmus"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// maxWarnings bounds those about one file.
const maxWarnings = 20

// Slips lists what the file says that is legal, and most likely not what was meant.
func (f *File) Slips(m *oracle.Model) []*textfile.Error {
	slips := f.registerSlips()
	if f.Litmus != nil {
		slips = append(slips, f.Litmus.Warnings...)
	}
	if atomics := engine.Of(m).UsesAtomics; atomics != nil && f.Litmus != nil && strings.HasPrefix(f.Litmus.Arch, "X86") {
		slips = append(slips, atomics)
	}
	for _, e := range f.Program.Expect {
		if name := e.Under; name != "" && len(slips) < maxWarnings && !f.knowsModel(name, m) {
			hint := textfile.Suggest(name, append(oracle.Builtins(), m.Name()))
			slips = append(slips, f.Program.File.Errorf(int(e.UnderPos), "there is no model %s, so this line is never checked%s", name, hint))
		}
	}
	return slips
}

func (f *File) knowsModel(name string, m *oracle.Model) bool {
	name = strings.TrimSuffix(name, ".cat")
	beside := func(dir string) bool {
		_, err := os.Stat(filepath.Join(dir, name+".cat"))
		return err == nil
	}
	return slices.Contains(oracle.Builtins(), name) || name == strings.TrimSuffix(m.Name(), ".cat") || beside(filepath.Dir(f.Path)) || beside(".")
}

// registerSlips finds the plain accesses that are written as in C, and so are read
// as registers.
func (f *File) registerSlips() (slips []*textfile.Error) {
	if f.Program.Arch != "" || f.Litmus != nil && f.Litmus.Arch != "C" { // there, a register that starts at 0 is an idiom
		return nil
	}
	p := f.Program
	set := map[lang.Name]bool{}
	locations := map[string]bool{}
	warned := map[lang.Name]bool{}
	for _, n := range p.Names() {
		locations[n.ID] = locations[n.ID] || n.IsLocation()
	}
	p.Walk(func(t int, s *lang.Stmt) {
		for _, w := range s.Words() {
			set[lang.Name{Thread: t, ID: w.Reg}] = true
		}
		if s.Op == lang.WeakCAS {
			set[lang.Name{Thread: t, ID: lang.Swapped}] = true
		}
	})
	p.Walk(func(t int, s *lang.Stmt) {
		warn := func(reg, format string) {
			if n := (lang.Name{Thread: t, ID: reg}); !warned[n] && !litmus.Temporary(reg) && len(slips) < maxWarnings {
				warned[n] = true
				slips = append(slips, p.File.Errorf(int(s.Pos), format, reg))
			}
		}
		s.Leaves(func(e *lang.Expr) {
			switch reg := e.Name.ID; {
			case e.Op != lang.Var || set[lang.Name{Thread: t, ID: reg}]:
			case f.Litmus == nil:
				warn(reg, `%[1]s is read as a register that is never set, so it is 0; to read memory, write "a = load.na %[1]s"`)
			case locations[reg]:
				warn(reg, "%[1]s is read as a local that is never set, so it is 0; to reach the location, make %[1]s a parameter")
			}
		})
		if s.Op == lang.Assign && locations[s.Reg] && f.Litmus == nil {
			warn(s.Reg, `this sets a register called %[1]s, and not the location; to write memory, write "store.na %[1]s, ..."`)
		}
	})
	return slips
}

// Usual gives the model of the file's own machine, or else m.
func (f *File) Usual(m *oracle.Model) (*oracle.Model, error) {
	if f.Program.Arch == "" || f.Program.Arch == arch.Linux.Name {
		return m, nil
	}
	return oracle.Load(f.Program.Arch)
}

// Under returns the model as herd would apply it to the file. It refuses a litmus
// test for another architecture, whose fences the model would not recognise.
func (f *File) Under(m *oracle.Model) (*oracle.Model, error) {
	own, err := engine.Of(m).For(arch.Named(f.Program.Arch))
	if err != nil {
		return nil, f.Program.File.Errorf(0, "%v", err)
	}
	if f.Litmus == nil || own.Machine != nil && !own.IsTagged() {
		return (*oracle.Model)(own.Handle()), nil
	}
	if own.Arch != "" && strings.TrimSuffix(own.Arch, "_64") != strings.TrimSuffix(f.Litmus.Arch, "_64") {
		return nil, f.Program.File.Errorf(0, "the architectures differ: this test is for %s, and the title of %s says %s; choose a model for %[1]s", f.Litmus.Arch, m.Name(), own.Arch)
	}
	twin, err := engine.Of(m).AsInHerd()
	switch {
	case f.Litmus.Arch != "C" || twin == engine.Of(m):
		return m, nil
	case err != nil:
		return nil, err
	}
	return (*oracle.Model)(twin.Handle()), nil
}

// ModelSlips lists what makes a model say nothing of our programs.
func ModelSlips(model *oracle.Model) (slips []string) {
	m := engine.Of(model)
	if len(m.Axioms) == 0 {
		slips = append(slips, m.Name+" has no axiom, so it allows every execution")
	}
	if m.Machine == nil && !slices.Contains([]string{"", "C", "X86", "X86_64"}, m.Arch) {
		slips = append(slips, m.Name+" is a model for "+m.Arch+", so it knows none of the fences and modes of our programs")
	}
	return slips
}
