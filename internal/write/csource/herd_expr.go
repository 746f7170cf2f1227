package csource

import (
	"fmt"
	"math"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// expr does without the operators that herd7 lacks.
func (w *herdThread) expr(e *lang.Expr) string {
	truth := func(e *lang.Expr) *lang.Expr { return lang.Binary(lang.Ne, e, lang.Int(0)) }
	switch e.Op {
	case lang.Const:
		if e.Value == math.MinInt64 { // whose magnitude would be unsigned
			return fmt.Sprintf("(0 - %d - 1)", math.MaxInt64)
		}
		if e.Value < 0 {
			return fmt.Sprintf("(0 - %d)", -e.Value)
		}
		return e.String()
	case lang.Var:
		return e.Name.ID
	case lang.AddrOf:
		return w.pointer(e.Name.ID)
	case lang.Neg:
		e = lang.Binary(lang.Sub, lang.Int(0), e.X)
	case lang.Not:
		e = lang.Binary(lang.Eq, e.X, lang.Int(0))
	case lang.And:
		e = lang.Binary(lang.BitAnd, truth(e.X), truth(e.Y))
	case lang.Or:
		e = lang.Binary(lang.BitOr, truth(e.X), truth(e.Y))
	case lang.Mod:
		e = lang.Binary(lang.Sub, e.X, lang.Binary(lang.Mul, lang.Binary(lang.Div, e.X, e.Y), e.Y))
	case lang.Div:
		if e.Y.Op != lang.Const || e.Y.Value == 0 || e.Y.Value == -1 {
			return w.quotient(w.expr(e.X), w.expr(e.Y))
		}
	case lang.Shl, lang.Shr:
		if e.Op == lang.Shl && e.Y.Op == lang.Const {
			e = lang.Binary(lang.Mul, e.X, lang.Int(lang.Shl.Apply(1, e.Y.Value)))
		} else if e.Y.Op != lang.Const || uint64(e.Y.Value) > 31 {
			return fmt.Sprintf("((int64_t)%s %s (%s & 63))", w.expr(e.X), e.Op, w.expr(e.Y))
		}
	}
	if program.IsConstant(e) && e.X.Op != lang.AddrOf && e.Y.Op != lang.AddrOf { // C would compute it in int
		return w.expr(lang.Int(e.Eval(nil)))
	}
	text := "(" + w.expr(e.X) + " " + e.Op.String() + " " + w.expr(e.Y) + ")"
	return limited(text)
}

// quotient divides as a .fp file does, without dividing by 0 or by -1.
func (w *herdThread) quotient(x, y string) string {
	return limited(fmt.Sprintf("((%[1]s / (%[2]s + (%[2]s == 0) + 2 * (%[2]s == 0 - 1))) * ((%[2]s != 0) - 2 * (%[2]s == 0 - 1)))", x, y))
}

func limited(text string) string {
	if len(text) > textfile.MaxSize {
		panic(textfile.Usagef("as a litmus test, the program is over the limit of 1 MiB"))
	}
	return text
}
