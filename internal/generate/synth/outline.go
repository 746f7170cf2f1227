package synth

import (
	"github.com/fencepost-fuzz/fencepost/lang"
)

// An Outline is what the threads of a ring or a handshake must agree on. Each thread can be drawn
// many times, and any draws of them fit together. That suits a compiler, which then translates a
// thread once for many programs.
type Outline struct {
	Threads int
	// Atomic lists the locations that any thread may access at any time, and Data those that it may
	// access only in its turn.
	Atomic, Data []string

	builder *builder
	draw    func(t int)
}

// Thread draws one afresh.
func (o *Outline) Thread(t int) []lang.Stmt {
	b := o.builder
	b.threads = b.threads[:0]
	b.regs = 0
	o.draw(t)
	return nest(nil, b.threads[0])
}

// outline leaves odd values and updates to its caller, which knows what a compiler makes of them.
func (g *Generator) outline(seed uint64) (*Outline, *builder) {
	b := &builder{Generator: g, dice: dice{state: seed}}
	b.begin()
	b.oddValues, b.updates = 0, 0
	return &Outline{builder: b}, b
}

// Ring outlines one with a thread for each two values, which are what its two ends write. Each draw
// chooses which ends write, so together they have every cycle of that length.
func (g *Generator) Ring(seed uint64, values []int64) *Outline {
	o, b := g.outline(seed)
	o.Threads = len(values) / 2
	for range o.Threads {
		o.Atomic = append(o.Atomic, locationName(b.newLocation()))
	}
	o.draw = func(t int) {
		usual := b.strength()
		endAt := func(loc int) end {
			e := end{loc: loc, writes: b.chance(writeShare), strength: usual, planted: -1}
			if b.chance(mismatchedEnd) {
				e.strength = b.strength()
			}
			return e
		}
		a := arc{entry: endAt(t), exit: endAt((t + 1) % o.Threads)}
		b.buildThread(&a, false, nil)
		thread := b.threads[0]
		for i, at := range []int{a.entry.at, a.exit.at} {
			if thread[at].Op.Writes() {
				thread[at].Value = lang.Int(values[2*t+i])
			}
		}
		if o.Threads > 2 && b.chance(onlyExit) {
			b.threads[0] = thread[a.exit.at:]
		}
	}
	return o
}

// Handshake outlines two threads that own some data in turns, or under a lock. No draws of them race.
func (g *Generator) Handshake(seed uint64) *Outline {
	o, b := g.outline(seed)
	o.Threads = 2
	b.spins = spinningTurn
	h := turns{builder: b, passes: pick(&b.dice, 1, 2, 2, 2, 3)}
	for range pick(&b.dice, 1, 1, 2) {
		h.data = append(h.data, b.newLocation())
		o.Data = append(o.Data, locationName(h.data[len(h.data)-1]))
	}
	for range 1 + b.intn(3) {
		h.flags = append(h.flags, b.newLocation())
	}
	o.draw = h.inTurns
	if b.chance(lockShare) {
		o.draw = h.underLock
	}
	return o
}

// turns says how often two threads pass the turn, by which flags, and for what data.
type turns struct {
	*builder
	passes      int
	flags, data []int
}

// inTurns draws a thread. The first has the even turns.
func (h turns) inTurns(t int) {
	thread := h.newThread()
	for turn := 0; turn <= h.passes; turn++ {
		mine := turn%2 == t
		if mine {
			*thread = h.useData(*thread)
		}
		next := signal{h.flags[turn%len(h.flags)], lang.Int(int64(1 + turn/len(h.flags)))}
		switch s := h.signalStrength(); {
		case turn == h.passes:
		case mine:
			*thread = h.release(*thread, next, s)
		default:
			*thread = h.fenceIfRelaxed(append(*thread, h.receive(next, s)), s, lang.Acq)
		}
	}
}

// underLock draws a thread that takes a lock, which is free when it is 0, once or twice.
func (h turns) underLock(int) {
	thread := h.newThread()
	free := signal{h.flags[0], lang.Int(0)}
	for range pick(&h.dice, 1, 1, 1, 2) {
		s := h.signalStrength()
		take := node{Stmt: lang.Stmt{Op: pick(&h.dice, lang.CAS, lang.CAS, lang.CAS, lang.CAS, lang.Xchg, lang.Xchg, lang.FetchOr)}}
		take.Loc, take.Reg = locationName(free.loc), h.newRegister()
		take.Value = lang.Int(1)
		take.Mode = map[strength]lang.Mode{relaxed: lang.Rlx, releaseAcquire: lang.Acq, sequential: lang.SC}[s]
		take.guard = lang.Binary(lang.Eq, lang.Reg(take.Reg), free.value)
		if take.Op == lang.CAS {
			take.Expected = free.value
		}
		if take.Op == lang.CAS && h.chance(spinningTurn) { // any other would write while it waits
			leave := lang.Stmt{Op: lang.If, Value: take.guard, Body: []lang.Stmt{{Op: lang.Break}}}
			take = node{Stmt: lang.Stmt{Op: lang.While, Value: lang.Int(1), Body: []lang.Stmt{take.Stmt, leave}}}
		}
		*thread = h.fenceIfRelaxed(append(*thread, take), s, lang.Acq)
		*thread = h.release(h.useData(*thread), free, h.signalStrength())
	}
}

func (h turns) signalStrength() strength {
	return pick(&h.dice, releaseAcquire, releaseAcquire, releaseAcquire, sequential, relaxed)
}

func (h turns) release(thread []node, sig signal, s strength) []node {
	n := h.send(sig, s)
	if h.chance(exchangedSignal) {
		n.Op = lang.Xchg
	}
	return append(h.fenceIfRelaxed(thread, s, lang.Rel), n)
}

// fenceIfRelaxed appends the fence without which a relaxed signal would order nothing.
func (h turns) fenceIfRelaxed(thread []node, s strength, least lang.Mode) []node {
	if s != relaxed {
		return thread
	}
	return append(thread, node{Stmt: lang.Stmt{Op: lang.Fence, Mode: pick(&h.dice, least, lang.AcqRel, lang.SC)}, loc: -1})
}

// useData appends what a thread does with the data while no other may touch it.
func (h turns) useData(thread []node) []node {
	for range pick(&h.dice, 0, 1, 1, 1, 1, 1, 2, 2) {
		loc := pick(&h.dice, h.data...)
		load := h.access(loc, true, false, plain)
		store := h.send(signal{loc, lang.Int(int64(1 + h.intn(3)))}, plain)
		switch {
		case !h.chance(writeShare):
			thread = append(thread, load)
		case h.chance(incrementShare) && load.Reg != "":
			store.Value = lang.Binary(pick(&h.dice, lang.Add, lang.Add, lang.BitOr), lang.Reg(load.Reg), store.Value)
			thread = append(thread, load, store)
		default:
			thread = append(thread, store)
		}
	}
	return thread
}

// How often, in a hundred:
const (
	onlyExit        = 15 // a thread of a long ring is one access, as in IRIW
	lockShare       = 25 // a handshake is a lock
	spinningTurn    = 50 // a thread waits for its turn in a loop, and does not just test for it
	exchangedSignal = 15 // a signal is given by an exchange
	incrementShare  = 20 // a write of the data is computed from its old value
)
