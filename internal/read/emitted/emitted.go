// Package emitted reads any function of a compiler's output as a thread. The output is assembly or
// LLVM IR. Its data is laid out as a linker would, so that section anchors, merged globals and
// offsets need no case of their own.
//
// Parse reads the file, Link is told of the shared variables, and Thread reads one Call. Or a Pairing
// reads a function without its caller, as an Open.
package emitted

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Target is a language that a compiler emits.
type Target struct {
	// Name is for people, and Model is the built-in one that judges it.
	Name, Model string
	// Extension is that of a file in it.
	Extension string
	// Macro is what a C compiler defines when it compiles for it, or "" for IR.
	Macro string
	// Machine is nil for x86-64 and for IR.
	Machine *arch.Machine
	// PairsIf is a condition of C's preprocessor, and PairsFlag a pattern for a compiler's command. Either
	// shows that the processor has Output.AtomicPairs. They are "" if none does.
	PairsIf, PairsFlag string

	// Mappings names the laws that its code may follow. The first compiles the context of a function.
	Mappings []string

	// triple starts LLVM's name for it, and signs matches what only its assembly has.
	triple, signs string
	isa           *asm.ISA
	syntax        *syntax
}

// Targets lists them. Each is added by its own file.
var Targets []*Target

func register(t *Target) *Target {
	Targets = append(Targets, t)
	return t
}

// An Output is one file that a compiler emitted.
type Output struct {
	*Target
	File *textfile.File
	// Model is the target's, or another that the file's extensions call for.
	Model string
	// Refusal, if set, says why no function of the file can be judged.
	Refusal error
	// Stray, if set, is the first line that is nothing of its language.
	Stray error
	asm.Features
	memory
	reader
}

// A reader has the functions of a file.
type reader interface {
	// Has reports whether the file defines one.
	Has(function string) bool
	// translate adds one that it does, with all that it calls, to a thread. It ends at the label
	// returned, and gives the register that then has the result.
	translate(t *translation, function string, arguments []*lang.Expr) (result string)
	// enterOpen does so for an open function, and gives the words of its result.
	enterOpen(t *translation) (results []*lang.Expr)
}

// Parse finds the functions and the data in a file. Only a thread that uses something can
// be refused for it, so it has no error of its own.
func Parse(t *Target, file *textfile.File) *Output {
	o := &Output{Target: t, File: file, Model: t.Model, memory: newMemory()}
	if t == IR {
		o.reader = parseModule(o)
	} else {
		o.reader = parseListing(o)
	}
	return o
}

// A Call is what a thread does.
type Call struct {
	Function string
	// Arguments are constants, or the addresses of variables.
	Arguments []*lang.Expr
	// Returns, if it has a Name, is the register that gets the function's result.
	Returns Variable
	// Outputs are variables of the thread's own. Each becomes a register, and makes no event.
	Outputs []Variable
	// Reaches and Writes name the variables that a computed address may lead to, for any access
	// and for a write. nil means all.
	Reaches, Writes []string
}

// returned is the label to which a thread's function returns.
const returned = "returned"

// A Thread is a function as a program has it.
type Thread struct {
	// Code has offsets in the output for its positions. It is nil if Err is not.
	Code []lang.Stmt
	Err  error
	// Lines has the offset of each line of the output that belongs to it, in order.
	Lines []int
	// CallsHelpers says that its code depends on the Helpers that it was linked with.
	CallsHelpers bool

	call *Call
	// allocates says that it makes a fresh object, whose address another thread may get.
	allocates bool
}

// A translation is a thread that is being read.
type translation struct {
	*asm.Routine
	*Linked
	lines []int
	// instances counts the calls so far, and size their instructions.
	instances, size int
	callsHelpers    bool
	storage
	// opening is set if it is an open function.
	opening *opening
	// deepest is the lowest place on the stack that its IR has used.
	deepest int64
}

