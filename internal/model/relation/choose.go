package relation

import (
	"math/bits"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
)

// Choose calls visit for each choice of the model's orders on the current
// candidate, until it returns false. There is always one: if an order cannot
// exist, which an axiom then says, it is left empty.
func (r *Rows) Choose(visit func() bool) { r.choose(r.graph.Orders, visit) }

// choose calls visit for each value of these orders in turn, and reports whether it
// wanted more.
func (r *Rows) choose(orders []cat.ID, visit func() bool) (more bool) {
	r.Refresh()
	if len(orders) == 0 {
		return visit()
	}
	node := &r.graph.Nodes[orders[0]]
	classes := slices.Clone(r.Eval(node.A))
	given := make([]uint64, r.frame.N)
	copy(given, r.Eval(node.B))
	order := make([]uint64, r.frame.N)
	r.chosen[node.Base] = order
	if !Acyclic(given) {
		return r.choose(orders[1:], visit)
	}

	// place puts one of the events that are left last among them in its class.
	// What is left decides which class that is, so no order comes twice.
	var place func(left uint64) bool
	place = func(left uint64) bool {
		if left == 0 {
			return r.choose(orders[1:], visit)
		}
		class := classes[bits.TrailingZeros64(left)]
		for e := range Members(class & left) {
			if given[e]&left != 0 {
				continue
			}
			order[e] = class &^ left
			if !place(left &^ (1 << e)) {
				return false
			}
		}
		return true
	}
	var events uint64
	for _, class := range classes {
		events |= class
	}
	return place(events)
}

// Choose is the same for a large execution.
func (r *LargeRows) Choose(visit func() bool) { r.choose(r.graph.Orders, visit) }

func (r *LargeRows) choose(orders []cat.ID, visit func() bool) (more bool) {
	r.Refresh()
	if len(orders) == 0 {
		return visit()
	}
	node := &r.graph.Nodes[orders[0]]
	classes, given := slices.Clone(r.eval(node.A)), make([]Set, r.frame.N)
	copy(given, r.eval(node.B))
	order := make([]Set, r.frame.N)
	r.chosen[node.Base] = order
	var place func(left Set) bool
	place = func(left Set) bool {
		for first := range left.All() {
			for e := range classes[first].And(left).All() {
				order[e] = classes[first].Minus(left)
				if given[e].And(left).Empty() && !place(left.Minus(Only(e))) {
					return false
				}
			}
			return true
		}
		return r.choose(orders[1:], visit)
	}
	var events Set
	for _, class := range classes {
		events = events.Or(class)
	}
	if !AcyclicSets(given) {
		events = Set{}
	}
	return place(events)
}
