package csource

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Unit is a program in C. Units with different prefixes can share a file.
type Unit struct {
	Declarations string
	Variables    []Variable
	Threads      []Thread
	// Init is the program's.
	Init []lang.Binding
}

// A Variable is a location, an array of them, or the place of a result.
type Variable struct {
	emitted.Variable
	// Compared says that its final value means the same as the program's. That of a static
	// may be dropped or encoded, and an address is another number.
	Compared bool

	ctype   string
	pointer bool
}

// A Thread is a function with its helpers.
type Thread struct {
	// Call is what a reader of the compiled code needs. Its Outputs are the thread's results.
	emitted.Call
	Text string
	// Functions counts it and its helpers.
	Functions int
	// Meaning is the thread, made undefined wherever its C is.
	Meaning []lang.Stmt
}

// A Dialect says what a compiler has beyond the builtins that all have.
type Dialect struct {
	// X86 is inline assembly for x86-64, and Extremes is __atomic_fetch_max and its twin.
	X86, Extremes bool
	// Intel says that the assembly must be in its syntax.
	Intel bool `json:",omitempty"`
}

// Text is the whole unit.
func (u *Unit) Text() string {
	var b strings.Builder
	b.WriteString(u.Declarations)
	for _, t := range u.Threads {
		b.WriteString(t.Text)
	}
	return b.String()
}

// Link finds the unit's variables in what a compiler made of it.
func (u *Unit) Link(out *emitted.Output, helpers emitted.Helpers) *emitted.Linked {
	variables := make([]emitted.Variable, len(u.Variables))
	for i, v := range u.Variables {
		variables[i] = v.Variable
	}
	return out.Link(variables, u.Init, helpers)
}

// A writer spells one unit.
type writer struct {
	*survey
	Spelling
	Dialect
	prefix    string
	variables map[string]*Variable
}

// Write spells p, with a prefix on every name outside a function. An error says what C
// cannot say, with its position.
func Write(p *lang.Program, s Spelling, d Dialect, prefix string) (u *Unit, err error) {
	defer textfile.Catch(&err)
	if p.Arch != "" {
		return nil, p.File.Errorf(0, "a compiler takes C, and this program is for %s", p.Arch)
	}
	if len(p.Objects) > 0 {
		return nil, p.File.Errorf(0, "C is not written for a declared object")
	}
	w := &writer{survey: newSurvey(p), Spelling: s, Dialect: d, prefix: prefix, variables: map[string]*Variable{}}
	u = &Unit{Init: p.Init}
	for _, base := range w.bases {
		w.variables[base] = w.variable(base)
		u.Variables = append(u.Variables, *w.variables[base])
	}
	// A pointer's initial value needs what it points to.
	for _, pointers := range []bool{false, true} {
		for _, v := range u.Variables {
			if v.pointer == pointers {
				u.Declarations += w.declaration(&v)
			}
		}
	}
	for t := range p.Threads {
		u.Threads = append(u.Threads, w.thread(t))
	}
	return u, nil
}

// identifier keeps a name from being a word of C, a builtin or a machine's register. The
// mark keeps apart a location and a register of one name.
func identifier(name, mark string) string {
	if len(name) == 1 && name != "_" {
		return name
	}
	return mark + "_" + name
}

const (
	narrowType = "int"
	wideType   = "unsigned long"
)

func (w *writer) qualified(ctype string) string {
	switch {
	case !w.Volatile:
		return ctype
	case strings.HasSuffix(ctype, "*"):
		return ctype + "volatile"
	}
	return "volatile " + ctype
}

// registerType is also that of whatever a pointer points to.
func (w *writer) registerType() string {
	if w.Width == Narrow {
		return narrowType
	}
	return wideType
}

func (w *writer) pointerType() string { return w.qualified(w.registerType()) + " *" }

func bytesOf(ctype string) int {
	if ctype == narrowType {
		return 4
	}
	return 8
}

// declared puts a name after its type.
func declared(ctype, name string) string {
	if strings.HasSuffix(ctype, "*") {
		return ctype + name
	}
	return ctype + " " + name
}

