// Package cat compiles a model in herd's cat language to a graph of operations
// on sets and relations, in which equal parts are shared.
package cat

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
)

// An ID names a node of a Graph. A node's operands come before it.
type ID int32

// The first two nodes of every graph.
const (
	EmptySet ID = iota
	EmptyRelation
)

// An Op says how a node follows from its operands A and B.
type Op uint8

// The operations. Complements, r? and r* are spelt with these.
const (
	Empty Op = iota
	Input
	Union
	Inter
	Diff
	Seq
	Inverse
	Plus
	Identity // [A]
	Product
	Domain
	Range
	Var // unknown number B of the recursive definitions Groups[A]
	Fix // the least solution for that unknown
	// Order is a relation that the model chooses. It orders each class of the
	// equivalence A totally, and contains B. But see Graph.Picks.
	Order
)

// A Base is a set or relation that an execution supplies.
type Base uint8

// The sets. Those from NA to MF follow lang's modes.
const (
	All Base = iota
	NA
	RLX
	ACQ
	REL
	ACQREL
	SC
	NT
	TSO
	SF
	MF
	R
	W
	RMW
	F
	IW
	// Only a machine has the sets from here to Kind. Exclusive holds every access that
	// is part of an update, and NoRet the read of one whose result goes nowhere.
	Exclusive
	AcqPC
	NoRet
	// These hold the events that are no access or fence; see Model.Detailed.
	RegisterRead
	RegisterWrite
	DataPort
	Branch
	Selection
	// Only Linux has the events of locks, which are no reads or writes. Observed holds the writes to
	// the locations that a state has.
	LockRead
	LockWrite
	Unlock
	LockFailure
	ReadLocked
	ReadUnlocked
	Observed
	// Kind+i is the set of fences of the i-th kind: the model's, or its machine's. For Linux it
	// has every event with the i-th tag.
	Kind
	// UN holds LLVM's unordered accesses. Only a model that is Mixed has it.
	UN = Kind + arch.MaxFences
)

// The relations.
const (
	PO = UN + 1 + iota
	Loc
	Int
	Addr
	Data
	Ctrl
	// Only a machine has those from here to Use. Pair leads from the read of an update
	// to its write, and Instance joins the events of one instruction.
	Pair
	Instance
	// These are the dependencies that pass through the condition of a selection.
	PickAddr
	PickData
	PickCtrl
	// A value flows along InnerData within an instruction, and along RegisterRF
	// between two. InnerCtrl leads from a selection to what it selects.
	InnerData
	InnerCtrl
	RegisterRF
	// Use leads from a read to itself if its value is branched on, decides whether the program
	// is undefined, or is compared at the end. Only a model that SeesUses has it.
	Use
	// Unequal relates two accesses whose values differ. Only a model that SeesValues has it.
	Unequal
	// Only a model that is Mixed has these three, for accesses that are cut into pieces. Whole
	// joins the pieces of one single-copy atomic access, and Overlap those of two accesses that
	// share a byte. Misfit is Overlap where the two are not to the same bytes.
	Whole
	Overlap
	Misfit
	RF
	CO
	// Bases counts them. Base b+Bases is an upper bound on b; see Interval.
	Bases
)

// MaxKinds bounds the kinds of fence that a model may name.
const MaxKinds = 8

// A Node is a set or a relation.
type Node struct {
	Op   Op
	Base Base // of an Input; of an Order, its number
	Set  bool
	// Dynamic nodes depend on rf or co; the others, on the program alone.
	Dynamic bool
	A, B    ID
	// Free has a bit for each group whose unknowns the node mentions.
	Free uint64
}

// A Group is a set of simultaneous recursive definitions.
type Group struct {
	Vars, Bodies, Solutions []ID
	// Inside lists the nodes to compute again when an unknown grows.
	Inside []ID
	// Wavers says that a body may shrink as an unknown grows. As in herd, the unknowns are then set in
	// turn until a round adds to none. Such a group depends on the program alone.
	Wavers bool
}

// A Graph holds the nodes of one model.
type Graph struct {
	Nodes  []Node
	Groups []Group
	// Orders lists the nodes that the model chooses. Each choice of them all makes
	// an execution of its own.
	Orders []ID
	// Picks has a bit for each of those that is no order, but one edge of A into each event that has any.
	Picks uint8
	index map[Node]ID
}

func newGraph() *Graph {
	return &Graph{Nodes: []Node{{Set: true}, {}}, index: make(map[Node]ID, 512)}
}

func (g *Graph) intern(n Node) ID {
	id, ok := g.index[n]
	if !ok {
		id = ID(len(g.Nodes))
		g.Nodes = append(g.Nodes, n)
		g.index[n] = id
	}
	return id
}

// Input returns the node for a base set or relation.
func (g *Graph) Input(b Base) ID {
	kind := b % Bases
	return g.intern(Node{Op: Input, Base: b, Set: kind < PO, Dynamic: kind >= RF || kind == Unequal})
}

func empty(set bool) ID {
	if set {
		return EmptySet
	}
	return EmptyRelation
}

// isInput reports whether a node is one of some base sets or relations.
func (n Node) isInput(bases ...Base) bool { return n.Op == Input && slices.Contains(bases, n.Base) }

