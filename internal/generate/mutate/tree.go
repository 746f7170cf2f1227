// Package mutate lists small edits of a .cat file. An edit replaces one piece of the text, so the comments and the layout stay.
// It may not compile: whoever tries it finds that out.
package mutate

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// A span is some bytes of the file.
type span struct{ from, to int }

// A node is an expression. op is an operator with its parts, a bracket with its one part, or 0 for a name.
type node struct {
	span
	op    byte
	parts []*node
	// core ends where any postfix operators start.
	core int
}

// A clause is a definition or a check.
type clause struct {
	span
	name    string
	isCheck bool
	body    *node
}

// A Model is a file whose expressions have been found.
type Model struct {
	Text string
	// code is Text with spaces in place of its comments.
	code    string
	clauses []clause
}

var (
	comments = textfile.Pattern(`(?s)\(\*.*?\*\)|"[^"]*"|(//|#)[^\n]*`)
	// A clause goes on over the lines that are indented, or that start with an operator.
	clauses    = textfile.Pattern(`(?m)^[ \t]*(?:let|and|acyclic|irreflexive|empty|undefined_unless|flag|include|show|unshow|enum|with|call|procedure|end)\b`)
	definition = textfile.Pattern(`^\s*(?:let(?:\s+rec)?|and)\s+([\w.-]+)\s*(?:\([^)]*\))?\s*=`)
	check      = textfile.Pattern(`(?s)^\s*(?:undefined_unless\s+)?(?:acyclic|irreflexive|empty)\b(.*?)(?:\bas\s+([\w.-]+))?\s*$`)
	keywords   = textfile.Pattern(`\b(if|fun|match|try|in|when)\b|[{,]|\+\+`)
)

// Parse passes over any clause that is more than operators on names.
func Parse(text string) *Model {
	m := &Model{Text: text}
	m.code = comments().ReplaceAllStringFunc(text, func(comment string) string { return strings.Repeat(" ", len(comment)) })
	starts := append(clauses().FindAllStringIndex(m.code, -1), []int{len(text)})
	for i, start := range starts[:len(starts)-1] {
		c := clause{span: m.trimmed(span{start[0], starts[i+1][0]})}
		var body span
		if at := definition().FindStringSubmatchIndex(m.at(c.span)); at != nil {
			c.name, body = m.at(c.span)[at[2]:at[3]], span{c.from + at[1], c.to}
		} else if at := check().FindStringSubmatchIndex(m.at(c.span)); at != nil {
			c.name, body = m.at(c.span)[max(at[4], 0):max(at[5], 0)], span{c.from + at[2], c.from + at[3]}
			c.isCheck = true
		}
		body = m.trimmed(body)
		if body.from < body.to && !keywords().MatchString(m.at(body)) {
			c.body = m.expression(body, 0)
			m.clauses = append(m.clauses, c)
		}
	}
	return m
}

func (m *Model) at(s span) string { return m.code[s.from:s.to] }

// spelt gives a span on one line.
func (m *Model) spelt(s span) string { return strings.Join(strings.Fields(m.at(s)), " ") }

func (m *Model) trimmed(s span) span {
	const spaces = " \t\r\n"
	s.to = s.from + len(strings.TrimRight(m.at(s), spaces))
	s.from = s.to - len(strings.TrimLeft(m.at(s), spaces))
	return s
}

// operators are cat's, from the loosest.
const operators = `|;\&*`

func (m *Model) expression(s span, depth int) *node {
	n := &node{span: s, core: s.to}
	if depth > textfile.MaxDepth {
		return n
	}
	for _, op := range []byte(operators) {
		if parts := m.split(s, op); len(parts) > 1 {
			n.op = op
			for _, part := range parts {
				n.parts = append(n.parts, m.expression(part, depth+1))
			}
			return n
		}
	}
	n.core = s.from + len(strings.TrimRight(strings.TrimSuffix(m.at(s), "^-1"), "?+*"))
	if open, end := strings.IndexAny(m.at(s), "(["), strings.LastIndexAny(m.at(s), ")]"); open >= 0 && end > open {
		n.op, n.parts = m.code[s.from+open], []*node{m.expression(m.trimmed(span{s.from + open + 1, s.from + end}), depth+1)}
	}
	return n
}

// split cuts a span at an operator, outside brackets. A star is one only between two operands.
func (m *Model) split(s span, op byte) (parts []span) {
	depth, start := 0, s.from
	for i := s.from; i < s.to; i++ {
		depth += strings.Count("([", m.code[i:i+1]) - strings.Count(")]", m.code[i:i+1])
		if rest := m.trimmed(span{i + 1, s.to}); depth == 0 && m.code[i] == op && (op != '*' || rest.from < rest.to && m.code[rest.from] != '^') {
			parts, start = append(parts, m.trimmed(span{start, i})), i+1
		}
	}
	return append(parts, m.trimmed(span{start, s.to}))
}

// A place is a node with what is around it. parent is nil for the body of a clause.
type place struct {
	*node
	clause *clause
	parent *node
	index  int
}

// places lists every node, each before its parts.
func (m *Model) places() (list []place) {
	var visit func(p place)
	visit = func(p place) {
		list = append(list, p)
		for i, part := range p.parts {
			visit(place{part, p.clause, p.node, i})
		}
	}
	for i := range m.clauses {
		visit(place{node: m.clauses[i].body, clause: &m.clauses[i]})
	}
	return list
}
