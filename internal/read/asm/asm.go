// Package asm reads assembly as a program. A small
// decoder for each instruction set says what an instruction does to registers and to
// bytes of memory. One lowering then serves them all: it finds the location of each
// access, drops the flags that nothing reads, and turns jumps into branches and loops.
// Dependencies need no step of their own, since every use of a register is kept.
package asm

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// An ISA is an instruction set.
type ISA struct {
	// Name starts its litmus tests.
	Name string
	// Machine is nil for x86.
	Machine *arch.Machine
	// Syntax has no line ends, as in a litmus test.
	Syntax *textfile.Syntax
	// Register gives herd's name for the whole of a register, and the bytes meant.
	Register func(text string) (name string, size int, ok bool)
	// Word is the type of a whole register.
	Word lang.Width
	// LacksDependencies says that no rule of its model speaks of any, so none need be kept.
	LacksDependencies bool
	// highByteFirst says that a litmus test has it so, as no program does.
	highByteFirst bool
	// stack is the register that points into a thread's own stack.
	stack string
	// threadPointer is the one that points to its thread-local storage.
	threadPointer string
	decoder       func(*Thread) decoder
}

// plain is the mode of its ordinary loads and stores.
func (isa *ISA) plain() lang.Mode {
	switch {
	case isa == Virtual:
		return lang.NA
	case isa.Machine == nil:
		return lang.TSO
	}
	return lang.Rlx
}

// A decoder reads the operands of an instruction, and emits what it does. It reports
// whether it knows the mnemonic, which is in lower case.
type decoder interface{ decode(mnemonic string) bool }

// ISAs lists the instruction sets. Each is added by its own file.
var ISAs []*ISA

func register(isa *ISA) *ISA {
	ISAs = append(ISAs, isa)
	return isa
}

// Of gives the instruction set of a machine, and x86-64 for nil.
func Of(m *arch.Machine) *ISA {
	if m == nil {
		return X86_64
	}
	return ISAs[slices.IndexFunc(ISAs, func(isa *ISA) bool { return isa.Machine == m })]
}

// usualSyntax is that of an assembler in which "#" starts a comment.
var usualSyntax = &textfile.Syntax{LineComments: []string{"//", "#"}, MLComments: true, CComments: true, IdentChars: "."}

// A Unit is the threads of one program, and the memory that they share.
type Unit struct {
	ISA   *ISA
	File  *textfile.File
	Wraps *program.Wraps
	// Declared has the types that the locations were given, and Init their values.
	Declared map[string]lang.Width
	Init     []lang.Binding
	// Held has the type of each location that Lower finds to be accessed.
	Held map[string]lang.Width

	// InBytes has addresses count bytes, and each access say which it touches. Without it a location
	// has one size, and Lower sets NeedsBytes and gives up on anything else.
	InBytes, NeedsBytes bool

	Features

	isTemplate bool
	threads    []*Thread
	// indirect lists the accesses through a pointer that may lead anywhere.
	indirect []step
}

// A Thread is the code of one, as far as it has been decoded.
type Thread struct {
	*textfile.Scanner
	// Widest has the most bytes by which each register has been named.
	Widest map[string]int

	unit    *Unit
	number  int
	decoder decoder
	// blocks are in the order written. The first gives registers their initial values.
	blocks []*block
	labels map[string]int
	// numbered counts the labels so far that are each number.
	numbered map[string]int
	// pos is where the current instruction starts.
	pos int
	// flags has the value of each flag that can still be told from the registers.
	flags map[string]*lang.Expr
	// start is what is known of registers before the first block.
	start values
	// set holds the registers that instructions write.
	set map[string]bool
	// slots has the location to which each byte of the stack belongs. In linked code,
	// cuts has the ends of the stack's pieces instead.
	slots map[int64]string
	cuts  []int64
	// temporaries counts those of the current instruction.
	temporaries int
	// linked is set if the thread is that.
	linked *Routine
	// variable, if set, gives the register that a word stands for, or "".
	variable func(word string) string
	// keeps, if set, says which of the registers that it sets matter at the end.
	keeps func(reg string) bool
}

// NewThread adds one, whose registers start as some assignments say.
func (u *Unit) NewThread(initial []lang.Stmt) *Thread {
	t := &Thread{
		unit: u, number: len(u.threads), Widest: map[string]int{}, labels: map[string]int{}, numbered: map[string]int{},
		flags: map[string]*lang.Expr{}, start: values{}, set: map[string]bool{},
	}
	t.decoder = u.ISA.decoder(t)
	t.begin()
	for _, s := range initial {
		t.current().steps = append(t.current().steps, step{Stmt: s})
	}
	t.begin()
	u.threads = append(u.threads, t)
	return t
}

// Decode reads any labels, and then an instruction if there is one. It stops at what
// ends that: "|", ";", "}" or the end of a line.
func (t *Thread) Decode(s *textfile.Scanner) {
	t.Scanner = s
	for !t.atEnd() {
		t.pos = t.Tok.Pos
		word := t.word("an instruction")
		if t.Accept(":") {
			t.label(word)
			continue
		}
		t.instruction(word)
	}
}

// instruction reads the operands of one.
func (t *Thread) instruction(mnemonic string) {
	t.temporaries = 0
	// Lanes are picked by index, so operands of sizes that no assembler would take end in a panic.
	defer func() {
		switch fault := recover().(type) {
		case nil:
		case *textfile.Error:
			panic(fault)
		default:
			t.refuse("this form of %s is not supported: its operands do not fit each other", mnemonic)
		}
	}()
	if !t.decoder.decode(strings.ToLower(mnemonic)) {
		t.refuse("the %s instruction %s is not supported", strings.TrimSuffix(t.unit.ISA.Name, "_64"), mnemonic)
	}
	if !t.atEnd() {
		t.Fail("this form of %s is not supported: expected the end of the instruction, found %s", mnemonic, t.Tok)
	}
}

