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
	r.chosen[node.Base] = nil
	if r.Eval(node.A) == nil {
		return r.choose(orders[1:], visit)
	}
	room, n := &r.room[node.Base], r.frame.N
	*room = [3][MaxEvents]uint64{}
	classes, given := room[0][:n], room[1][:n]
	order := room[2][:n]
	copy(classes, r.Eval(node.A))
	copy(given, r.Eval(node.B))
	r.chosen[node.Base] = order
	var events uint64
	for _, class := range classes {
		events |= class
	}
	if r.graph.Picks>>node.Base&1 != 0 {
		return r.pick(classes, order, events, func() bool { return r.choose(orders[1:], visit) })
	}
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
	return place(events)
}

// pick calls next for each way to choose one of the options into each event that is left.
func (r *Rows) pick(options, chosen []uint64, left uint64, next func() bool) (more bool) {
	if left == 0 {
		return next()
	}
	target := left & -left
	for from, row := range options {
		if row&target == 0 {
			continue
		}
		chosen[from] ^= target
		more = r.pick(options, chosen, left^target, next)
		chosen[from] ^= target
		if !more {
			return false
		}
	}
	return true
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
	if r.graph.Picks>>node.Base&1 != 0 {
		return r.pick(classes, order, slices.Collect(events.All()), func() bool { return r.choose(orders[1:], visit) })
	}
	if !AcyclicSets(given) {
		events = Set{}
	}
	return place(events)
}

func (r *LargeRows) pick(options, chosen []Set, left []int, next func() bool) (more bool) {
	if len(left) == 0 {
		return next()
	}
	for from, row := range options {
		if !row.Has(left[0]) {
			continue
		}
		chosen[from].Add(left[0])
		more = r.pick(options, chosen, left[1:], next)
		chosen[from].Remove(left[0])
		if !more {
			return false
		}
	}
	return true
}
