package mutate

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// An Edit replaces one piece of a file.
type Edit struct {
	span
	text string
	// Clause names the definition or the axiom, and What says the edit in words.
	Clause, What string
	// Size counts the names and the operators that it adds or takes away.
	Size int
}

func (e Edit) String() string { return e.Clause + ": " + e.What }

// Apply gives the file with an edit.
func (m *Model) Apply(e Edit) string { return m.Text[:e.from] + e.text + m.Text[e.to:] }

var tokens = textfile.Pattern(`[\w.-]+|\^-1|[|;\\&*?+~]`)

// distance counts the tokens that are not in a longest sequence which two texts share.
func distance(old, text string) int {
	a, b := tokens().FindAllString(old, -1), tokens().FindAllString(text, -1)
	shared := make([]int, len(b)+1)
	for _, x := range a {
		diagonal := 0
		for j, y := range b {
			above := shared[j+1]
			shared[j+1] = max(above, shared[j])
			if x == y {
				shared[j+1] = diagonal + 1
			}
			diagonal = above
		}
	}
	return len(a) + len(b) - 2*shared[len(b)]
}

func (m *Model) edit(c *clause, s span, text, what string) Edit {
	return Edit{span: s, text: text, Clause: c.name, What: what, Size: distance(m.at(s), text)}
}

// replace gives the edit that puts some text in place of a node.
func (m *Model) replace(p place, text string) Edit {
	return m.edit(p.clause, p.span, text, m.spelt(p.span)+" to "+text+m.within(p))
}

// within names the expression that a node is an operand of, unless that is a union.
func (m *Model) within(p place) string {
	if p.parent == nil || p.parent.op == '|' {
		return ""
	}
	return " in " + m.spelt(p.parent.span)
}

// drop takes an operand out, with the operator beside it.
func (m *Model) drop(p place) Edit {
	s := span{p.from, p.parent.parts[1].from}
	if p.index > 0 {
		s = span{p.parent.parts[p.index-1].to, p.to}
	}
	return m.edit(p.clause, s, "", "drop "+m.spelt(p.span)+m.within(p))
}

var externals = map[string]string{"rf": "rfe", "rfe": "rf"}

// Mutations are the slips that a model's author may make: they drop an axiom, an operand of a union or a restriction, or
// confuse rf with rfe.
func (m *Model) Mutations() (list []Edit) {
	for _, p := range m.places() {
		if p.parent == nil && p.clause.isCheck {
			list = append(list, m.edit(p.clause, p.clause.span, "", "drop the axiom"))
		}
		if m.isDroppable(p) {
			list = append(list, m.drop(p))
		}
		if other := externals[m.at(span{p.from, p.core})]; other != "" && !strings.HasSuffix(m.at(p.span), "?") {
			list = append(list, m.replace(p, other+m.at(span{p.core, p.to})))
		}
	}
	return list
}

func (m *Model) isDroppable(p place) bool {
	if p.parent == nil || p.from == p.to {
		return false
	}
	switch first := m.code[p.from]; p.parent.op {
	case '|':
		return true
	case ';':
		return first == '['
	case '\\':
		return p.index > 0
	case '&':
		return p.index > 0 || first <= 'Z' // the names of sets are in capitals
	}
	return false
}