func (t *Thread) atEnd() bool {
	return t.Tok.Kind == textfile.EOF || t.Tok.Kind == textfile.Newline || t.Is("|") || t.Is(";") || t.Is("}")
}

// ahead gives the tokens of the rest of the instruction, and reads none.
func (t *Thread) ahead() (tokens []string) {
	for s := *t.Scanner; s.Tok.Kind != textfile.EOF && s.Tok.Kind != textfile.Newline && !s.Is("|") && !s.Is(";"); {
		tokens = append(tokens, strings.ToLower(s.Next().Text))
	}
	return tokens
}

// mayHave is a quick test before ahead: whether the rest of the instruction has one of some letters.
func (t *Thread) mayHave(letters string) bool {
	rest := t.File.Text[t.Tok.Pos:]
	i := strings.IndexAny(rest, letters+"\n|;")
	return i >= 0 && strings.IndexByte(letters, rest[i]) >= 0
}

// rawOperand reads up to the next comma, and gives that as it was written, in lower case.
func (t *Thread) rawOperand() string {
	start := t.Tok.Pos
	if t.atEnd() || t.Is(",") {
		t.Expected("an operand")
	}
	for !t.atEnd() && !t.Is(",") {
		t.Next()
	}
	return strings.ToLower(t.File.Text[start:t.End])
}

// parsed gives the value of such an operand that is an integer.
func (t *Thread) parsed(text string) int64 {
	digits, negative := strings.CutPrefix(strings.TrimSpace(text), "-")
	n, err := strconv.ParseUint(digits, 0, 64)
	if err != nil {
		t.refuse("expected a number, found %q", text)
	}
	if negative {
		return -int64(n)
	}
	return int64(n)
}

// refuse blames the current instruction.
func (t *Thread) refuse(format string, args ...any) {
	panic(t.unit.File.Errorf(t.pos, format, args...))
}

// word reads a name or a number, which may start with a dot.
func (t *Thread) word(what string) string {
	start := t.Tok.Pos
	t.Accept(".")
	if t.Tok.Kind != textfile.Ident && t.Tok.Kind != textfile.Number {
		t.Expected(what)
	}
	t.Next()
	return t.File.Text[start:t.End]
}

func (t *Thread) comma() { t.Expect(",") }

// integer reads one, with its sign.
func (t *Thread) integer() int64 {
	if t.Accept("-") {
		return -t.Int()
	}
	t.Accept("+")
	return t.Int()
}

// register reads one if it comes next, and gives its name and the bytes meant. Those
// are 0 for a symbolic register, which a litmus test starts with "%".
func (t *Thread) register() (name string, size int, ok bool) {
	before := *t.Scanner
	marked := t.Accept("%")
	if t.variable != nil {
		name = t.variable(t.Tok.Text)
	}
	if name == "" {
		name, size, _ = t.unit.ISA.Register(t.Tok.Text)
	}
	if marked && t.variable == nil && t.unit.ISA.Machine != nil && t.Tok.Kind == textfile.Ident && t.Peek().Text != "(" {
		name, size = Symbolic(t.Tok.Text), 0
	}
	if name == "" {
		*t.Scanner = before
		return "", 0, false
	}
	if name == t.unit.ISA.stack && strings.HasSuffix(strings.ToLower(t.Tok.Text), "sp") {
		t.start[name] = value{symbol: stackBase}
	}
	t.Next()
	t.Widest[name] = max(t.Widest[name], size)
	return name, size, true
}

// Symbolic is our name for the register that a litmus test calls "%" and a word.
func Symbolic(word string) string { return "_symbolic_" + strings.ReplaceAll(word, ".", "_") }

// mustRegister is register, where one has to come.
func (t *Thread) mustRegister() (name string, size int) {
	name, size, ok := t.register()
	if !ok {
		t.Fail("expected a register, found %s; any other is not supported here", t.Tok)
	}
	return name, size
}

// numberedRegister recognises a prefix and a number below limit.
func numberedRegister(text, prefix string, limit int) (n int, ok bool) {
	digits, has := strings.CutPrefix(strings.ToLower(text), prefix)
	if !has || digits == "" || digits[0] < '0' || digits[0] > '9' {
		return 0, false
	}
	n, err := strconv.Atoi(digits)
	return n, err == nil && n < limit && digits == strconv.Itoa(n)
}

// Lower gives the threads as statements. Registers that an instruction writes keep their
// final values, and so do those that are observed.
func (u *Unit) Lower(observed []lang.Name) [][]lang.Stmt {
	u.Held = map[string]lang.Width{}
	// A pointer moves by cells, whose size any thread may be the one to show.
	for _, t := range u.threads {
		t.link()
		t.propagate()
		t.resolve()
	}
	u.indirect = nil
	threads := make([][]lang.Stmt, len(u.threads))
	for i, t := range u.threads {
		t.resolve()
		results := registerSet{}
		for reg := range t.set {
			results[reg] = !strings.HasPrefix(reg, "_") && t.start[reg].symbol != stackBase && (t.keeps == nil || t.keeps(reg))
		}
		for _, n := range observed {
			results[n.ID] = results[n.ID] || n.Thread == i
		}
		t.dropDead(results)
		threads[i] = t.structure()
	}
	u.checkPointers(threads)
	return threads
}