func (w *writer) variable(base string) *Variable {
	v := &Variable{ctype: w.registerType()}
	v.Variable = emitted.Variable{Name: base, Symbol: w.prefix + identifier(base, "v"), Cells: w.cells[base]}
	v.pointer = w.pointers[lang.Location(base)]
	switch {
	case v.pointer && w.pointees[base]:
		panic(textfile.Usagef("C is not written for a pointer to a pointer, such as one to %s", base))
	case v.pointer:
		v.ctype = w.pointerType()
	case w.Width == Mixed && !w.pointees[base] && base[len(base)-1]%2 == 0:
		v.ctype = narrowType
	}
	named := slices.ContainsFunc(w.Observe, func(n lang.Name) bool { return n.IsLocation() && baseOf(n.ID) == base })
	v.Static = !named && (w.Storage == Static || w.Storage == PlainStatic && w.plain[base])
	v.Bytes = bytesOf(v.ctype)
	v.Compared = !v.Static && !v.pointer
	return v
}

func (w *writer) declaration(v *Variable) string {
	text := declared(w.qualified(v.ctype), v.Symbol)
	if v.Cells > 1 {
		text += "[" + strconv.Itoa(v.Cells) + "]"
	}
	values := slices.Repeat([]string{"0"}, v.Cells)
	f := w.newFunction(0, nil)
	for _, b := range w.Init {
		if base, index := lang.SplitCell(b.Loc); base == v.Name {
			values[index] = f.value(b.Value, v.pointer)
		}
	}
	initial := " = " + values[0]
	switch {
	case !slices.ContainsFunc(values, func(value string) bool { return value != "0" }):
		initial = ""
	case v.Cells > 1:
		initial = " = {" + strings.Join(values, ", ") + "}"
	}
	switch {
	case v.Static:
		return "static " + text + initial + ";\n"
	case w.Storage != Extern:
		return text + initial + ";\n"
	case initial != "":
		return "extern " + text + "; /*" + initial + " */\n"
	}
	return "extern " + text + ";\n"
}

// registersOf lists those that some statements set or use, in order.
func registersOf(block []lang.Stmt) (names []string) {
	add := func(name string) {
		if name != "" && name != lang.Undefined && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	lang.Walk(block, func(s *lang.Stmt) {
		s.Leaves(func(e *lang.Expr) {
			if e.Op == lang.Var {
				add(e.Name.ID)
			}
		})
		for _, w := range s.Words() {
			add(w.Reg)
		}
	})
	return names
}

func (w *writer) observes(t int, reg string) bool {
	name := lang.Name{Thread: t, ID: reg}
	if w.Observe != nil {
		return slices.Contains(w.Observe, name) && !w.pointers[name]
	}
	observed := reg != lang.Swapped && !w.pointers[name]
	lang.Walk(w.Threads[t], func(s *lang.Stmt) { observed = observed && (s.Reg != reg || s.Style&Unobserved == 0) })
	return observed
}

func (w *writer) thread(t int) Thread {
	block := w.Threads[t]
	out := Thread{Meaning: w.guarded(block)}
	out.Function = w.prefix + "thread" + strconv.Itoa(t)
	out.Reaches = append([]string{}, w.reaches(block)...)
	if written, anywhere := program.Written([]string{}, &lang.Program{Threads: [][]lang.Stmt{block}}); !anywhere {
		out.Writes = written
	}
	f := w.newFunction(t, registersOf(block))
	if slices.Contains(w.Observe, lang.Name{Thread: t, ID: lang.Swapped}) && !slices.Contains(f.registers, lang.Swapped) {
		f.registers = append(f.registers, lang.Swapped)
	}
	f.block(block)
	var symbols []string
	for _, reg := range f.registers {
		if w.observes(t, reg) {
			symbol := fmt.Sprintf("%sout%d_%s", w.prefix, t, reg)
			symbols = append(symbols, symbol)
			out.Outputs = append(out.Outputs, emitted.Variable{Name: reg, Symbol: symbol, Bytes: bytesOf(w.registerType()), Cells: 1})
			f.line("%s = %s;", symbol, f.register(reg))
		}
	}
	out.Text = "\n"
	if len(symbols) > 0 {
		out.Text += "extern " + w.registerType() + " " + strings.Join(symbols, ", ") + ";\n"
	}
	locals := slices.DeleteFunc(f.registers, func(reg string) bool { return slices.Contains(f.lent, reg) })
	out.Text += strings.Join(f.helpers, "") + "void " + out.Function + "(void)" + f.text(locals)
	out.Functions = 1 + len(f.helpers)
	return out
}
