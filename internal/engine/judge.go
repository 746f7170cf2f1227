package engine

import (
	"math/bits"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/cat"
	"github.com/fencepost-fuzz/fencepost/internal/relation"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// An outcome says what follows if a candidate is consistent.
type outcome uint8

const (
	nothingNew outcome = iota // unless it races
	finished
	cutShort
	selfDependent
)

// leaf computes a candidate's values, and judges it if the answer can matter.
func (x *Explorer) leaf() {
	x.spend()
	x.renew()
	if len(x.constraints) > 0 && !x.satisfies(x.constraints) {
		return
	}
	if len(x.strays) > 0 {
		x.discover()
		return
	}
	for i, o := range x.observed {
		if o.loc >= 0 {
			l := &x.locs[o.loc]
			o.term = x.written[l.order[l.last&63]&63]
		}
		x.state[i] = x.value(o.term)
	}
	for m := x.computed; m != 0; m &= m - 1 {
		x.value(x.written[bits.TrailingZeros64(m)&63]) // to find a circle that no name shows
	}
	q, result := &x.query, finished
	switch {
	case x.circular:
		result = selfDependent
	case x.lossy:
		result = cutShort
	case x.cut:
		result = nothingNew
	case q.Filter != nil && !x.passesFilter():
		return
	case !q.Count && q.Visit == nil && (q.Known.Has(x.State()) || x.result.States.Has(x.State())):
		result = nothingNew
	}
	if q.Visit != nil {
		if x.rows.Refresh(); result != selfDependent && !q.Visit(x) {
			x.err = errDone
		}
		return
	}
	if racy := x.mayRace && !x.result.Undefined; racy || result != nothingNew {
		x.judge(result, racy)
	}
}

func (x *Explorer) passesFilter() bool {
	return x.query.Filter.Eval(func(n lang.Name) int64 { return x.state[slices.Index(x.names, n)] }) != 0
}

func (x *Explorer) judge(result outcome, racy bool) {
	m := x.model
	flagged := x.query.Count && len(m.Flags) > 0
	sc := m.SC && x.IsSC()
	if sc && !racy && !flagged {
		x.accept(result, x.State(), false)
		return
	}
	// Building a circuit costs about as much as this many candidates in rows.
	if x.judged++; x.judged == x.batch.threshold(x.N) && !flagged {
		x.batch.compile(x)
	}
	if x.batch.ready {
		x.batch.add(x, result)
		return
	}
	x.rows.Refresh()
	racy = racy && !x.rows.All(m.Races)
	if (racy || result != nothingNew) && (sc || x.rows.All(m.Axioms)) {
		if flagged && result == finished {
			x.result.Flags |= ^x.rows.Failing(m.Flags) & (1<<len(m.Flags) - 1)
		}
		x.accept(result, x.State(), racy)
	}
}

// accept records a consistent execution.
func (x *Explorer) accept(result outcome, state []int64, racy bool) {
	r := x.result
	switch result {
	case finished:
		if r.States.Add(state, 1); len(r.States.values)+2*r.States.Len() > maxStateWords {
			x.err = ErrStates
		}
	case cutShort:
		r.CutShort = true
	case selfDependent:
		r.SelfDependent = true
		return // it may be no execution at all
	}
	if r.Undefined = r.Undefined || racy; racy && x.query.UntilRace && x.err == nil {
		x.err = errDone
	}
}

// maxStateWords bounds the memory of one worker's states at 256 MiB.
const maxStateWords = 1 << 25

const lanes = 64 * relation.Block

// A batch gathers candidates of one path, a lane each, for a circuit to judge.
type batch struct {
	relation.Circuit
	// after overrides the number of candidates judged in rows first.
	after    int
	ready    bool
	outputs  [2]relation.Wire // inconsistent, racy
	rf, co   []relation.Wire
	inputs   int
	outcomes []outcome
	states   []int64
}

func (b *batch) threshold(events int) int {
	if b.after != 0 {
		return b.after
	}
	return 24 + events*events*events/32
}

func (b *batch) compile(x *Explorer) {
	n := x.N
	b.inputs = 0
	b.rf, b.co = append(b.rf[:0], make([]relation.Wire, n*n)...), append(b.co[:0], make([]relation.Wire, n*n)...)
	wire := func() relation.Wire {
		b.inputs++
		return relation.True + relation.Wire(b.inputs)
	}
	for r := range relation.Members(x.Sets[cat.R]) {
		for w := range relation.Members(x.sources[r]) {
			b.rf[w*n+r] = wire()
		}
	}
	for w := range relation.Members(x.Sets[cat.W]) {
		for v := range relation.Members(x.locs[x.events[w].loc].writes &^ x.Sets[cat.IW] &^ (1 << w)) {
			if b.co[w*n+v] = relation.True; x.events[w].kind != initial {
				b.co[w*n+v] = wire()
			}
		}
	}
	b.Reset(x.model.Graph, n, b.inputs, func(base cat.Base, entries []relation.Wire) {
		switch base {
		case cat.RF:
			copy(entries, b.rf)
		case cat.CO:
			copy(entries, b.co)
		default:
			x.Constants(base, entries)
		}
	})
	if b.outputs = [2]relation.Wire{b.Fails(x.model.Axioms...)}; x.mayRace {
		b.outputs[1] = b.Fails(x.model.Races...)
	}
	if b.ready = !b.TooLarge(); b.ready {
		b.Link(relation.Block, b.outputs[:])
		b.empty()
	}
}

func (b *batch) empty() {
	b.outcomes, b.states = b.outcomes[:0], b.states[:0]
	clear(b.Inputs()[2*relation.Block:])
}

func (b *batch) add(x *Explorer, result outcome) {
	words, bit := b.Inputs()[len(b.outcomes)/64:], uint64(1)<<(len(b.outcomes)%64)
	for m := x.Sets[cat.R]; m != 0; m &= m - 1 {
		r := bits.TrailingZeros64(m) & 63
		words[relation.Block*b.rf[int(x.source[r])*x.N+r]] |= bit
	}
	for m := x.Sets[cat.W] &^ x.Sets[cat.IW]; m != 0; m &= m - 1 {
		w := bits.TrailingZeros64(m) & 63
		for later, row := x.Rel(cat.CO)[w], b.co[w*x.N:]; later != 0; later &= later - 1 {
			words[relation.Block*row[bits.TrailingZeros64(later)]] |= bit
		}
	}
	if b.outcomes, b.states = append(b.outcomes, result), append(b.states, x.State()...); len(b.outcomes) == lanes {
		b.flush(x)
	}
}

func (b *batch) flush(x *Explorer) {
	if !b.ready || len(b.outcomes) == 0 {
		return
	}
	b.Run()
	bad, racy, width := b.Lanes(b.outputs[0]), b.Lanes(b.outputs[1]), len(x.query.Names)
	for i, result := range b.outcomes {
		if bad[i/64]>>(i%64)&1 == 0 {
			x.accept(result, b.states[i*width:][:width], racy[i/64]>>(i%64)&1 != 0)
		}
	}
	b.empty()
}
