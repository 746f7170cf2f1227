package mutate

import (
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// Borrowings put in place of a clause the one of its name in another model.
func (m *Model) Borrowings(others []*Model) (list []Edit) {
	for i := range m.clauses {
		c := &m.clauses[i]
		taken := map[string]bool{m.spelt(c.body.span): true}
		for _, other := range others {
			for _, theirs := range other.clauses {
				if text := other.spelt(theirs.body.span); theirs.name == c.name && theirs.isCheck == c.isCheck && !taken[text] {
					taken[text] = true
					list = append(list, m.edit(c, c.body.span, other.at(theirs.body.span), "make it "+text))
				}
			}
		}
	}
	return list
}

// Variations are the other edits of one step: they exchange a name, change a closure, narrow an operand, or add one.
func (m *Model) Variations() (list []Edit) {
	for _, p := range m.places() {
		if p.from == p.to {
			continue
		}
		sets, relations := m.vocabulary(p.clause)
		if m.isSet(p.node) {
			list = append(list, m.variations(p, sets)...)
			list = append(list, m.narrowedSets(p, sets)...)
		} else {
			list = append(list, m.variations(p, relations)...)
			list = append(list, m.closures(p)...)
			list = append(list, m.narrowedRelations(p, sets)...)
		}
	}
	return list
}

var (
	names = textfile.Pattern(`[A-Za-z][\w.-]*`)
	// These are of use even to a model that does not mention them.
	usualSets      = []string{"R", "W", "F", "M"}
	usualRelations = []string{"po", "rf", "rfe", "rfi", "co", "coe", "fr", "fre", "po-loc"}
	filters        = []string{"loc", "ext", "int", "id"}
)

// vocabulary lists the names that a clause may use. Those of sets start with a capital.
func (m *Model) vocabulary(c *clause) (sets, relations []string) {
	sets, relations = slices.Clone(usualSets), slices.Clone(usualRelations)
	var all, later []string
	for _, other := range m.clauses {
		all = append(all, names().FindAllString(m.at(other.body.span), -1)...)
		switch {
		case other.isCheck:
		case other.from < c.from:
			all = append(all, other.name)
		default:
			later = append(later, other.name)
		}
	}
	for _, name := range all {
		list := &relations
		if name[0] <= 'Z' {
			list = &sets
		}
		if !slices.Contains(later, name) && !slices.Contains(*list, name) {
			*list = append(*list, name)
		}
	}
	return sets, relations
}

func (m *Model) isSet(n *node) bool {
	switch n.op {
	case 0:
		name := names().FindString(m.at(n.span))
		return name != "" && name[0] <= 'Z'
	case '[', ';', '*':
		return false
	}
	return m.isSet(n.parts[0])
}

// isWhole reports whether a node is not an operand, or is one of a union.
func (p place) isWhole() bool {
	return p.parent == nil || strings.ContainsRune("|[(", rune(p.parent.op))
}

// variations are those of both sets and relations.
func (m *Model) variations(p place, vocabulary []string) (list []Edit) {
	isOperand := p.parent != nil && len(p.parent.parts) > 1
	if isOperand && p.parent.op != '*' && !m.isDroppable(p) {
		list = append(list, m.drop(p))
	}
	if p.op == 0 && m.code[p.from] == '~' {
		list = append(list, m.replace(p, m.at(span{p.from + 1, p.to})))
	}
	own := names().FindString(m.at(p.span))
	for _, name := range vocabulary {
		if p.op == 0 && own != "" && name != own {
			list = append(list, m.replace(p, strings.Replace(m.at(p.span), own, name, 1)))
		}
		if p.op == 0 && m.code[p.from] == '~' {
			list = append(list, m.replace(p, name))
		}
		if p.isWhole() && !isOperand {
			list = append(list, m.surround(p, "", " | "+name))
		}
	}
	return list
}

func (m *Model) closures(p place) (list []Edit) {
	if p.op != 0 && p.op != '(' {
		return nil
	}
	for _, postfix := range []string{"", "?", "+", "*"} {
		if postfix != m.at(span{p.core, p.to}) {
			list = append(list, m.replace(p, m.at(span{p.from, p.core})+postfix))
		}
	}
	return list
}

func (m *Model) narrowedSets(p place, sets []string) (list []Edit) {
	for _, name := range sets {
		if p.isWhole() && p.op != '|' {
			list = append(list, m.surround(p, "", ` \ `+name), m.surround(p, "", " & "+name))
		}
	}
	return list
}

func (m *Model) narrowedRelations(p place, sets []string) (list []Edit) {
	if !p.isWhole() || p.op == '|' {
		return nil
	}
	// Where a set stands at that end already, narrowedSets does as much.
	text := m.at(p.span)
	for _, name := range sets {
		if !strings.HasPrefix(text, "[") {
			list = append(list, m.surround(p, "["+name+"] ; ", ""), m.surround(p, "[~"+name+"] ; ", ""))
		}
		if !strings.HasSuffix(text, "]") {
			list = append(list, m.surround(p, "", " ; ["+name+"]"), m.surround(p, "", " ; [~"+name+"]"))
		}
	}
	opening, closing := "", ""
	if p.op == ';' {
		opening, closing = "(", ")"
	}
	for _, name := range filters {
		list = append(list, m.surround(p, opening, closing+" & "+name), m.surround(p, opening, closing+` \ `+name))
	}
	return list
}

// surround keeps a node as it is written, with its comments.
func (m *Model) surround(p place, before, after string) Edit {
	e := m.replace(p, before+m.spelt(p.span)+after)
	e.text = before + m.Text[p.from:p.to] + after
	return e
}
