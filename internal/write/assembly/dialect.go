package assembly

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"

	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A dialect is how an instruction set spells things. In its formats, the result comes first.
type dialect struct {
	registers []string
	// zero is the register that is always 0, if there is one.
	zero                 string
	constant, move, jump string
	// scale multiplies by the size of a cell.
	scale     map[int]string
	operators map[lang.Operator]string
	// addSmall takes a number from 0 to 2047.
	addSmall string
	// longCounts says that a shift uses more than six bits of its count.
	longCounts bool
	// prefersWords says that herd7's exclusives have only 32 bits, so that size is used if it will do.
	prefersWords bool
	// highByteFirst says that it is so to herd7.
	highByteFirst bool
	// insert, if set, puts 16 bits at a place in a register. constant then takes no more than that.
	insert string
	// direct says that an access names its location, so no register need hold an address.
	direct bool
	// evaluate, if set, puts a value in a register, for a machine whose instructions have two operands.
	evaluate func(w *writer, e *lang.Expr, to string)
	// reserved lists the words that herd7 does not take for the name of a location.
	reserved []string
	// beyond lists the mnemonics that herd7 lacks.
	beyond []string
	// branch jumps if a comparison holds.
	branch func(w *writer, op lang.Operator, a, b *lang.Expr, label string)
	access func(w *writer, s *lang.Stmt, address string)
	fence  func(s *lang.Stmt) string
	// choose, if set, picks one of two registers by a condition.
	choose func(w *writer, cond *lang.Expr, to, yes, no string)
}

// dialects has that of each machine, and x86-64's for nil. Each is added by its own file.
var dialects = map[*arch.Machine]*dialect{}

func describe(m *arch.Machine, d *dialect) *dialect {
	dialects[m] = d
	return d
}

// Reserved reports whether a location cannot have a name, in a litmus test for a machine.
func Reserved(m *arch.Machine, name string) bool {
	_, _, isRegister := asm.Of(m).Register(name)
	return isRegister || slices.Contains(dialects[m].reserved, strings.ToLower(name))
}

func registersFrom(prefix string, first, last int) (names []string) {
	for n := first; n <= last; n++ {
		names = append(names, prefix+strconv.Itoa(n))
	}
	return names
}

func numberOf(register string) int {
	n, _ := strconv.Atoi(register[1:])
	return n
}

var comparisonNames = map[lang.Operator]string{lang.Eq: "eq", lang.Ne: "ne", lang.Lt: "lt", lang.Ge: "ge", lang.Gt: "gt", lang.Le: "le"}

// nameOf is the key under which a table has the operation of s.
func nameOf(table map[string]lang.Stmt, s *lang.Stmt) string {
	for name, like := range table {
		if like.Op == s.Op && (like.Width > 0) == (s.Op.Chooses() && s.Width > 0) && like.Exclusive == s.Exclusive {
			return name
		}
	}
	return ""
}

func keyOf(table map[string]lang.Mode, mode lang.Mode) string {
	for name, m := range table {
		if m == mode {
			return name
		}
	}
	return ""
}
