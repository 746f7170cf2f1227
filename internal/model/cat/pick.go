package cat

// The kernel's lock.cat chooses a write for each failed trylock to read, in this way:
//
//	let options e = (LKW * {e}) & loc
//	with chosen from cross(map (fun e -> map (fun p -> p ++ 0) (options e)) LF)
//
// We cannot list LF, since a model is compiled once for all executions. So the function is applied to the whole
// set, in place of {e}. That gives every event's options at once, provided that those of e all end at e.

// A spread is a value that stands for each member of a node in turn.
type spread struct {
	form form
	// of is the set or the relation, and events the set over which a form of eachEvent ranges.
	of, events ID
}

type form uint8

const (
	oneMember form = iota + 1 // an event of a set, or a pair of a relation
	oneEdge                   // the relation that has just such a pair
	eachEdge                  // the set of all such relations
	eachEvent                 // a set of those for each of some events, whose edges end there
)

// mapEither is map, given the function, its members, and the result if those can be listed.
func (c *compiler) mapEither(call *expr, args []*thunk) value {
	over := c.force(args[1])
	if !over.isNode() || c.Nodes[over.node].Op == Empty {
		return c.force(args[2])
	}
	f, isSet := c.force(args[0]), c.Nodes[over.node].Set
	whole := over.node
	if f.function == nil || len(f.function.params) != 1 || isSet && c.spreadSet != EmptySet {
		call.fail(dependsOnExecution)
	}
	c.spreads = true
	if isSet { // a node of its own, so that its uses can be found
		whole = c.intern(Node{Op: Union, Set: true, Dynamic: c.Nodes[whole].Dynamic, A: whole, Free: c.Nodes[whole].Free})
		c.spreadSet = whole
		defer func() { c.spreadSet = EmptySet }()
	}
	member := &thunk{name: f.function.params[0], value: value{spread: spread{form: oneMember, of: whole}}}
	switch result := c.eval(f.function.args[0], c.extend(f.scope, member, false)); {
	case !isSet && result.spread == spread{form: oneEdge, of: whole}:
		return value{spread: spread{form: eachEdge, of: whole}}
	case isSet && result.isNode() && c.Nodes[result.node].Op == Empty: // no event has an option
		return value{spread: spread{eachEvent, EmptyRelation, over.node}}
	case isSet && result.spread.form == eachEdge && c.endsAt(result.spread.of, whole):
		return value{spread: spread{eachEvent, result.spread.of, over.node}}
	}
	call.fail(dependsOnExecution)
	return value{}
}

const dependsOnExecution = "the members of this depend on the execution, and taking them one at a time is not supported"

// singleton evaluates "{x}" and "x ++ 0", if x stands for each member of something.
func (c *compiler) singleton(e *expr, s *scope) (v value, isAny bool) {
	isSingle := e.op == "{" && len(e.args) == 1 || e.op == "++" && len(e.args) == 2 && (e.args[1].op == "0" || e.args[1].op == "{" && e.args[1].args == nil)
	if !isSingle || e.args[0].op != "name" || !c.spreads {
		return v, false
	}
	member := c.eval(e.args[0], s).spread
	if member.form == oneMember && c.Nodes[member.of].Set {
		return value{node: member.of}, true
	}
	return value{spread: spread{form: oneEdge, of: member.of}}, member.form == oneMember
}

// endsAt reports whether a relation uses a set only to say where its edges end.
func (g *Graph) endsAt(id, events ID) bool {
	mentioned, ends := facts[bool]{events: true}, facts[bool]{}
	var mentions, isLocal func(ID) bool
	mentions = func(id ID) bool {
		n := g.Nodes[id]
		return id > events && (n.Op >= Var || n.Op > Input && (mentioned.of(n.A, mentions) || mentioned.of(n.B, mentions)))
	}
	isLocal = func(id ID) bool {
		n := g.Nodes[id]
		if n.Op <= Input || n.Op >= Var {
			return false
		}
		leftIsFree, rightIsFree := !mentioned.of(n.A, mentions), !mentioned.of(n.B, mentions)
		left, right := ends.of(n.A, isLocal), ends.of(n.B, isLocal)
		switch n.Op {
		case Product:
			return leftIsFree && n.B == events
		case Union:
			return left && right
		case Inter:
			return left && (right || rightIsFree) || leftIsFree && right
		case Diff:
			return left && (right || rightIsFree)
		case Seq:
			return leftIsFree && right || left && rightIsFree && g.Nodes[n.B].Op == Identity
		}
		return false
	}
	return isLocal(id)
}

// pick compiles "with name from cross(...)".
func (c *compiler) pick(in *instruction, s *scope) ID {
	argument := in.value.args[1]
	v := c.eval(argument, s)
	if v.isNode() && c.Nodes[v.node].Op == Empty {
		return EmptyRelation
	}
	if v.spread.form != eachEvent {
		argument.fail("cross is supported only where it chooses one edge into each event of a set, as in the kernel's lock.cat")
	}
	options := v.spread.of
	lacking := c.Apply(Diff, v.spread.events, c.Apply(Range, options, EmptySet))
	c.require(&c.Axioms, Check{Name: "with " + in.name, Test: IsEmpty, Node: lacking}, in.position)
	c.Picks |= 1 << len(c.Orders)
	return c.newOrder(in, options, EmptyRelation)
}
