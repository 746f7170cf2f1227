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
	// readings has the register into which each access reads.
	readings map[reading]string
}

// Virtual is the instruction set of a routine that is not assembly, and gives its own steps.
var Virtual = &ISA{Name: "virtual", Word: -64, stack: "_sp", decoder: func(*Thread) decoder { return nil }}

// Return is the label that ends a routine.
const Return = "return"

// NewRoutine starts one whose positions are offsets in file.
func NewRoutine(isa *ISA, file *textfile.File, cells []Cell) *Routine {
	u := &Unit{ISA: isa, File: file, Wraps: &program.Wraps{Exact: true}}
	r := &Routine{t: u.NewThread(nil), Cells: cells, readings: map[reading]string{}}
	r.t.linked = r
	r.t.start[isa.stack] = value{symbol: stackBase}
	return r
}

// At gives the position of what follows.
func (r *Routine) At(pos int) { r.t.pos = pos }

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
			from[s.Reg] = from[s.Reg] || s.Op == lang.Load && s.Mode == lang.NA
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
		if reg != t.unit.ISA.stack {
			initial.steps = append(initial.steps, step{Stmt: program.Assign(reg, lang.Int(Junk))})
		}
	}
	results := registerSet{}
	for _, c := range r.Cells {
		if c.Kind == Result {
			results[c.Name] = true
			initial.steps = append(initial.steps, step{Stmt: program.Assign(c.register(), lang.Int(0))})
			t.assign(c.Name, lang.Reg(c.register()))
		}
	}
	t.link()
	t.propagate()
	t.resolve()
	t.dropDead(results)
	t.forward()
	t.dropDead(results)
	t.checkReadable()
	t.rotate()
	return t.structure()
}

// checkReadable refuses a routine that needs a value which we do not keep.
func (t *Thread) checkReadable() {
	for _, b := range t.blocks {
		code := append(slices.Clip(b.code), lang.Stmt{Value: b.test, Pos: int32(b.pos)})
		lang.Walk(code, func(s *lang.Stmt) {
			if program.Uses(s, unreadable.Name.ID) {
				t.pos = int(s.Pos)
				t.refuse("this needs an address on the stack as a number, or bytes there that no one store wrote")
			}
		})
	}
}
