package cat

import (
	"cmp"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// A value is a node of the graph, unless it is a tuple or a set of values, or can be
// called.
type value struct {
	node      ID
	tuple     []*thunk
	members   []*thunk
	function  *expr
	procedure *instruction
	builtin   builtin
	spread    spread
	scope     *scope
}

// A builtin is a function that cat cannot define.
type builtin uint8

const (
	domainOf builtin = iota + 1
	rangeOf
	differentValues
	mapEither
)

func (v value) isNode() bool {
	return v.tuple == nil && v.members == nil && v.function == nil && v.procedure == nil && v.builtin == 0 && v.spread.form == 0
}

// A thunk is a binding, computed when it is first used.
type thunk struct {
	name  string
	expr  *expr
	scope *scope
	value value
}

// A scope is a persistent list of bindings. Those at the top level, which may be
// very many, are instead found through the compiler's table, by their age.
type scope struct {
	thunk *thunk
	outer *scope
	age   int
}

type global struct {
	age   int
	thunk *thunk
}

// Bounds on the work that a model may ask for while it is compiled.
const (
	maxSteps = 2_000_000
	maxCalls = 5_000
	maxNodes = 20_000
)

type compiler struct {
	*Model
	globals      map[string][]global
	steps, depth int
	// user is the last expression of the user's own to be evaluated. A fault in
	// the native library is reported there.
	user position
	// ownSteps counts those expressions.
	ownSteps int
	// defining is the name of the binding that is being computed.
	defining string
	// atomics and co0 are the prelude's A and co0.
	atomics *thunk
	co0     ID
	// boundCO says that the model has a name for the engine's co.
	boundCO bool
	// pairs is the prelude's rmw, and namesPairs says that the model has used that.
	pairs      *thunk
	namesPairs bool
	// spreadSet is the set over which a function is being mapped. spreads says that some map has been of a node.
	spreadSet ID
	spreads   bool
	// differs is where the model first compares values.
	differs *expr
}

// unbound is the panic that "try" catches.
type unbound struct {
	*expr
	scope *scope
}

func (c *compiler) lookup(s *scope, name string) *thunk {
	for ; s.thunk != nil; s = s.outer {
		c.steps++
		if s.thunk.name == name {
			return s.thunk
		}
	}
	versions := c.globals[name]
	i, _ := slices.BinarySearchFunc(versions, s.age+1, func(g global, age int) int { return g.age - age })
	if i == 0 {
		return nil
	}
	return versions[i-1].thunk
}

// extend adds a binding. At the top level it is global.
func (c *compiler) extend(s *scope, t *thunk, top bool) *scope {
	if !top {
		return &scope{thunk: t, outer: s}
	}
	c.globals[t.name] = append(c.globals[t.name], global{s.age + 1, t})
	return &scope{age: s.age + 1}
}

func (c *compiler) force(t *thunk) value {
	if t.expr != nil {
		// A recursive definition clears its own expr while it is evaluated.
		namedByModel := t.name != "" && t.expr.file.Name != preludeName
		outer := c.defining
		c.defining = t.name
		t.value = c.eval(t.expr, t.scope)
		c.defining = outer
		id := t.value.node
		if namedByModel && t.value.isNode() && c.Names[id] == "" {
			c.Names[id] = t.name
		}
		t.expr = nil
	}
	return t.value
}

func (c *compiler) bind(b *bindings, s *scope, top bool) *scope {
	thunks, inner := make([]*thunk, len(b.names)), s
	for i, name := range b.names {
		thunks[i] = &thunk{name: name, expr: b.values[i], scope: s}
		inner = c.extend(inner, thunks[i], top)
	}
	if !b.recursive {
		return inner
	}
	for i, t := range thunks {
		t.scope = inner
		if t.expr.op != "fun" {
			t.expr = &expr{position: t.expr.position, op: "rec", name: t.name, bindings: b}
		} else if b.values[0].op != "fun" || i > 0 && b.values[i-1].op != "fun" {
			t.expr.fail("one let rec cannot define both functions and relations")
		}
	}
	return inner
}

func (c *compiler) spend(at position) {
	c.steps++
	if !native(at.file.Name) {
		c.user = at
		c.ownSteps++
	}
	switch {
	case c.depth > maxCalls:
		at.fail("this definition is over the limit of %d nested calls and definitions; does a function never end?", maxCalls)
	case c.steps > maxSteps:
		at.fail("this definition is over the limit of %d steps; does a function never end?", maxSteps)
	case len(c.Nodes) > maxNodes:
		at.fail("the model is over the limit of %d operations; does a function never end?", maxNodes)
	}
}

func (c *compiler) eval(e *expr, s *scope) value {
	c.depth++
	c.spend(e.position)
	v := c.reduce(e, s)
	c.depth--
	return v
}

// reduce evaluates the forms that may give a function or a tuple, and leaves the rest
// to operate.
func (c *compiler) reduce(e *expr, s *scope) value {
	switch e.op {
	case "name":
		t := c.lookup(s, e.name)
		if t == nil {
			panic(unbound{e, s})
		}
		c.namesPairs = c.namesPairs || t == c.pairs
		usesOurA := t == c.atomics && c.defining != "A" && !native(e.file.Name)
		if usesOurA && c.UsesAtomics == nil {
			c.UsesAtomics = e.file.Errorf(e.offset, "A holds every x86 access here; for the locked instructions, write X")
		}
		return c.force(t)
	case "fun":
		return value{function: e, scope: s}
	case "tuple":
		v := value{tuple: []*thunk{}}
		for _, arg := range e.args {
			v.tuple = append(v.tuple, &thunk{expr: arg, scope: s})
		}
		return v
	case "let":
		return c.eval(e.args[0], c.bind(e.bindings, s, false))
	case "{", "++":
		return c.collect(e, s)
	case "match":
		return c.match(e, s)
	case "rec":
		return c.solve(e, s)
	case "try":
		if v, ok := c.try(e.args[0], s); ok {
			return v
		}
		return c.eval(e.args[1], s)
	case "apply":
		f := c.eval(e.args[0], s)
		switch {
		case f.builtin != 0:
			return c.call(f.builtin, e, s)
		case f.function == nil:
			e.args[1].fail("expected an operator before this; what stands before it is not a function%s",
				textfile.Suggest(e.args[1].name, keywords))
		}
		return c.eval(f.function.args[0], c.pass(f.function.params, e.args[1], s, f.scope))
	}
	return value{node: c.operate(e, s)}
}

func (c *compiler) call(f builtin, e *expr, s *scope) value {
	if f == mapEither {
		args := c.eval(e.args[1], s).tuple
		if len(args) != 3 {
			e.fail("expected 3 arguments")
		}
		return c.mapEither(e, args)
	}
	r := c.typed(e.args[1], s, false)
	switch f {
	case domainOf:
		return value{node: c.Apply(Domain, r, EmptySet)}
	case rangeOf:
		return value{node: c.Apply(Range, r, EmptySet)}
	}
	c.differs = cmp.Or(c.differs, e)
	return value{node: c.Apply(Inter, r, c.Input(Unequal))}
}

func (c *compiler) try(e *expr, s *scope) (v value, ok bool) {
	defer func(depth int) {
		if r := recover(); r != nil {
			if _, missing := r.(unbound); !missing {
				panic(r)
			}
			c.depth = depth
		}
	}(c.depth)
	return c.eval(e, s), true
}

// pass binds parameters to an argument of the caller's.
func (c *compiler) pass(params []string, arg *expr, caller, callee *scope) *scope {
	args := []*thunk{{expr: arg, scope: caller}}
	if len(params) != 1 {
		args = c.eval(arg, caller).tuple
		if len(args) != len(params) {
			arg.fail("expected %d arguments", len(params))
		}
	}
	for i, name := range params {
		// The inner thunk has no name, so that no relation is called after a parameter.
		forward := &expr{position: position{preludeFile, 0}, op: "name"}
		callee = c.extend(callee, &thunk{name: name, expr: forward, scope: &scope{thunk: args[i], outer: caller}}, false)
	}
	return callee
}

func typeName(set bool) string {
	if set {
		return "a set"
	}
	return "a relation"
}

func (c *compiler) node(e *expr, s *scope) ID {
	v := c.eval(e, s)
	if !v.isNode() {
		e.fail("expected a set or a relation, found a function, a tuple or a set of values")
	}
	return v.node
}

// mistyped is the panic for a set in a relation's place, or the reverse.
type mistyped struct{ err *textfile.Error }

// typed evaluates e to a set or a relation. The empty one serves as either.
func (c *compiler) typed(e *expr, s *scope, set bool) ID {
	id := c.node(e, s)
	if c.Nodes[id].Op == Empty {
		return empty(set)
	}
	if c.Nodes[id].Set != set {
		hint := ""
		if !set {
			hint = "; [S] makes a relation of a set S"
		}
		panic(mistyped{e.file.Errorf(e.offset, "expected %s, found %s%s", typeName(set), typeName(!set), hint)})
	}
	return id
}

var binaryOps = map[string]Op{"|": Union, "&": Inter, `\`: Diff, ";": Seq, "*": Product}

// operate gives the node of an operator. The first operand that is not empty says
// whether the others are sets or relations.
func (c *compiler) operate(e *expr, s *scope) ID {
	switch e.op {
	case "0":
		return EmptyRelation
	case "~":
		return c.complement(c.node(e.args[0], s))
	case "[":
		return c.Only(c.typed(c.fenceOrItself(e.args[0], s), s, true))
	case "^-1":
		return c.Apply(Inverse, c.typed(e.args[0], s, false), EmptySet)
	case "^+":
		return c.Apply(Plus, c.typed(e.args[0], s, false), EmptySet)
	case "^*":
		return c.Any(c.Apply(Plus, c.typed(e.args[0], s, false), EmptySet), c.identity())
	case "^?":
		return c.Any(c.typed(e.args[0], s, false), c.identity())
	}
	op := binaryOps[e.op]
	if op == Product && len(e.args) > 2 {
		e.fail("a product takes two sets")
	}
	var result ID
	if op >= Seq {
		result = c.typed(e.args[0], s, op == Product)
	} else {
		result = c.node(e.args[0], s)
	}
	for _, arg := range e.args[1:] {
		if n := c.Nodes[result]; n.Op == Empty && op < Seq {
			next := c.node(arg, s)
			result = c.Apply(op, empty(c.Nodes[next].Set), next)
		} else {
			result = c.Apply(op, result, c.typed(arg, s, n.Set))
		}
	}
	return result
}

// run does instructions in order, and returns the scope that they leave. A check with
// no name of its own takes label.
func (c *compiler) run(list []instruction, s *scope, top bool, label string) *scope {
	for i := range list {
		in := &list[i]
		c.spend(in.position)
		switch in.op {
		case "let":
			s = c.bind(in.bindings, s, top)
		case "with":
			s = c.extend(s, &thunk{name: in.name, value: c.choose(in, s)}, top)
		case "enum":
			s = c.nameTags(in, s, top)
		case "instructions": // a tag may be on any event
		case "cos":
			s = c.coherence(in, s, top)
		case "procedure":
			s = c.extend(s, &thunk{name: in.name, value: value{procedure: in, scope: s}}, top)
		case "call":
			f := c.eval(&expr{position: in.position, op: "name", name: in.name}, s)
			if f.procedure == nil {
				in.fail("%s is not a procedure", in.name)
			}
			c.depth++
			c.run(f.procedure.body, c.pass(f.procedure.params, in.value, s, f.scope), false, in.check.Name)
			c.depth--
		default:
			c.check(in, s, label)
		}
	}
	return s
}

func (c *compiler) check(in *instruction, s *scope, label string) {
	check := in.check
	if label != "" {
		check.Name = label
	}
	if check.Test == IsEmpty {
		check.Node = c.node(in.value, s)
	} else {
		check.Node = c.typed(in.value, s, false)
	}
	if in.op == "flag" && check.Negated && c.Nodes[check.Node].Op == Empty {
		return // it is never raised, and any flag slows a search
	}
	list := map[string]*[]Check{"check": &c.Axioms, "flag": &c.Flags, "undefined_unless": &c.Races}[in.op]
	c.require(list, check, in.position)
}

func (c *compiler) require(list *[]Check, check Check, at position) {
	*list = append(*list, check)
	if len(*list) > MaxChecks {
		at.fail("the model is over the limit of %d checks of one kind", MaxChecks)
	}
}

// catch turns the panics of evaluation into an error.
func (c *compiler) catch(err *error) {
	switch r := recover().(type) {
	case nil:
	case *textfile.Error:
		*err = c.atUser(r)
	case mistyped:
		*err = c.atUser(r.err)
	case unbound:
		hint := c.hint(r)
		*err = c.atUser(r.file.Errorf(r.offset, "%s is not defined%s", r.name, hint))
	default:
		panic(r)
	}
}

// atUser moves an error from the native library to the line that led there.
func (c *compiler) atUser(e *textfile.Error) *textfile.Error {
	if !native(e.File) || c.user.file == nil {
		return e
	}
	return c.user.file.Errorf(c.user.offset, "%s", e.Msg)
}