// Limits on a thread, with its calls written out.
const (
	maxCalls        = 8
	maxReadings     = 64
	maxInstructions = 5_000
)

// visit notes the instruction that is about to be read.
func (t *translation) visit(pos int) {
	t.At(pos)
	t.show(pos)
	t.size++
	if limit := t.limit(maxInstructions, maxOpenInstructions); t.size > limit {
		t.Refuse("a thread is over the limit of %d instructions", limit)
	}
}

func (t *translation) limit(closed, open int) int {
	if t.opening != nil {
		return open
	}
	return closed
}

func (t *translation) show(pos int) {
	t.lines = append(t.lines, strings.LastIndexByte(t.File.Text[:pos], '\n')+1)
}

// enter gives a number to a call, at some depth of calls.
func (t *translation) enter(depth int) string {
	if limit := t.limit(maxCalls, maxOpenCalls); depth > limit {
		t.Refuse("calls are over the limit of %d levels", limit)
	}
	t.instances++
	return strconv.Itoa(t.instances)
}

// Thread reads a call.
func (l *Linked) Thread(c *Call) *Thread { return l.thread(c, false) }

func (l *Linked) thread(c *Call, meetsFresh bool) *Thread {
	if l.Refusal != nil {
		return &Thread{Err: l.Refusal}
	}
	if !l.Has(c.Function) {
		return &Thread{Err: &textfile.Error{File: l.File.Name, Msg: "it has no function " + c.Function}}
	}
	out := &Thread{call: c}
	needs := new(asm.Needs)
	for reading := 0; needs != nil && reading < maxReadings; reading++ {
		t := &translation{Routine: asm.NewRoutine(l.isa, l.File, l.cellsOf(c), l.Features, *needs), Linked: l}
		t.MeetsFresh = t.MeetsFresh || meetsFresh
		out.Code, out.Err = t.whole(c)
		slices.Sort(t.lines)
		out.Lines = slices.Compact(t.lines)
		out.CallsHelpers, out.allocates = t.callsHelpers, t.Allocates
		needs = t.Again
	}
	return out
}

func (t *translation) whole(c *Call) (code []lang.Stmt, err error) {
	defer textfile.Catch(&err)
	var arguments []*lang.Expr
	for _, e := range c.Arguments {
		arguments = append(arguments, lang.Int(t.valueOf(e, 8)))
	}
	result := t.translate(t, c.Function, arguments)
	t.Label(returned)
	if v := c.Returns; v.Name != "" {
		t.Access(lang.Stmt{Op: lang.Store, Mode: lang.NA, Value: lang.Reg(result)}, lang.Int(t.declared(resultSymbol)), v.Bytes)
	}
	if t.image != nil {
		t.StartThreadStorage(t.image)
	}
	return t.Lower(), nil
}

// Program joins threads that were read.
func (l *Linked) Program(threads []*Thread) *lang.Program {
	p := &lang.Program{Init: l.init}
	if l.Machine != nil {
		p.Arch = l.Machine.Name
	}
	someAllocates := slices.ContainsFunc(threads, func(t *Thread) bool { return t.allocates })
	for _, t := range threads {
		if someAllocates && !t.allocates && t.call != nil {
			if again := l.thread(t.call, true); again.Err == nil {
				t = again
			}
		}
		p.Threads = append(p.Threads, t.Code)
	}
	if program.InBytes(p) {
		p.Objects = l.objects()
	}
	return p
}

var opcodePattern = textfile.Pattern(`^(?:lock[ \t;]+)?[\w.]{1,32}`)

// Opcode names the instruction at which a thread was refused.
func Opcode(err error) string {
	fault, ok := errors.AsType[*textfile.Error](err)
	if !ok || fault.Line == 0 {
		return "no such function"
	}
	line := []rune(fault.Text)
	word := opcodePattern().FindString(string(line[min(fault.Column-1, len(line)):]))
	if word == "" {
		return "?"
	}
	return strings.Join(strings.Fields(word), " ")
}
