// Package lang is the language of small concurrent programs that Fencepost
// judges: its syntax tree, and the parser and printer of .fp files.
package lang

import (
	"cmp"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// An Error is a fault in an input file, with its position.
type Error = textfile.Error

// A Program is a set of threads that share memory.
type Program struct {
	// Arch is aarch64, riscv or power for a program in that machine's instructions, and
	// empty for one in C and x86.
	Arch    string
	Objects []Object
	Init    []Binding
	Threads [][]Stmt
	// Observe lists the names that make up a state. If nil, all do.
	Observe []Name
	Expect  []Expectation
	// File is the text that positions point into, if the program was parsed.
	File *textfile.File
}

// A Binding gives a location its initial value: a Const or an AddrOf.
type Binding struct {
	Loc   string
	Value *Expr
}

// A Stmt is one statement. Which fields it uses depends on Op.
type Stmt struct {
	Op   Op
	Mode Mode
	// FailMode is the mode of a compare-and-swap that fails, if not Mode.
	FailMode Mode
	// Width is the type to which a fetch operation wraps the value that it writes. One
	// that Chooses also compares in it, and has 64 to compare whole values as unsigned.
	Width Width
	// Tag is a number by which a caller can follow a statement. A transformation copies it to
	// the statements that this one becomes.
	Tag int16
	// Style says how the statement is written as C for a compiler. 0 is the plainest way.
	Style int16
	// Planted marks the statement at which a generator means a law to apply.
	Planted bool
	// Inner marks an If that is a choice inside one instruction, so that no ctrl
	// edge starts at its condition. It is spelt "when". It also marks a While that
	// stands for a jump backwards, so that the bound on loops does not count its first
	// round. Its condition is 1, and it is spelt "loop".
	Inner bool
	// Exclusive marks a machine's Load that reserves its location, or its Store that
	// needs the reservation. Such a store sets Reg to 0 if it writes, and to 1 if not.
	Exclusive bool
	// Volatile marks an access that a compiler must keep, at its size and in order with the
	// others that are. It does not synchronise.
	Volatile bool
	// Pos is a byte offset in the program's File.
	Pos int32
	// Kind is the name or the tag of a statement of mode Named or SRCU, or the variable of an AnyRun.
	Kind string
	// Reg receives the value read or assigned. If empty, the value is unused.
	Reg string
	// Loc is the location accessed. If empty, Addr computes its address.
	Loc  string
	Addr *Expr
	// Span, if set, says which bytes are accessed. Otherwise it is one whole cell.
	Span *Span
	// Value is what is stored, combined or assigned, or the condition.
	Value *Expr
	// Expected is what a compare-and-swap compares with. A FetchAdd of Linux that has one writes nothing if it reads that.
	Expected *Expr
	// Body holds what an If, While, Unordered or Block contains.
	Body, Else []Stmt
}

// A Claim is the kind of an expectation.
type Claim uint8

// The claims that a file can make about its program.
const (
	Allow  Claim = iota // some final state satisfies Cond
	Forbid              // none does
	Racy                // the program is undefined
)

// An Expectation makes a file a test.
type Expectation struct {
	Claim Claim
	Cond  *Expr
	// Under, if set, names the only model to which the expectation applies.
	Under string
	// UnderPos is the offset of that name in the program's File.
	UnderPos int32
}

// Walk calls visit on each statement of block, outermost first.
func Walk(block []Stmt, visit func(*Stmt)) {
	for i := range block {
		s := &block[i]
		visit(s)
		if s.Op.Compound() {
			Walk(s.Body, visit)
			Walk(s.Else, visit)
		}
	}
}

// Walk calls visit on each statement of each thread.
func (p *Program) Walk(visit func(thread int, s *Stmt)) {
	for t, block := range p.Threads {
		Walk(block, func(s *Stmt) { visit(t, s) })
	}
}

// Events counts the memory statements.
func (p *Program) Events() int {
	n := 0
	p.Walk(func(_ int, s *Stmt) {
		if s.Op.Memory() {
			n++
		}
	})
	return n
}

// Clone returns a copy whose statements and lists can be changed.
func (p *Program) Clone() *Program {
	q := &Program{
		Arch:    p.Arch,
		Objects: slices.Clone(p.Objects),
		Init:    slices.Clone(p.Init),
		Threads: make([][]Stmt, len(p.Threads)),
		Observe: slices.Clone(p.Observe),
		Expect:  slices.Clone(p.Expect),
		File:    p.File,
	}
	for t, block := range p.Threads {
		q.Threads[t] = CloneBlock(block)
	}
	return q
}

// CloneBlock returns a copy of block whose statements can be changed.
func CloneBlock(block []Stmt) []Stmt {
	block = slices.Clone(block)
	for i := range block {
		if s := &block[i]; s.Op.Compound() {
			s.Body, s.Else = CloneBlock(s.Body), CloneBlock(s.Else)
		}
	}
	return block
}

// Equal reports whether s and t are the same but for positions and tags.
func (s Stmt) Equal(t Stmt) bool {
	return s.Op == t.Op && s.Mode == t.Mode && s.FailMode == t.FailMode && s.Reg == t.Reg && s.Loc == t.Loc &&
		s.Width == t.Width && s.Inner == t.Inner && s.Exclusive == t.Exclusive && s.Kind == t.Kind &&
		s.Volatile == t.Volatile && s.Span.equal(t.Span) &&
		s.Addr.Equal(t.Addr) && s.Value.Equal(t.Value) && s.Expected.Equal(t.Expected) &&
		slices.EqualFunc(s.Body, t.Body, Stmt.Equal) && slices.EqualFunc(s.Else, t.Else, Stmt.Equal)
}

// Leaves calls visit on the leaves of the statement's own expressions.
func (s *Stmt) Leaves(visit func(*Expr)) {
	s.Addr.Leaves(visit)
	s.Expected.Leaves(visit)
	s.Value.Leaves(visit)
	for _, w := range s.Rest() {
		w.Expected.Leaves(visit)
		w.Value.Leaves(visit)
	}
}

// MapLeaves replaces each leaf of the statement's own expressions by f of it.
func (s *Stmt) MapLeaves(f func(*Expr) *Expr) {
	s.Addr = s.Addr.Map(f)
	s.Expected = s.Expected.Map(f)
	s.Value = s.Value.Map(f)
	s.MapRest(func(w *Word) { w.Expected, w.Value = w.Expected.Map(f), w.Value.Map(f) })
}

// Valid reports whether a memory statement's modes make it an instruction of C or x86.
func (s *Stmt) Valid() bool {
	if s.FailMode != NoMode && (!s.Op.Compares() || !s.Op.Takes(s.FailMode) || s.FailMode.Asm() != s.Mode.Asm()) {
		return false
	}
	if s.Span != nil && !s.takesSpan() {
		return false
	}
	return !s.Op.Memory() || s.Op.Takes(s.Mode) && (s.Mode == Named) == (s.Kind != "")
}

// Escape returns a break or a continue in block whose loop is not in block, or nil.
func Escape(block []Stmt) *Stmt {
	for i := range block {
		switch s := &block[i]; {
		case s.Op == Break, s.Op == Continue:
			return s
		case s.Op.Compound() && s.Op != While:
			if jump := cmp.Or(Escape(s.Body), Escape(s.Else)); jump != nil {
				return jump
			}
		}
	}
	return nil
}

// Clash returns a register that one of the statements sets and another sets or
// uses, or "". Statements may be unordered only if there is none.
func Clash(branches []Stmt) string {
	setBy, clash := map[string]int{}, ""
	sets := func(branch int, reg string) {
		switch other, ok := setBy[reg]; {
		case reg == "", reg == Undefined: // each assignment to that counts by itself
		case ok && other != branch:
			clash = reg
		default:
			setBy[reg] = branch
		}
	}
	for i := range branches {
		Walk(branches[i:i+1], func(s *Stmt) {
			sets(i, s.Reg)
			for _, w := range s.Rest() {
				sets(i, w.Reg)
			}
		})
	}
	for i := range branches {
		Walk(branches[i:i+1], func(s *Stmt) {
			s.Leaves(func(e *Expr) {
				if j, ok := setBy[e.Name.ID]; ok && j != i && e.Op == Var {
					clash = e.Name.ID
				}
			})
		})
	}
	return clash
}
