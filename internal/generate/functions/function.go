// Package functions generates the functions that a compiler is given: a few accesses to real data, with
// something for an optimiser to do. It writes one as C, as LLVM IR or as Rust, and lists its smaller forms.
//
// No function has undefined behaviour of its own. Arithmetic is unsigned, an index is masked, and what is
// allocated is set at once. Whether it races is up to its context.
package functions

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Function gives the sum of what its Add statements compute.
type Function struct {
	Parameters []Type
	Variables  []Variable
	Body       []Stmt
}

// A Type is that of an integer. With Float, the integer is the bits of a float or a double.
type Type struct {
	Bits          int
	Signed, Float bool
}

// Some types.
var (
	boolean = Type{Bits: 1}
	usual   = Type{Bits: 32, Signed: true}
	word    = Type{Bits: 64}
)

// integer is the type of its value.
func (t Type) integer() Type { return Type{Bits: t.Bits, Signed: t.Signed && !t.Float} }

// A Variable is memory that other threads may reach.
type Variable struct {
	Type
	Home Home
	Kind Kind
	// Length is that of an array, and a power of two. Width is that of a bit-field. Either may be 0.
	Length, Width int
	// Aligned says that an array is, to its whole size.
	Volatile, Restrict, Aligned bool
}

func (v Variable) bytes() int { return v.Bits / 8 * max(v.Length, 1) }

// A Home is where a variable lives. The plainest comes first.
type Home uint8

// The members of one struct lie side by side, in the order of the variables.
const (
	Extern   Home = iota
	Global        // defined in the file
	Pointee       // of a parameter
	Member        // of a global struct
	Field         // of a struct to which a parameter points
	Followed      // by a pointer that is read from a global, as rcu_dereference does
	Static        // with functions of the file that get and set it
	Local
	Heap
)

func (h Home) inStruct() bool { return h == Member || h == Field }

// isOwn reports whether the function makes the variable, and must share it.
func (h Home) isOwn() bool { return h >= Local }

// A Kind says how a variable is accessed.
type Kind uint8

// Qualified is C's _Atomic, with its operators. Assembly is inline, for x86.
const (
	Plain Kind = iota
	Atomic
	Qualified
	Assembly
)

// A Stmt has the fields that its Op needs.
type Stmt struct {
	Op Op
	// Variable is a number in the function's list. So is From, for a Copy.
	Variable, From int
	Index          *Expr
	// Order is NA for a plain access. For a fence, that is a barrier to the compiler alone.
	Order, Failure lang.Mode
	Operation      Operation
	// Reg numbers its result from 1. Only later statements of its block, or inside them, can use that.
	Reg             int
	Value, Expected *Expr
	// Count bounds a For. If that has a Value, it runs that many rounds, modulo Count.
	Count int
	// Other gives the new value of an Update, and whether a Compare succeeds. Legacy takes a __sync builtin.
	Weak, Other, Legacy bool
	Body, Else          []Stmt
}

// An Op is a kind of statement.
type Op uint8

// Those up to Wait access one variable.
const (
	Load Op = iota
	Store
	Update
	Compare // and exchange
	Wait    // until a load gives Value
	Copy    // memcpy
	Fill    // memset
	Share   // passes a variable's address to an unknown function, or stores it with some Order
	Fence
	Add // Value to the sum
	Call
	If
	For
	Helper // runs Body in a function that is not inlined
	ops
)

func (op Op) accesses() bool { return op <= Wait }

func (op Op) hasVariable() bool { return op <= Share }

// An Operation is that of an Update. The plainest comes first.
type Operation uint8

// The operations.
const (
	Exchange Operation = iota
	Plus
	Minus
	Or
	And
	Xor
	Nand
	Max
	Min
)

func (o Operation) String() string {
	return [...]string{"exchange", "add", "sub", "or", "and", "xor", "nand", "max", "min"}[o]
}

// walk visits each statement before those inside it.
func walk(block []Stmt, visit func(*Stmt)) {
	for i := range block {
		visit(&block[i])
		walk(block[i].Body, visit)
		walk(block[i].Else, visit)
	}
}

func has(block []Stmt, wanted func(*Stmt) bool) (found bool) {
	walk(block, func(s *Stmt) { found = found || wanted(s) })
	return found
}

func hasOp(block []Stmt, op Op) bool { return has(block, func(s *Stmt) bool { return s.Op == op }) }

// Events counts its statements that access memory, or order it.
func (f *Function) Events() (n int) {
	walk(f.Body, func(s *Stmt) {
		if s.Op <= Fence {
			n++
		}
	})
	return n
}

func (s *Stmt) expressions() []**Expr { return []**Expr{&s.Index, &s.Value, &s.Expected} }

// clone shares the expressions, which are never changed in place.
func (f *Function) clone() *Function {
	return &Function{slices.Clone(f.Parameters), slices.Clone(f.Variables), cloneBlock(f.Body)}
}

func cloneBlock(block []Stmt) []Stmt {
	block = slices.Clone(block)
	for i := range block {
		block[i].Body, block[i].Else = cloneBlock(block[i].Body), cloneBlock(block[i].Else)
	}
	return block
}

// blocks lists them all, so that they can be changed.
func (f *Function) blocks() []*[]Stmt {
	list := []*[]Stmt{&f.Body}
	walk(f.Body, func(s *Stmt) {
		if s.Op >= If {
			list = append(list, &s.Body)
		}
		if s.Else != nil {
			list = append(list, &s.Else)
		}
	})
	return list
}

// resultOf gives the type of a statement's register.
func (f *Function) resultOf(s *Stmt) Type {
	switch {
	case s.Op == Call:
		return word
	case s.Op == Compare && s.Other:
		return usual
	}
	return f.Variables[s.Variable].integer()
}
