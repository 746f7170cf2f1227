package asm

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// An open routine is read without its caller. It knows no shared variable: each access that is
// not to its stack or to a constant has an address and a size, and the caller says what lies there.

// Open makes a routine one. work is what the readings before it have taken, and is added to.
func (r *Routine) Open(work *int) { r.open, r.work = true, work }

// maxWork bounds the registers whose values are carried from one block to the next. It takes a few seconds.
const maxWork = 12_000_000

func (r *Routine) spend(work int) {
	*r.work += work
	if *r.work > maxWork {
		r.Refuse("it has too many branches and variables, with its calls written out")
	}
}

// Forget says that the registers with a prefix will be set before they are read again.
func (r *Routine) Forget(prefix string) {
	r.t.emit(step{expand: func(at *resolver) {
		maps.DeleteFunc(at.values, func(reg string, _ value) bool { return strings.HasPrefix(reg, prefix) })
	}})
}

// Given says that the caller has set a register, to nothing that is known.
func (r *Routine) Given(reg string) *lang.Expr {
	r.t.start[reg] = value{inexact: true}
	return lang.Reg(reg)
}

// Keep makes a register one of the results.
func (r *Routine) Keep(reg string) { r.kept = append(r.kept, reg) }

// JunkIn gives what a register holds before it is set.
func (r *Routine) JunkIn(reg string) *lang.Expr {
	if !r.open {
		return lang.Int(Junk)
	}
	return r.Given(program.JunkPrefix + reg)
}

// Clobber gives a register a value on which the code may not rely.
func (r *Routine) Clobber(reg string) { r.Assign(reg, r.JunkIn(reg)) }

// Call adds that of a function which is not known. Each word has an argument, a register for a
// result, or both.
func (r *Routine) Call(name string, words []lang.Word) {
	call := step{Stmt: program.Call(name, words)}
	call.expand = func(at *resolver) {
		s := call.Stmt
		operand := func(e *lang.Expr) *lang.Expr {
			if e != nil {
				_, e = at.eval(e)
			}
			return e
		}
		s.Value = operand(s.Value)
		s.MapRest(func(w *lang.Word) { w.Value = operand(w.Value) })
		at.put(s)
		at.forget(call)
	}
	r.t.emit(call)
}

func (r *resolver) accessOpen(s step, v value, address *lang.Expr) {
	if v.symbol == "" && v.fixed() && s.Op == lang.Load && !s.Exclusive && !s.Volatile && r.isConstant(v.offset, s.bytes()) {
		r.accessAt(s, v.offset, nil)
		return
	}
	r.accessSized(s, "", address, 0)
}

// mayBeShared reports whether some bytes may all belong to one shared variable.
func (r *resolver) mayBeShared(at int64, size int) bool {
	return r.isInOne(at, size) || r.linked.open && !r.isConstant(at, size)
}

func (r *resolver) isConstant(at int64, size int) bool {
	cells := r.overlapping(at, size)
	return len(cells) > 0 && cells[0].Address <= at && at+int64(size) <= cells[len(cells)-1].end()
}

// unreadableAt is unreadable, for an address so many bytes up the stack.
func unreadableAt(offset int64) *lang.Expr {
	return lang.Reg(unreadable + strconv.FormatInt(offset, 10))
}

// checkReadable gives up on a routine that needs an address on a stack of registers.
func (t *Thread) checkReadable() {
	escaped := map[int64]bool{}
	for _, b := range t.blocks {
		code := append(slices.Clip(b.code), lang.Stmt{Value: b.test, Pos: int32(b.pos)})
		lang.Walk(code, func(s *lang.Stmt) {
			s.Leaves(func(e *lang.Expr) {
				if digits, is := strings.CutPrefix(e.Name.ID, unreadable); is {
					offset, _ := strconv.ParseInt(digits, 10, 64) // unreadableAt wrote it
					escaped[offset], t.pos = true, int(s.Pos)
				}
			})
		})
	}
	if len(escaped) > 0 {
		t.escapes(slices.Sorted(maps.Keys(escaped))...)
	}
}

// Inline adds some instructions of x86-64 to a routine that is not assembly.
func (r *Routine) Inline(emit func()) {
	unit := r.t.unit
	isa, decoder := unit.ISA, r.t.decoder
	defer func() { unit.ISA, r.t.decoder = isa, decoder }()
	r.Assign(X86_64.stack, r.Stack(redZone))
	unit.ISA, r.t.decoder = X86_64, X86_64.decoder(r.t)
	clear(r.t.flags)
	emit()
}

// redZone is where the stack pointer of inline assembly points, which is below all that a function keeps.
const redZone = -1 << 40

// Condition gives one of x86's, such as "nz", as the flags now have it.
func (r *Routine) Condition(name string) *lang.Expr {
	c, known := x86Conditions[name]
	if !known {
		r.Refuse("the condition %.20s is not supported", name)
	}
	return r.t.holds(c)
}

// RefuseIfReached ends a way through the routine. If it can be taken, the routine cannot be read.
func (r *Routine) RefuseIfReached(err error) {
	r.t.emit(step{expand: func(at *resolver) {
		if !at.surveying {
			panic(err)
		}
	}})
	r.t.jump(nil, Return)
}

// taken lists the blocks that may follow one. In an open routine a branch on a constant goes one way,
// since code that is not optimised has an arm for each memory order.
func (r *resolver) taken(b *block) []int {
	if b.cond == nil || r.linked == nil || !r.linked.open {
		return r.successors(b)
	}
	switch cond, _ := r.eval(b.cond); {
	case cond.symbol != "" || !cond.fixed():
		return r.successors(b)
	case cond.offset != 0:
		return []int{b.taken}
	}
	return []int{b.next}
}

// Undef is the register that has the value of LLVM's undef.
const Undef = "_undef"
