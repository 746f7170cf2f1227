package asm

import (
	"errors"
	"maps"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Routine is a thread of linked code, as a compiler emits it: every address is a number,
// and calls are written out in place. Its methods panic with a *textfile.Error for what
// cannot be read.
type Routine struct {
	t *Thread
	// Cells is the memory that it may use.
	Cells []Cell
	Needs
	// Again is set when a method panics only because the routine has more Needs than it was given.
	Again *Needs
	// MeetsFresh says that an address which it computes may be that of a fresh object.
	MeetsFresh bool
	// Allocates says that it makes one.
	Allocates bool
	// asked counts the calls of Guess, and deepest is the lowest place on the stack that it computes.
	asked   int
	deepest int64
	// readings has the register into which each access reads.
	readings map[reading]string
	// open says that it is read without its caller, and kept then lists its results.
	open bool
	kept []string
	work *int
}

// Features are what differs between processors, and is not shown by the instructions.
type Features struct {
	// AtomicPairs says that an aligned load or store of two registers is one access.
	AtomicPairs bool
	// VectorBytes is the size of a vector register, if that is not fixed and is known to be over 16.
	VectorBytes int
}

// Needs are what makes a routine slower to judge, so that it is first read without them.
type Needs struct {
	// StackInMemory is for a routine that gives out an address on it, or indexes it.
	StackInMemory bool
	// Escaped has the places on it that are so, for an open routine that can put just those in memory.
	Escaped []int64
	// CopyLoops has the positions of the copies whose length is not known.
	CopyLoops []int
	// Known has the answers to the calls of Guess, by their order.
	Known map[int]int64
}

// frameSize is the room that a stack in memory has, below and above where its pointer starts.
const frameSize, callersFrame = 1 << 14, 1 << 8

// Virtual is the instruction set of a routine that is not assembly, and gives its own steps.
var Virtual = &ISA{Name: "virtual", Word: -64, stack: "_sp", threadPointer: "_tp", decoder: func(*Thread) decoder { return nil }}

// Return is the label that ends a routine.
const Return = "return"

// NewRoutine starts one whose positions are offsets in file.
func NewRoutine(isa *ISA, file *textfile.File, cells []Cell, features Features, needs Needs) *Routine {
	u := &Unit{ISA: isa, Features: features, File: file, Wraps: &program.Wraps{Exact: true}}
	r := &Routine{t: u.NewThread(nil), Cells: cells, Needs: needs, readings: map[reading]string{}}
	r.t.linked = r
	r.t.start[isa.stack] = value{symbol: stackBase}
	if needs.StackInMemory {
		r.Allocate(isa.stack, lang.Int(frameSize+callersFrame))
		r.MoveStack(frameSize)
	}
	return r
}

// At gives the position of what follows.
func (r *Routine) At(pos int) { r.t.pos, r.t.temporaries = pos, 0 }

// Refuse blames that position.
func (r *Routine) Refuse(format string, args ...any) { r.t.refuse(format, args...) }

// Decode adds an instruction, which has no symbol but the label of a jump.
func (r *Routine) Decode(mnemonic, operands string) {
	err := func() (err error) {
		defer textfile.Catch(&err)
		r.t.Scanner = textfile.NewScanner(&textfile.File{Text: operands}, r.t.unit.ISA.Syntax, 0)
		r.t.instruction(mnemonic)
		if r.t.Tok.Kind != textfile.EOF {
			r.t.Expected("the end of the instruction")
		}
		return nil
	}()
	if fault, ok := errors.AsType[*textfile.Error](err); ok {
		r.Refuse("%s", fault.Msg)
	}
}

// Label names the place of what follows.
func (r *Routine) Label(name string) { r.t.label(name) }

// Jump goes to a label if cond holds, or always if it is nil.
func (r *Routine) Jump(cond *lang.Expr, label string) { r.t.jump(cond, label) }

// Trap ends the routine with undefined behaviour.
func (r *Routine) Trap() {
	r.t.assign(lang.Undefined, lang.Int(1))
	r.t.jump(nil, Return)
}

// TrapIf makes an execution undefined if cond holds here. The routine goes on either way.
func (r *Routine) TrapIf(cond *lang.Expr) { r.t.assign(lang.Undefined, cond) }

// Assign sets a register.
func (r *Routine) Assign(reg string, e *lang.Expr) { r.t.assign(reg, e) }

// Access adds s, on so many bytes at an address. What it reads is extended as a signed number.
func (r *Routine) Access(s lang.Stmt, address *lang.Expr, bytes int) {
	r.t.access(s, address, program.Sized(bytes, true))
}

// AccessWords adds s as one access of 16 bytes, or as a vector of elements of any other size. What
// it reads has zeros above it.
func (r *Routine) AccessWords(s lang.Stmt, address *lang.Expr, size int, words []lang.Word) {
	r.t.accessWords(s, address, size, words)
}

// Varies is what Guess gives for something that is no constant.
const Varies = -1

// Guess gives the value that something has on every way here. That is not known until the routine has
// been read, so it is read again if the guess turns out wrong.
func (r *Routine) Guess(e *lang.Expr, guess int64) int64 {
	n := r.asked
	r.asked++
	if answer, known := r.Known[n]; known {
		guess = answer
	}
	r.t.emit(step{expand: func(at *resolver) {
		v, _ := at.eval(e)
		if v.symbol != "" || !v.fixed() {
			v.offset = Varies
		}
		if v.offset != guess && guess != Varies && !at.surveying {
			more := r.Needs
			more.Known = map[int]int64{}
			maps.Copy(more.Known, r.Known)
			more.Known[n] = v.offset
			r.needs(more)
		}
	}})
	return guess
}

// Constant is Guess, for what may not vary.
func (r *Routine) Constant(e *lang.Expr, guess int64, what string) int64 {
	n := r.Guess(e, guess)
	if n == Varies {
		r.Refuse("%s must be a constant", what)
	}
	return n
}

// needs gives up, for the routine to be read again.
func (r *Routine) needs(more Needs) {
	r.Again = &more
	r.Refuse("this cannot be read: what it does hangs on values that do not settle")
}

// Hold puts a value in a register that lasts until the next call of At.
func (r *Routine) Hold(e *lang.Expr) *lang.Expr { return r.t.hold(e) }

// Temporary names such a register.
func (r *Routine) Temporary() string { return r.t.temporary() }

// Fence adds one of C's.
func (r *Routine) Fence(m lang.Mode) { r.t.emit(step{Stmt: lang.Stmt{Op: lang.Fence, Mode: m}}) }

// Choose adds what one of two functions does, with no ctrl edge from the condition.
func (r *Routine) Choose(cond *lang.Expr, yes, no func()) { r.t.choose(cond, yes, no) }

// Stack is the address so many bytes from the stack pointer.
func (r *Routine) Stack(offset int64) *lang.Expr {
	return add(lang.Reg(r.t.unit.ISA.stack), lang.Int(offset))
}

// MoveStack adds to the stack pointer.
func (r *Routine) MoveStack(by int64) { r.t.assign(r.t.unit.ISA.stack, r.Stack(by)) }

// Here returns a function that adds assignments at this point, later on.
func (r *Routine) Here() func(reg string, e *lang.Expr) {
	r.t.begin()
	b := r.t.current()
	r.t.begin()
	return func(reg string, e *lang.Expr) { b.steps = append(b.steps, step{Stmt: program.Assign(reg, e)}) }
}

// FromPlainLoad reports whether the steps so far may give a register something that a plain
// load has read.
func (r *Routine) FromPlainLoad(reg string) bool {
	from := registerSet{}
	var follow func(steps []step)
	follow = func(steps []step) {
		for _, s := range steps {
			for _, w := range s.Words() {
				from[w.Reg] = from[w.Reg] || s.Op == lang.Load && s.Mode == lang.NA
			}
			if s.Op == lang.Assign {
				s.Value.Leaves(func(e *lang.Expr) { from[s.Reg] = from[s.Reg] || e.Op == lang.Var && from[e.Name.ID] })
			}
			follow(s.yes)
			follow(s.no)
		}
	}
	for _, b := range r.t.blocks {
		follow(b.steps)
	}
	return from[reg]
}

// Junk is what a register holds before it is set. It is not 0, so that code which relies
// on such a register does not pass by luck.
const Junk = 0x5a5a

// Lower ends the routine, and gives its statements. Each result cell becomes a register.
func (r *Routine) Lower() []lang.Stmt {
	t := r.t
	t.label(Return)
	initial := t.blocks[0]
	for _, reg := range slices.Sorted(maps.Keys(t.Widest)) {
		if reg != t.unit.ISA.stack && reg != t.unit.ISA.threadPointer {
			initial.steps = append(initial.steps, step{Stmt: program.Assign(reg, r.JunkIn(reg))})
		}
	}
	results := registerSet{}
	for _, reg := range r.kept {
		results[reg] = true
	}
	for _, c := range r.Cells {
		if c.Kind == Result {
			results[c.Name] = true
			initial.steps = append(initial.steps, step{Stmt: program.Assign(c.register(), lang.Int(0))})
			t.assign(c.Name, lang.Reg(c.register()))
		}
	}
	t.link()
	t.propagateFrame()
	t.resolve()
	t.dropDead(results)
	t.forward()
	t.dropDead(results)
	t.checkReadable()
	t.rotate()
	return t.structure()
}
