package cat

import (
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// herd's cat can take a set apart, a member at a time. We compile a model once for all
// executions, so that works only where the members do not depend on the execution: for
// a set of values that the model lists, and for a set or relation that is always empty. But see pick.go.

// cases reads the rest of "match s with {} -> a || x ++ rest -> b end". The operands
// are s, a and b.
func (p *parser) cases(e *expr) {
	e.args = []*expr{p.expr(), nil, nil}
	p.Expect("with")
	p.Accept("||")
	for more := true; more; more = p.Accept("||") {
		arm := 1
		switch {
		case p.Is("'"), p.Is("_"):
			p.refuse("match on tags")
		case p.Accept("{"):
			p.Expect("}")
		default:
			arm = 2
			first := p.name()
			p.Expect("++")
			e.params = []string{first, p.name()}
		}
		p.Expect("->")
		e.args[arm] = p.expr()
	}
	if e.args[1] == nil || e.args[2] == nil {
		p.Expected("a case for {} and one for x ++ rest")
	}
	p.Expect("end")
}

// members gives those of a value that e has.
func (c *compiler) members(e *expr, s *scope) []*thunk {
	v := c.eval(e, s)
	if v.members == nil && (!v.isNode() || c.Nodes[v.node].Op != Empty) {
		e.fail(dependsOnExecution)
	}
	return v.members
}

func setOf(members []*thunk) value {
	if len(members) == 0 {
		return value{node: EmptySet}
	}
	return value{members: members}
}

// collect evaluates "{a, b}" and "a ++ b ++ rest".
func (c *compiler) collect(e *expr, s *scope) value {
	if v, isAny := c.singleton(e, s); isAny {
		return v
	}
	var members []*thunk
	for i, arg := range e.args {
		if e.op == "++" && i == len(e.args)-1 {
			return setOf(append(members, c.members(arg, s)...))
		}
		members = append(members, &thunk{expr: arg, scope: s})
	}
	return setOf(members)
}

func (c *compiler) match(e *expr, s *scope) value {
	members := c.members(e.args[0], s)
	if len(members) == 0 {
		return c.eval(e.args[1], s)
	}
	first := c.force(members[0])
	s = c.extend(s, &thunk{name: e.params[0], value: first}, false)
	s = c.extend(s, &thunk{name: e.params[1], value: setOf(members[1:])}, false)
	return c.eval(e.args[2], s)
}

// only gives the member of a set that has just one, and so leaves nothing to choose.
func (c *compiler) only(e *expr, s *scope) value {
	v := c.eval(e, s)
	if len(v.members) != 1 {
		e.fail("after from, only linearisations, generate_orders, generate_cos, cross and a set of one member are supported")
	}
	return c.force(v.members[0])
}

// condition reads a test of herd's variants.
func (p *parser) condition() (holds bool) {
	for more := true; more; more = p.Accept("||") {
		all := p.literal()
		for p.Accept("&&") {
			all = p.literal() && all
		}
		holds = holds || all
	}
	return holds
}

func (p *parser) literal() bool {
	p.Enter()
	defer p.Leave()
	p.Accept("variant")
	switch {
	case p.Accept("not"):
		return !p.literal()
	case p.Accept("("):
		holds := p.condition()
		p.Expect(")")
		return holds
	case p.Tok.Kind != textfile.String:
		p.refuse("if on anything but variants")
	}
	variant := strings.Trim(p.Next().Text, `"`)
	return variant == "mixed" && p.loader.Mixed || slices.Contains(p.loader.Variants, variant)
}

// alternative reads the rest of "if ... then a else b", and gives the one that is taken.
func (p *parser) alternative() *expr {
	holds := p.condition()
	p.Expect("then")
	first := p.expr()
	p.Expect("else")
	second := p.expr()
	if holds {
		return first
	}
	return second
}
