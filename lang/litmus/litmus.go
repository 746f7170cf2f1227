// Package litmus reads and writes the litmus tests of herd7, for C, x86, AArch64, RISC-V
// and Power.
package litmus

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/internal/read/macros"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Quantifier says what a test asks of its condition.
type Quantifier string

// The quantifiers, as herd spells them.
const (
	Exists    Quantifier = "exists"
	NotExists Quantifier = "~exists"
	Forall    Quantifier = "forall"
)

// A Test is a program with a question about its final states.
type Test struct {
	// Arch is C, X86, X86_64, AArch64, RISCV or PPC.
	Arch, Name string
	// Program observes the names in the condition and in "locations".
	Program    *lang.Program
	Quantifier Quantifier
	Cond       *lang.Expr
	// Filter, if set, says which executions count.
	Filter *lang.Expr
	// Parse also sets Warnings, a []*lang.Error, which names what was read as herd reads it and
	// is likely a slip. Only a test that came from Parse has that field.
	*parsed
}

// parsed is what Parse knows of a test. It is behind a pointer so that a Test is comparable.
type parsed struct {
	Warnings []*lang.Error

	types map[lang.Name]cType
	// indexed holds the locations that the test writes with [0].
	indexed map[string]bool
}

// Unroll is herd's bound on loops.
const Unroll = 2

