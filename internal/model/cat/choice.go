package cat

import "slices"

// maxOrders bounds the orders that a model chooses.
const maxOrders = 8

// choose gives the value that "with name from ..." binds.
func (c *compiler) choose(in *instruction, s *scope) value {
	if call := in.value; call.op == "apply" && slices.Contains(orderFunctions, call.args[0].name) {
		return value{node: c.chooseOrder(in, s)}
	}
	if call := in.value; call.op == "apply" && call.args[0].name == "cross" {
		return value{node: c.pick(in, s)}
	}
	return c.only(in.value, s)
}

// chooseOrder compiles "with name from f(...)", for the functions of herd's that list
// total orders, and returns the relation that the name stands for.
func (c *compiler) chooseOrder(in *instruction, s *scope) ID {
	call := in.value
	function, argument := call.args[0].name, call.args[1]

	events := c.Input(W)
	if c.IsTagged() { // the model may have added the writes of locks
		events = c.typed(&expr{position: in.position, op: "name", name: "W"}, s, true)
	}
	if function != "generate_cos" {
		if argument.op != "tuple" || len(argument.args) != 2 {
			argument.fail("expected 2 arguments: a set, and a relation that the order must contain")
		}
		events = c.typed(argument.args[0], s, true)
		argument = argument.args[1]
	}
	classes := c.Apply(Product, events, events)
	if function != "linearisations" {
		classes = c.Apply(Inter, classes, c.Input(Loc))
	}
	given := c.Apply(Inter, c.typed(argument, s, false), classes)

	// An order that cannot exist is a failed axiom, so that it can be explained.
	exists := Check{Name: "with " + in.name, Test: Acyclic, Node: given}
	var order ID
	ordersWrites := func() bool { return function != "linearisations" && c.within(events, W) && c.startsAtInitial(given) }
	switch {
	case events == EmptySet:
		return EmptyRelation
	case !c.boundCO && c.IsTagged() && function == "generate_cos" && c.contains(events, c.Input(W)) && c.startsAtInitial(given):
		c.boundCO = true
		order = c.extendCO(in, events, c.Any(given, c.Input(CO)))
		exists.Node = c.Any(given, c.Input(CO))
	case !c.boundCO && ordersWrites():
		// The engine enumerates these orders already, as co.
		c.boundCO = true
		order = c.Apply(Inter, c.Input(CO), classes)
		exists.Test, exists.Node = IsEmpty, c.Apply(Diff, given, order)
	default:
		order = c.newOrder(in, classes, given)
	}
	c.require(&c.Axioms, exists, in.position)
	c.Names[order] = in.name
	return order
}

func (c *compiler) newOrder(in *instruction, a, b ID) ID {
	if len(c.Orders) == maxOrders {
		in.fail("the model is over the limit of %d chosen orders", maxOrders)
	}
	order := c.intern(Node{Op: Order, Base: Base(len(c.Orders)), Dynamic: true, A: a, B: b})
	c.Orders = append(c.Orders, order)
	c.Names[order] = in.name
	return order
}

// extendCO orders some events that include the writes. The engine has ordered those, so what is left to
// choose is where the others go.
func (c *compiler) extendCO(in *instruction, events, given ID) ID {
	others := c.Apply(Diff, events, c.Input(W))
	if others == EmptySet {
		return c.Input(CO)
	}
	beside := c.Apply(Domain, c.Apply(Inter, c.Apply(Product, events, others), c.Input(Loc)), EmptySet)
	classes := c.Apply(Inter, c.Apply(Product, beside, beside), c.Input(Loc))
	return c.Any(c.Input(CO), c.newOrder(in, classes, c.Apply(Inter, given, classes)))
}

// contains reports whether a node is visibly a union that has another.
func (g *Graph) contains(whole, part ID) bool {
	n := g.Nodes[whole]
	return whole == part || n.Op == Union && (g.contains(n.A, part) || g.contains(n.B, part))
}

var orderFunctions = []string{"linearisations", "generate_orders", "generate_cos"}

// startsAtInitial reports whether a relation visibly contains co0, among the
// pairs that are ordered. Only then do the orders start, as co does, at the
// initial writes.
func (c *compiler) startsAtInitial(given ID) bool {
	return c.Nodes[given].Op == Inter && c.contains(c.Nodes[given].A, c.co0)
}
