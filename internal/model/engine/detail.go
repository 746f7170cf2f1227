package engine

import (
	"math/bits"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
)

// Arm's own model finds dependencies for itself, in the events of registers and
// branches. herd makes those for every instruction, which would not fit in a word. We
// make only the ones on a chain from one access to another, or to a branch, and shorten
// each chain to a register write and a register read, with a selection between them if
// the real one has any. So its closure among accesses is the same.

// A test is a branch of a thread, which comes before the event numbered next.
type test struct {
	cond         operand
	thread, next int
}

// A detailer adds those events to a finished path, after the initial writes.
type detailer struct {
	*follower
	// rank orders the instructions of a thread. It is odd for those with an access or
	// a fence, which leaves room before each.
	rank [maxEvents]int
	// results holds the register write that follows each access, or 0.
	results [maxEvents]int
}

func (x *follower) addDetail() {
	d := detailer{follower: x}
	own := x.Sets[cat.All] &^ x.Sets[cat.IW]
	for e := range relation.Members(own) {
		d.rank[e] = 2*bits.TrailingZeros64(x.Rel(cat.Instance)[e]) + 1
	}
	for e := range relation.Members(own) {
		together := x.Rel(cat.Instance)[e]
		data, picks := x.Column(cat.Data, e), x.Column(cat.PickData, e)
		link(x.Rel(cat.InnerData), data&together, e)
		link(x.Rel(cat.InnerCtrl), picks&together, e)
		d.feed(e, 0, x.Column(cat.Addr, e), x.Column(cat.PickAddr, e))
		d.feed(e, 1<<cat.DataPort, data&^together, picks&^together)
	}
	for _, t := range x.tests {
		d.feed(d.begin(1<<cat.Branch, t.thread, 2*t.next), 0, t.cond.deps, t.cond.picks)
	}
	if x.err == nil {
		d.order(x.Sets[cat.All] &^ x.Sets[cat.IW])
	}
}

// begin adds the first event of an instruction.
func (d *detailer) begin(k kind, thread, rank int) int {
	e := d.emit(nil, instruction{kind: k}, -1)
	d.events[e].thread, d.rank[e] = thread, rank
	return e
}

// join adds an event to the instruction that has another.
func (d *detailer) join(k kind, other int) int {
	e := d.begin(k, d.events[other].thread, d.rank[other])
	together := d.Rel(cat.Instance)[other] | 1<<e
	for member := range relation.Members(together) {
		d.Rel(cat.Instance)[member] = together
	}
	return e
}

// feed gives e a register read that depends on some accesses, unless there are none.
func (d *detailer) feed(e int, port kind, deps, picks uint64) {
	if deps|picks == 0 || d.err != nil {
		return
	}
	read := d.join(1<<cat.RegisterRead|port, e)
	d.Rel(cat.InnerData)[read] |= 1 << e
	for source := range relation.Members(deps) {
		d.Rel(cat.RegisterRF)[d.result(source)] |= 1 << read
	}
	if picks&^deps != 0 {
		selection := d.begin(1<<cat.Selection, d.events[e].thread, d.rank[e]&^1)
		d.feed(selection, 0, picks&^deps, 0)
		write := d.join(1<<cat.RegisterWrite, selection)
		d.Rel(cat.InnerCtrl)[selection] |= 1 << write
		d.Rel(cat.RegisterRF)[write] |= 1 << read
	}
}

func (d *detailer) result(access int) int {
	if d.results[access] == 0 {
		d.results[access] = d.join(1<<cat.RegisterWrite, access)
		d.Rel(cat.InnerData)[access] |= 1 << d.results[access]
	}
	return d.results[access]
}

// order puts the new events into po and int.
func (d *detailer) order(events uint64) {
	for i := range relation.Members(events) {
		for j := range relation.Members(events) {
			if d.events[i].thread != d.events[j].thread {
				continue
			}
			d.Rel(cat.Int)[i] |= 1 << j
			if d.rank[i] < d.rank[j] {
				d.Rel(cat.PO)[i] |= 1 << j
			}
		}
	}
}
