package plant

import (
	"slices"
	"strconv"

	"github.com/fencepost-fuzz/fencepost/internal/law/apply"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A generator accesses whole cells. Around a rule with sizes, that would show little: it is
// an access to the bytes beside, or to some of the same, that sees a store widened or torn.

// A Resizer gives the other accesses of a program the sizes of some rules.
type Resizer struct {
	// spans has those of the rules, nil for a whole cell, and then each piece between two of their ends.
	spans []*lang.Span
	// unordered says that some rule has that mode.
	unordered bool
}

// NewResizer finds the sizes.
func NewResizer(set apply.Set) (z Resizer) {
	var ends []int
	for _, r := range set {
		lang.Walk(slices.Concat(r.Left, r.Right), func(s *lang.Stmt) {
			z.unordered = z.unordered || s.Mode == lang.UN
			if s.Loc == "" {
				return
			}
			z.spans = append(z.spans, s.Span)
			span := spanOf(s)
			for offset := 0; offset <= span.Bytes(); offset += span.Size {
				ends = append(ends, span.Offset+offset)
			}
		})
	}
	slices.Sort(ends)
	ends = slices.Compact(ends)
	for i := 1; i < len(ends) && len(ends) > 2; i++ {
		size := 8
		for size > ends[i]-ends[i-1] || ends[i-1]%size != 0 {
			size /= 2
		}
		z.spans = append(z.spans, &lang.Span{Offset: ends[i-1], Size: size})
	}
	return z
}

func spanOf(s *lang.Stmt) *lang.Span {
	if s.Span == nil {
		return &lang.Span{Size: 8}
	}
	return s.Span
}

// everyByte makes a small number show in each byte, so that a torn store does.
const everyByte = 0x0101010101010101

// Resize changes the accesses to the planted locations. Those to one location often all agree, since
// atomics of C that do not are undefined.
func (z Resizer) Resize(p *lang.Program, intn func(int) int) {
	usual := map[string]*lang.Span{}
	p.Walk(func(_ int, s *lang.Stmt) {
		if _, seen := usual[s.Loc]; s.Loc != "" && (s.Span != nil || s.Planted) && (!seen || intn(2) == 0) {
			usual[s.Loc] = s.Span
		}
	})
	strays, spreads := intn(3), intn(2) == 0
	registers := 0
	p.Walk(func(_ int, s *lang.Stmt) {
		span, planted := usual[s.Loc]
		if !planted {
			return
		}
		if s.Span == nil && !s.Planted {
			if intn(2) < strays {
				span = z.spans[intn(len(z.spans))]
			}
			z.resize(s, span, &registers)
			if z.unordered && !s.Op.RMW() && s.Mode.AtMost(lang.Rlx) && intn(2) == 0 {
				s.Mode = lang.UN
			}
		}
		if spreads && (s.Op == lang.Store || s.Op == lang.Xchg) {
			s.Value = spread(s.Value)
			s.MapRest(func(w *lang.Word) { w.Value = spread(w.Value) })
		}
	})
}

func spread(e *lang.Expr) *lang.Expr {
	if e.Op != lang.Const || e.Value < 0 || e.Value > 0x7f {
		return e
	}
	return lang.Int(e.Value * everyByte)
}

// resize gives s a span, if it can have that one. Each later word has the operands of the first.
func (Resizer) resize(s *lang.Stmt, like *lang.Span, registers *int) {
	if like == nil {
		return
	}
	changed := *s
	changed.Span = like
	changed.MapRest(func(w *lang.Word) {
		*w = lang.Word{Value: s.Value, Expected: s.Expected}
		if s.Reg != "" {
			*registers++
			w.Reg = "q" + strconv.Itoa(*registers)
		}
	})
	if changed.Valid() {
		*s = changed
	}
}
