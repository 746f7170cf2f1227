// Package csource writes a program as C, with a function for each thread. It has three readers:
//
//   - a compiler under test gets a Unit. That includes no header, so a cross compiler needs no
//     library. One program has many spellings, all with its meaning;
//   - a Harness gets the same builtins, on memory of its own;
//   - Herd has the part of <stdatomic.h> that herd7 reads.
package csource

import (
	"iter"
	"math"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Spelling says how the variables of a program are declared. The zero value is the
// plainest. How each statement is written is in its Style.
type Spelling struct {
	Storage  Storage `json:"storage"`
	Width    Width   `json:"width"`
	Volatile bool    `json:"volatile,omitempty"`
	// Arguments has a helper reach variables through its parameters.
	Arguments bool `json:"arguments,omitempty"`
}

// A Storage says how much the compiler knows of the variables.
type Storage uint8

// A location that the program's observe line names is never static, since a compiler
// need not keep the final value of one that is.
const (
	Extern      Storage = iota
	Defined             // in the same file, so that their places are known
	PlainStatic         // static if it has a plain access, and otherwise defined
	Static
	Storages // the number of them
)

// A Width gives the types of variables. Only Wide can hold any value; see Fits.
type Width uint8

// The widths.
const (
	Narrow Width = iota // int
	Wide                // unsigned long, in which arithmetic wraps as a program's does
	Mixed               // some of each
	Widths              // the number of them
)

// The bits of a statement's Style.
const (
	// InHelper puts a run of statements in a function that is not inlined.
	InHelper = 1 << iota
	// Terse prefers ?: to if, a do loop to a while, and the builtins that give a new value
	// or a truth value.
	Terse
	// Legacy prefers a __sync builtin, where one is at least as strong.
	Legacy
	// Unobserved keeps the register that a statement sets from being a result, unless the
	// program has an observe line. It is the one bit that changes what is compared.
	Unobserved
)

// Fits reports whether every number that p computes fits in its variables.
func (s Spelling) Fits(p *lang.Program) bool {
	if s.Width == Wide {
		return true
	}
	bound, _ := program.Magnitude(p)
	return bound <= math.MaxInt32
}

// Spellings yields every way to write p with at most one helper, the plainest first.
func Spellings(p *lang.Program) iter.Seq2[*lang.Program, Spelling] {
	p = program.Thawed(p)
	return func(yield func(*lang.Program, Spelling) bool) {
		for outlined, hasHelper := range outlinings(p) {
			for _, style := range []int16{0, Terse, Legacy} {
				styled := outlined.Clone()
				styled.Walk(func(_ int, s *lang.Stmt) { s.Style |= style })
				for s := range declarations(hasHelper) {
					if s.Fits(p) && !yield(styled, s) {
						return
					}
				}
			}
		}
	}
}

func declarations(hasHelper bool) iter.Seq[Spelling] {
	return func(yield func(Spelling) bool) {
		for flags := range 4 {
			for width := range Widths {
				for storage := range Storages {
					s := Spelling{Storage: storage, Width: width, Arguments: flags&1 != 0, Volatile: flags&2 != 0}
					if (hasHelper || !s.Arguments) && !yield(s) {
						return
					}
				}
			}
		}
	}
}

// outlinings yields p as it is, and then with each run of statements in a helper.
func outlinings(p *lang.Program) iter.Seq2[*lang.Program, bool] {
	return func(yield func(*lang.Program, bool) bool) {
		q := p.Clone()
		q.Walk(func(_ int, s *lang.Stmt) { s.Style = 0 })
		if !yield(q.Clone(), false) {
			return
		}
		blocks := slices.Clone(q.Threads)
		q.Walk(func(_ int, s *lang.Stmt) { blocks = append(blocks, s.Body, s.Else) })
		for _, block := range blocks {
			for from := range block {
				for to := from; to < len(block); to++ {
					block[to].Style = InHelper
					if !yield(q.Clone(), true) {
						return
					}
				}
				for i := range block {
					block[i].Style = 0
				}
			}
		}
	}
}

// Styles lists those of p's statements, outermost first.
func Styles(p *lang.Program) (styles []int16) {
	p.Walk(func(_ int, s *lang.Stmt) { styles = append(styles, s.Style) })
	return styles
}

// Styled returns a copy of p with the styles that Styles gave.
func Styled(p *lang.Program, styles []int16) *lang.Program {
	q := p.Clone()
	q.Walk(func(_ int, s *lang.Stmt) {
		if len(styles) > 0 {
			s.Style, styles = styles[0], styles[1:]
		}
	})
	return q
}