// Apply returns the node for a op b. A unary operation takes b = EmptySet.
func (g *Graph) Apply(op Op, a, b ID) ID {
	x, y := g.Nodes[a], g.Nodes[b]
	set := op == Domain || op == Range || op <= Diff && x.Set
	needsBoth := op == Inter || op == Seq || op == Product
	switch {
	case op == Union && (y.Op == Empty || a == b), op == Inter && a == b, op == Diff && y.Op == Empty,
		op == Plus && x.Op == Plus:
		return a
	case op == Union && x.Op == Empty:
		return b
	case x.Op == Empty, y.Op == Empty && needsBoth, op == Diff && a == b:
		return empty(set)
	case op == Seq && x.Op == Identity && y.Op == Identity:
		return g.Only(g.Apply(Inter, x.A, y.A))
	}
	return g.intern(Node{Op: op, Set: set, Dynamic: x.Dynamic || y.Dynamic, A: a, B: b, Free: x.Free | y.Free})
}

// Any returns the union of nodes of one type.
func (g *Graph) Any(first ID, rest ...ID) ID {
	for _, id := range rest {
		first = g.Apply(Union, first, id)
	}
	return first
}

func (g *Graph) identity() ID { return g.Only(g.Input(All)) }

func (g *Graph) complement(a ID) ID {
	all := g.Input(All)
	if !g.Nodes[a].Set {
		all = g.Apply(Product, all, all)
	}
	return g.Apply(Diff, all, a)
}

// FR returns the node for (rf^-1;co) \ id.
func (g *Graph) FR() ID {
	return g.Apply(Diff, g.Apply(Seq, g.Apply(Inverse, g.Input(RF), EmptySet), g.Input(CO)), g.identity())
}

// maxGroups leaves room in Node.Free for the copies that bounds make.
const maxGroups = 12

// openGroup starts recursive definitions of the given types.
func (g *Graph) openGroup(sets []bool) (group int) {
	group = len(g.Groups)
	vars := make([]ID, len(sets))
	for i, set := range sets {
		vars[i] = g.intern(Node{Op: Var, Set: set, Dynamic: true, A: ID(group), B: ID(i), Free: 1 << group})
	}
	g.Groups = append(g.Groups, Group{Vars: vars})
	return group
}

// closeGroup gives the unknowns their bodies, and returns the solutions.
func (g *Graph) closeGroup(group int, bodies []ID) []ID {
	free, it := uint64(0), &g.Groups[group]
	for _, body := range bodies {
		free |= g.Nodes[body].Free &^ (1 << group)
	}
	for id, n := range g.Nodes {
		if n.Free>>group&1 != 0 && n.Op != Var {
			it.Inside = append(it.Inside, ID(id))
		}
	}
	it.Bodies = bodies
	it.Wavers = !g.monotone(group)
	isStatic := it.Wavers && free == 0 && g.hasStaticInputs(*it)
	for i, v := range it.Vars {
		fix := Node{Op: Fix, Set: g.Nodes[v].Set, Dynamic: !isStatic, A: ID(group), B: ID(i), Free: free}
		it.Solutions = append(it.Solutions, g.intern(fix))
	}
	return it.Solutions
}

// hasStaticInputs reports whether all that a group is made from, but for its unknowns, depends on the program alone.
func (g *Graph) hasStaticInputs(group Group) bool {
	seen := facts[bool]{}
	var isStatic func(id ID) bool
	isStatic = func(id ID) bool {
		n := g.Nodes[id]
		if n.Free == 0 || n.Op >= Var {
			return !n.Dynamic || slices.Contains(group.Vars, id)
		}
		return seen.of(n.A, isStatic) && seen.of(n.B, isStatic)
	}
	return !slices.ContainsFunc(group.Bodies, func(body ID) bool { return !isStatic(body) })
}

// monotone reports whether a group's bodies grow with its unknowns.
func (g *Graph) monotone(group int) bool {
	type visit struct {
		id      ID
		negated bool
	}
	seen := map[visit]bool{}
	var grows func(v visit) bool
	grows = func(v visit) bool {
		n := g.Nodes[v.id]
		if n.Free>>group&1 == 0 || seen[v] {
			return true
		}
		seen[v] = true
		switch n.Op {
		case Var:
			return !v.negated
		case Fix:
			for _, body := range g.Groups[n.A].Bodies {
				if !grows(visit{body, v.negated}) {
					return false
				}
			}
			return true
		}
		return grows(visit{n.A, v.negated}) && grows(visit{n.B, v.negated != (n.Op == Diff)})
	}
	for _, body := range g.Groups[group].Bodies {
		if !grows(visit{id: body}) {
			return false
		}
	}
	return true
}

// within reports whether a node is visibly a part of an input.
func (g *Graph) within(id ID, b Base) bool {
	switch n := g.Nodes[id]; n.Op {
	case Input:
		return n.Base == b
	case Inter:
		return g.within(n.A, b) || g.within(n.B, b)
	case Diff:
		return g.within(n.A, b)
	case Union:
		return g.within(n.A, b) && g.within(n.B, b)
	case Seq:
		return g.Nodes[n.A].Op == Identity && g.within(n.B, b) || g.Nodes[n.B].Op == Identity && g.within(n.A, b)
	default:
		return n.Op == Empty
	}
}

// FromRead reports whether a node is visibly a part of rf^-1 ; co.
func (g *Graph) FromRead(n Node) bool {
	first := g.Nodes[n.A]
	return n.Op == Seq && first.Op == Inverse && g.within(first.A, RF) && g.within(n.B, CO)
}
