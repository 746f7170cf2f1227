package checker

import (
	"math/rand/v2"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
)

// An occurrence is a block in an execution. Two of one thread and one turn are unordered.
type occurrence struct {
	*Block
	block, thread, turn int
	// placings has one for each access. A place in co leaves room for the writes just before it.
	placings []placing
}

// An execution is made of a problem's blocks, and evaluated by the engine's own rows.
type execution struct {
	*World
	blocks         []*occurrence
	source, target side
}

type side struct {
	events []happening
	rows   *relation.Rows
	frame  relation.Frame
}

type happening struct {
	*Event
	in *occurrence
	// number is that of its occurrence, and index its own in that.
	number, index int
}

func (h happening) placing() placing {
	if h.Access == None {
		return placing{}
	}
	return h.in.placings[h.Access]
}

func (h happening) place(end End) int {
	return h.placing().at[h.Points[end].End] - int(h.Points[end].Before)
}

func (s *side) has(id cat.ID, i, j int) bool {
	rows := s.rows.Eval(id)
	return rows != nil && rows[i]>>j&1 != 0
}

const locations = 3

// private is the location that only the source accesses, in a problem that has one.
const private = locations - 1

func isDropped(b *Block) bool { return len(b.Accesses) > 0 && b.Accesses[0].Dropped }

func isInitial(b *Block) bool { return len(b.Accesses) > 0 && b.Accesses[0].Initial }

// occur draws a block. Thread 0 is a problem's strand, and a problem that joins two threads joins 0 and 1.
func (x *execution) occur(r *rand.Rand, threads, turn int) *occurrence {
	o := &occurrence{block: x.Labels[1+r.IntN(len(x.Labels)-1)].Block, thread: r.IntN(threads), turn: turn}
	o.Block = &x.Blocks[o.block]
	if isInitial(o.Block) || x.Fenced && len(o.Source) == 0 {
		return x.occur(r, threads, turn)
	}
	if r.IntN(8) == 0 && !x.Skeleton {
		o.turn--
	}
	switch {
	case x.Strand && o.Marked:
		o.thread = 0
	case x.Strand:
		o.thread++
	case x.Fenced && o.thread == 1:
		o.turn += 2 * fenceTurn
	}
	return o
}

// fenceTurn is later than any that is drawn.
const fenceTurn = 100

// isOfTheProblem rules out what its flags say does not happen.
func (x *execution) isOfTheProblem() bool {
	for i, a := range x.blocks {
		for _, b := range x.blocks[:i] {
			areJoined := x.Joined && a.thread+b.thread == 1 && a.thread*b.thread == 0
			if a.turn == b.turn && (areJoined || a.thread == b.thread && (isDropped(a.Block) || isDropped(b.Block))) {
				return false
			}
		}
	}
	return true
}

// draw makes an execution, and reports whether its target is consistent and keeps the bans.
func (x *execution) draw(r *rand.Rand) bool {
	x.blocks = nil
	shared := locations
	for location := range locations {
		block := 0
		if own := slices.IndexFunc(x.Blocks, func(b Block) bool { return isInitial(&b) && b.Target == nil }); own >= 0 && location == private {
			block, shared = own, private
		}
		x.blocks = append(x.blocks, &occurrence{&x.Blocks[block], block, -1 - location, 0, []placing{{store, location, [ends]int{Write: MaxEvents}}}})
	}
	threads, used := 1+r.IntN(3), 1+r.IntN(shared)
	for turn := range 2 + r.IntN(6) {
		o := x.occur(r, threads, turn)
		shift := r.IntN(used)
		for _, a := range o.Accesses {
			location := (a.Location + shift) % shared
			if a.Dropped || a.Unused && r.IntN(4) == 0 {
				location = private
			}
			o.placings = append(o.placings, placing{location: location})
		}
		x.blocks = append(x.blocks, o)
	}
	if last := len(x.Blocks) - 1; x.Fenced {
		x.blocks = append(x.blocks, &occurrence{Block: &x.Blocks[last], block: last, turn: fenceTurn})
	}
	marked := slices.DeleteFunc(slices.Clone(x.blocks), func(o *occurrence) bool { return !o.Marked })
	if x.Once && len(marked) > 1 || !x.isOfTheProblem() {
		return false
	}
	x.communicate(r)
	x.lay(&x.source, false)
	x.lay(&x.target, true)
	return x.target.rows.All(x.Target.Axioms) && x.keepsBans()
}

