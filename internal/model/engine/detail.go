package engine

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
)

// Arm's own model finds dependencies for itself, in the events of registers and
// branches. herd makes those for every instruction, which would be slow. We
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
	// rank orders the instructions of a thread. Each event has four ranks: those of a selection and a
	// branch that come before it, that of a selection of its own operand, and its own.
	rank [maxEvents]int
	// results holds the register write that follows each access, or 0.
	results [maxEvents]int
}

func (x *follower) addDetail() {
	d := detailer{follower: x}
	own := x.minus(x.in(cat.All), x.in(cat.IW))
	for e := range x.members(own) {
		d.rank[e] = 4*slices.Collect(x.members(x.row(cat.Instance, e)))[0] + 3
	}
	for e := range x.members(own) {
		together := x.row(cat.Instance, e)
		data, picks := x.column(cat.Data, e), x.column(cat.PickData, e)
		x.link(cat.InnerData, x.both(data, together), e)
		x.link(cat.InnerCtrl, x.both(picks, together), e)
		d.feed(e, 0, x.column(cat.Addr, e), x.column(cat.PickAddr, e))
		d.feed(e, 1<<cat.DataPort, x.minus(data, together), x.minus(picks, together))
	}
	for _, t := range x.tests {
		d.feed(d.begin(1<<cat.Branch, t.thread, 4*t.next+1), 0, t.cond.deps, t.cond.picks)
	}
	if x.err == nil {
		d.order(x.minus(x.in(cat.All), x.in(cat.IW)))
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
	together := d.union(d.row(cat.Instance, other), d.only(e))
	d.linkAll(cat.Instance, together, together)
	return e
}

// feed gives e a register read that depends on some accesses, unless there are none.
func (d *detailer) feed(e int, port kind, deps, picks set) {
	if deps|picks == 0 || d.err != nil {
		return
	}
	read := d.join(1<<cat.RegisterRead|port, e)
	d.link(cat.InnerData, d.only(read), e)
	for source := range d.members(deps) {
		d.pass(d.result(source), read)
	}
	if d.minus(picks, deps) != 0 {
		selection := d.begin(1<<cat.Selection, d.events[e].thread, d.rank[e]-1)
		d.feed(selection, 0, d.minus(picks, deps), 0)
		write := d.join(1<<cat.RegisterWrite, selection)
		d.link(cat.InnerCtrl, d.only(selection), write)
		d.pass(write, read)
	}
}

// pass has a register read take the value of a write. Some models find that edge by loc.
func (d *detailer) pass(write, read int) {
	d.link(cat.RegisterRF, d.only(write), read)
	d.link(cat.Loc, d.only(write), read)
	d.link(cat.Loc, d.only(read), write)
}

func (d *detailer) result(access int) int {
	if d.results[access] == 0 {
		d.results[access] = d.join(1<<cat.RegisterWrite, access)
		d.link(cat.InnerData, d.only(access), d.results[access])
	}
	return d.results[access]
}

// order puts the new events into po and int.
func (d *detailer) order(events set) {
	for i := range d.members(events) {
		for j := range d.members(events) {
			if d.events[i].thread != d.events[j].thread {
				continue
			}
			d.link(cat.Int, d.only(i), j)
			if d.rank[i] < d.rank[j] {
				d.link(cat.PO, d.only(i), j)
			}
		}
	}
}
