package cat

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// In a program in bytes, an access is cut into pieces wherever another access starts or ends. Each
// piece is an event, and each piece of memory a location. As in herd, si and sm join the pieces of
// one access, and a model that uses either is taken at its word.
//
// Any other model says nothing of pieces, and is given two readings:
//
//   - The loose one applies its axioms to the pieces, and adds only that an access does not tear.
//   - The strict one also has rf, co and fr relate whole accesses, as if each were one event.
//
// The engine answers where the two agree.

func (c *compiler) onlyIfMixed(b Base) ID {
	if !c.Mixed {
		return empty(b < PO)
	}
	return c.Input(b)
}

var piecesName = textfile.Pattern(`\b(si|sm)\b`)

// overlapping has loc relate any two accesses that share a byte, for a model of C that knows no
// pieces. There "the same location" is said of accesses. po-loc stays with the bytes.
func (c *compiler) overlapping(s *scope, text string) *scope {
	if !c.Mixed || c.Machine != nil || piecesName().MatchString(text) {
		return s
	}
	return c.extend(s, &thunk{name: "loc", value: value{node: c.Input(Overlap)}}, true)
}

// MisfitCheck names the check that no two atomics overlap in part.
const MisfitCheck = "mixed-size-atomics"

const tearCheck = "single-copy-atomicity"

// finishMixed gives a model that knows no pieces its loose reading. For C it adds that
// overlapping atomics of different sizes are undefined.
func (m *Model) finishMixed() {
	if !m.Mixed {
		return
	}
	m.SpeaksOfSizes, m.HasUN = m.Uses(Whole), m.Uses(UN)
	if !m.SpeaksOfSizes {
		whole := func(r ID) ID { return m.Apply(Seq, r, m.Input(Whole)) }
		later := m.Any(m.Input(CO), m.FR())
		torn := m.Apply(Seq, whole(m.Any(m.Input(RF), m.Input(CO))), whole(later))
		m.Axioms = append(m.Axioms, Check{Name: tearCheck, Test: Irreflexive, Node: torn})
	}
	if m.Machine == nil && len(m.Races) > 0 {
		in := m.Input
		atomic := m.Any(in(UN), in(RLX), in(ACQ), in(REL), in(ACQREL), in(SC))
		misfits := m.Apply(Inter, in(Misfit), m.Apply(Product, atomic, atomic))
		m.Races = append(m.Races, Check{Name: MisfitCheck, Test: IsEmpty, Node: misfits})
	}
}

// Tighten turns the loose reading into the strict one.
func (m *Model) Tighten() {
	whole := m.Input(Whole)
	if len(m.Races) > 0 { // two plain accesses that tell the readings apart are a race in both
		whole = m.Apply(Diff, whole, m.Apply(Product, m.Input(NA), m.Input(NA)))
	}
	si := m.Any(m.identity(), whole)
	closed := func(r ID) ID { return m.Apply(Seq, si, m.Apply(Seq, r, si)) }
	b := bounder{m.Graph, func(base Base, upper bool) ID {
		if upper && base >= RF {
			return closed(m.Input(base))
		}
		return m.Input(base)
	}, map[boundKey]ID{}, false}
	for id, n := range slices.Clone(m.Nodes) {
		if n.Free == 0 && m.FromRead(n) {
			b.done[boundKey{ID(id), true}] = m.Any(ID(id), closed(m.Apply(Diff, ID(id), m.identity())))
		}
	}
	// A bound copies each recursive definition, and cannot keep an order that is chosen.
	rewrites := len(m.Orders) == 0 && len(m.Groups) <= maxGroups/3
	for i, c := range m.Axioms {
		if rewrites && !c.Negated && c.Name != tearCheck {
			c.Node = b.bound(c.Node, true)
		}
		if c.Test != IsEmpty && !c.Negated {
			c.Node = m.Any(c.Node, m.Apply(Seq, c.Node, whole))
		}
		m.Axioms[i] = c
	}
	for i, c := range m.Races { // an access that synchronises by one piece does so by all
		if rewrites && !c.Negated {
			m.Races[i].Node = b.bound(c.Node, false)
		}
	}
}

// reaches reports whether one of some checks is made from an input.
func (m *Model) reaches(checks []Check, b Base) bool {
	seen := facts[bool]{}
	var reaches func(id ID) bool
	reaches = func(id ID) bool {
		switch n := m.Nodes[id]; n.Op {
		case Empty, Var, Input:
			return n.isInput(b)
		case Fix:
			return slices.ContainsFunc(m.Groups[n.A].Bodies, func(body ID) bool { return seen.of(body, reaches) })
		default:
			return seen.of(n.A, reaches) || seen.of(n.B, reaches)
		}
	}
	return slices.ContainsFunc(checks, func(c Check) bool { return reaches(c.Node) })
}