// communicate chooses co and rf, mostly as they would be if the blocks ran in turn.
func (x *execution) communicate(r *rand.Rand) {
	written := make([][]int, locations)
	for i := range written {
		written[i] = []int{MaxEvents}
	}
	type read struct {
		*placing
		latest int
	}
	var reads []read
	for _, o := range x.blocks[locations:] {
		for i, a := range o.Accesses {
			p := &o.placings[i]
			earlier := written[p.location]
			if a.Has[Read] {
				reads = append(reads, read{p, slices.Max(earlier)})
			}
			if a.Has[Write] {
				p.at[Write] = slices.Max(earlier) + 1<<20
				if r.IntN(5) == 0 && !a.Dropped {
					p.at[Write] = earlier[r.IntN(len(earlier))] + MaxEvents<<(15-len(earlier))
				}
				written[p.location] = append(earlier, p.at[Write])
			}
		}
	}
	for _, read := range reads {
		read.at[Read] = read.latest
		isFree := !x.Strand || read.location != private
		if other := written[read.location][r.IntN(len(written[read.location]))]; isFree && r.IntN(3) == 0 && other != read.at[Write] {
			read.at[Read] = other
		}
	}
	for _, o := range x.blocks {
		for i := range o.placings {
			o.placings[i].kind = kindAt(o.placings[i].at)
		}
	}
}

func kindAt(at [ends]int) kind {
	switch {
	case at[Write] == 0:
		return load
	case at[Read] == 0:
		return store
	case at[Read] < at[Write]:
		return update
	}
	return updateFromLater
}

func (x *execution) standing(a, b int) Thread {
	from, to := x.blocks[a], x.blocks[b]
	switch {
	case a == b:
		return Same
	case x.Joined && from.thread+to.thread == 1 && from.thread*to.thread == 0:
		return map[bool]Thread{true: Early, false: Late}[from.turn < to.turn]
	case from.thread != to.thread:
		return Apart
	case from.turn < to.turn:
		return Before
	case from.turn > to.turn:
		return After
	case !x.Flat:
		return Beside
	case a < b:
		return Early
	}
	return Late
}

// lay fills in one side, from the definitions of the base relations.
func (x *execution) lay(s *side, isTarget bool) {
	s.events, s.frame = nil, relation.Frame{}
	for number, o := range x.blocks {
		events := o.Source
		if isTarget {
			events = o.Target
		}
		for i := range events {
			s.events = append(s.events, happening{&events[i], o, number, i})
		}
	}
	s.frame.N = len(s.events)
	for i, a := range s.events {
		for set := range relation.Members(a.Sets) {
			s.frame.Sets[set] |= 1 << i
		}
		for j, b := range s.events {
			t := x.standing(a.number, b.number)
			later := t == Before || t == Early && isTarget
			near := a.Access != None && b.Access != None && a.placing().location == b.placing().location
			for base, holds := range map[cat.Base]bool{
				cat.PO: later || t == Same && b.Before.Has(a.index), cat.Loc: near, cat.Int: t != Apart && (isTarget || a.in.thread == b.in.thread),
				cat.Ctrl: later && a.Controls || t == Same && b.Tested.Has(a.index),
				cat.Pair: t == Same && b.Opener.Has(a.index), cat.Instance: i == j || t == Same && b.Instruction.Has(a.index),
				cat.RF: near && a.has(Write) && b.has(Read) && a.place(Write) == b.place(Read),
				cat.CO: near && a.has(Write) && b.has(Write) && a.place(Write) < b.place(Write),
			} {
				if holds {
					s.frame.Rel(base)[i] |= 1 << j
				}
			}
		}
	}
	s.rows.Load(&s.frame, &s.frame)
}

func (x *execution) keepsBans() bool {
	events := slices.Concat(x.target.events, x.source.events)
	for _, a := range events {
		for _, b := range events {
			if a.Access == None || b.Access == None {
				continue
			}
			for n, ban := range x.Bans {
				picked := (a.in.Accesses[a.Access].First&b.in.Accesses[b.Access].Second)>>n&1 != 0
				stands := slices.Contains(ban.Threads, x.standing(a.number, b.number)) && ban.SameLocation == (a.placing().location == b.placing().location)
				if picked && stands && (!ban.Marked || a.in.Marked || b.in.Marked) {
					return false
				}
			}
		}
	}
	return true
}

func (x *execution) label(h happening) Label {
	return Label(slices.IndexFunc(x.Labels, func(l LabelInfo) bool {
		return l.Block == h.in.block && l.Event == h.index && l.source.kind == h.placing().kind
	}))
}

func (x *execution) shape(a, b happening) Shape {
	return shapeOf(x.standing(a.number, b.number), x.geometry.number(a.placing(), b.placing()))
}