// ParseFile reads a .litmus file.
func ParseFile(path string) (*Test, error) {
	data, err := textfile.ReadBytes(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

var (
	operators = []string{"<<=", ">>=", `/\`, `\/`, "==", "!=", "<=", ">=", "<>", "=>", "&&", "||", "<<", ">>", "++", "--", "+=", "-=", "*=", "/=", "%=", "|=", "&=", "^=", "->"}
	outside   = textfile.Syntax{LineComments: []string{"//", "#"}, MLComments: true, CComments: true, Operators: operators}
	insideC   = textfile.Syntax{LineComments: []string{"//", "#"}, MLComments: true, CComments: true, Derefs: true, Operators: operators}

	otherArchitectures = strings.Fields("ARM MIPS LISA BELL BPF JAVA ASL CPP OPENCL PTX VULKAN GPU_PTX")
)

type parser struct {
	*textfile.Scanner
	*Test
	// registers holds their initial values, by thread.
	registers map[int][]lang.Stmt
	// lengths holds the number of cells in each location that is declared.
	lengths map[string]int64
	named   map[lang.Name]bool
	highest struct{ thread, pos int }
	wraps   program.Wraps
	// macros is set for a test in the Linux kernel's C.
	macros *macros.Set

	// The rest is for a test in assembly. declared has the types of its initial state.
	isa                  *asm.ISA
	unit                 *asm.Unit
	threads              []*asm.Thread
	declared             map[lang.Name]cType
	inBytes, atomicPairs bool
}

// pairsVariant is our own. It says that the processor has LSE2, which herd7 lacks.
const pairsVariant = "lse2"

func (p *parser) variants(list string, at int) {
	for name := range strings.SplitSeq(list, ",") {
		name = strings.TrimSpace(name)
		p.atomicPairs = p.atomicPairs || strings.EqualFold(name, pairsVariant)
		if name != "mixed" && !strings.EqualFold(name, pairsVariant) {
			p.FailAt(at, "herd's variant %s is not supported", name)
		}
	}
}

// everyThread has the symbolic registers that the initial state gives to no one thread.
const everyThread = textfile.MaxSize

// Parse parses the contents of a .litmus file. Its errors are of type *lang.Error.
func Parse(name string, data []byte) (*Test, error) { return parseWith(name, data, nil) }

func parseWith(name string, data []byte, set *macros.Set) (test *Test, err error) {
	f, err := textfile.Decode(name, data)
	if err != nil {
		return nil, err
	}
	defer textfile.Catch(&err)
	p, needsBytes := parseInCells(f, set)
	if needsBytes {
		p = newParser(f, true)
		p.inBytes = true
		p.parse()
	}
	return p.Test, nil
}

// parseInCells reads a test in which each location has one size, or finds that it is none.
func parseInCells(f *textfile.File, set *macros.Set) (p *parser, needsBytes bool) {
	defer func() {
		needsBytes = p != nil && p.unit != nil && p.unit.NeedsBytes
		if needsBytes {
			_ = recover() // which says just that
		}
	}()
	p = newParser(f, false)
	p.macros = set
	p.parse()
	if p.wraps.SparedWrongly(p.Program) {
		p = newParser(f, true)
		p.macros = set
		p.parse()
	}
	return p, false
}

func newParser(f *textfile.File, exact bool) *parser {
	test := &Test{Program: &lang.Program{File: f, Observe: []lang.Name{}}, parsed: &parsed{types: map[lang.Name]cType{}, indexed: map[string]bool{}}}
	return &parser{
		Scanner: textfile.NewScanner(f, &outside, 0), Test: test, wraps: program.Wraps{Exact: exact},
		registers: map[int][]lang.Stmt{}, lengths: map[string]int64{}, named: map[lang.Name]bool{},
	}
}

// parse reads a whole test, and panics with a *textfile.Error.
func (p *parser) parse() {
	p.header()
	p.initialState()
	if p.Arch == "C" {
		p.functions()
	} else {
		p.columns()
	}
	p.question()
	if p.highest.thread >= len(p.Program.Threads) {
		p.FailAt(p.highest.pos, "the test has no thread %d", p.highest.thread)
	}
	if p.Arch == "C" {
		for t, block := range p.Program.Threads {
			p.Program.Threads[t] = slices.Concat(p.registers[t], block)
		}
	} else {
		p.assemble()
	}
	for i, b := range p.Program.Init {
		p.Program.Init[i].Value = p.convert(value{Expr: b.Value}, p.typeOf(b.Loc)).Expr
	}
	slices.SortFunc(p.Program.Observe, p.compare)
}

// typeOf gives that of a location or of a cell.
func (p *parser) typeOf(loc string) cType {
	base, _ := lang.SplitCell(loc)
	return p.types[lang.Location(base)]
}

func (p *parser) warn(pos int, format string, args ...any) {
	const most = 20 // each costs a look through the file
	if len(p.Warnings) < most {
		p.Warnings = append(p.Warnings, p.File.Errorf(pos, format, args...))
	}
}

// compare orders names as herd prints them: registers by thread, then locations.
func (p *parser) compare(a, b lang.Name) int {
	if order := cmp.Compare(uint(a.Thread), uint(b.Thread)); order != 0 || p.Arch == "C" || a.IsLocation() {
		return cmp.Or(order, strings.Compare(a.ID, b.ID))
	}
	return cmp.Or(cmp.Compare(p.registerOrder(a.ID), p.registerOrder(b.ID)), strings.Compare(a.ID, b.ID))
}

func (p *parser) architecture() {
	known := []string{"C", "X86", "X86_64"}
	for _, m := range arch.All {
		known = append(known, m.Herd)
	}
	p.Arch = strings.ToUpper(p.Tok.Text)
	i := slices.IndexFunc(asm.ISAs, func(isa *asm.ISA) bool { return strings.EqualFold(isa.Name, p.Arch) })
	switch {
	case i >= 0:
		p.isa, p.Arch = asm.ISAs[i], asm.ISAs[i].Name
		p.macros = nil
		if p.isa.Machine != nil {
			p.Program.Arch = p.isa.Machine.Name
		}
	case slices.Contains(otherArchitectures, p.Arch):
		p.Fail("this is a litmus test for %s, which is not supported; it must be for %s", p.Arch, textfile.Either(known))
	case p.Arch != "C":
		p.Expected("the architecture: "+textfile.Either(known), known[2:]...)
	case p.macros != nil:
		p.Program.Arch = arch.Linux.Name
	}
}

// header reads the architecture and the name, and skips the free text after them.
func (p *parser) header() {
	p.architecture()
	text, at := p.File.Text, p.Tok.Pos+len(p.Tok.Text)
	line, _, _ := strings.Cut(text[at:], "\n")
	words := strings.Fields(strings.ReplaceAll(line, "{", " {"))
	if len(words) == 0 || words[0][0] == '{' {
		p.FailAt(at, "expected the name of the test")
	}
	p.Name = strings.TrimSuffix(words[0], ".litmus")
	at += strings.Index(line, words[0]) + len(words[0])
	// What follows is prose, in which a quote or a comment may hold a brace.
	for at < len(text) && text[at] != '{' {
		rest, skip := text[at:], 1
		switch {
		case rest[0] == '"':
			skip += strings.IndexByte(rest[1:], '"') + 1
		case strings.HasPrefix(rest, "(*") && !strings.Contains(rest, "*)"): // herd lets that pass here
		case strings.HasPrefix(rest, "(*"), strings.HasPrefix(rest, "/*"), strings.HasPrefix(rest, "//"):
			p.Seek(at)
			skip = p.Tok.Pos - at
		case rest[0] == '=': // Key=value
			value, _, _ := strings.Cut(rest, "\n")
			if key := strings.ToLower(strings.TrimSpace(text[max(0, at-16):at])); strings.HasSuffix(key, "variant") && p.isForProcessor() {
				p.variants(value[1:], at)
			}
			skip = len(value)
		}
		at += skip
	}
	p.Seek(at)
	if !p.Is("{") {
		p.Expected(`the initial state, in "{ }"`)
	}
}

func (p *parser) initialState() {
	values := map[string]int{}
	bind := func(n lang.Name, initial *lang.Expr) {
		i, again := values[n.ID]
		switch {
		case !n.IsLocation():
			p.registers[n.Thread] = append(p.registers[n.Thread], program.Assign(n.ID, p.convert(value{Expr: initial}, p.types[n]).Expr))
		case again:
			p.Program.Init[i].Value = initial
		default:
			values[n.ID] = len(p.Program.Init)
			p.Program.Init = append(p.Program.Init, lang.Binding{Loc: n.ID, Value: initial})
		}
	}
	for p.Expect("{"); !p.Accept("}"); {
		if p.Accept(";") || p.Accept(",") {
			continue
		}
		t, typed := p.readType()
		n := p.name()
		if typed && n.IsLocation() { // in a declaration, x[2] is a length
			base, length := lang.SplitCell(n.ID)
			n.ID, p.lengths[base] = base, max(length, 1)
		}
		if typed {
			p.types[n] = t
		}
		switch {
		case !p.Accept("="):
			if !typed && !p.Is(";") && !p.Is("}") {
				p.Expected(`"="`)
			}
		case p.Accept("{"):
			for i := int64(0); !p.Accept("}"); i++ {
				bind(lang.Name{Thread: n.Thread, ID: lang.Cell(n.ID, i)}, p.value())
				p.Accept(",")
			}
		default:
			bind(n, p.value())
		}
	}
	if p.Arch == "C" {
		p.Accept(";")
	}
}

// value reads a number or an address.
func (p *parser) value() *lang.Expr {
	switch {
	case p.Accept("-"):
		return lang.Int(-p.Int())
	case p.Tok.Kind == textfile.Number:
		return lang.Int(p.Int())
	case p.Accept("ATOMIC_INIT"), p.Accept("ATOMIC_VAR_INIT"):
		p.Enter()
		defer p.Leave()
		p.Expect("(")
		value := p.value()
		p.Expect(")")
		return value
	case p.Accept("NULL"), p.Arch == "C" && p.Accept("false"):
		return lang.Int(0)
	case p.Arch == "C" && p.Accept("true"):
		return lang.Int(1)
	case p.Is("{"):
		p.Fail("the value of a whole array is not supported here; name its cells, as in x[0]=1")
	case p.isForProcessor() && p.Peek().Text == ":":
		p.Fail("an instruction or its address as a value is not supported")
	}
	p.Accept("&")
	return lang.Pointer(p.cell("a number or a location"))
}

func (p *parser) cell(what string) string {
	base := p.Ident(what).Text
	if !p.Is("[") || p.Peek().Kind != textfile.Number {
		return base
	}
	p.Next()
	index := p.Int()
	p.Expect("]")
	p.indexed[base] = p.indexed[base] || index == 0 && len(p.Program.Threads) > 0
	return lang.Cell(base, index)
}

// name reads x, [x], 0:r or P0:r.
func (p *parser) name() lang.Name {
	if p.Accept("[") {
		loc := p.cell("a location")
		p.Expect("]")
		return lang.Location(loc)
	}
	if p.isForProcessor() && len(p.threads) == 0 && p.Accept("%") {
		return lang.Name{Thread: everyThread, ID: asm.Symbolic(p.Ident("a register").Text)}
	}
	if p.Peek().Text != ":" {
		return lang.Location(p.cell("a location or a register"))
	}
	thread, ok := threadNumber("P" + strings.TrimPrefix(p.Tok.Text, "P"))
	if !ok {
		p.Expected("the number of a thread")
	}
	if thread > p.highest.thread {
		p.highest.thread, p.highest.pos = thread, p.Tok.Pos
	}
	p.Next()
	p.Next()
	symbolic := p.Accept("%") && p.isForProcessor()
	t := p.Ident("a register")
	switch {
	case p.Arch == "C":
		return lang.Name{Thread: thread, ID: t.Text}
	case symbolic:
		return lang.Name{Thread: thread, ID: asm.Symbolic(t.Text)}
	}
	reg, size, ok := p.isa.Register(t.Text)
	if !ok {
		p.FailAt(t.Pos, "%s is not a general register of %s, and others are not supported", t.Text, p.Arch)
	}
	if len(p.Program.Threads) > 0 { // this is the question
		p.askAbout(lang.Name{Thread: thread, ID: reg}, size)
	}
	return lang.Name{Thread: thread, ID: reg}
}

// threadNumber reads the 3 of P3.
func threadNumber(name string) (n int, ok bool) {
	if len(name) < 2 || len(name) > 7 || name[0]|0x20 != 'p' {
		return 0, false
	}
	for _, c := range name[1:] {
		if c < '0' || c > '9' {
			return 0, false
		}
		n = 10*n + int(c-'0')
	}
	return n, true
}

func (p *parser) isForProcessor() bool { return p.isa != nil && p.isa.Machine != nil }
