package contexts

import (
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A drawing is a context that is being built.
type drawing struct {
	*Scenario
	*Context
	*rand.Rand
	// before and after are what the caller does around the call.
	before, after []Action
	// supplied has the reads whose values some action writes.
	supplied map[*step]bool
}

// Alone gives the context with one thread, which only calls the function.
func (sc *Scenario) Alone() *Context { return sc.start(nil).finish() }

// Intruding gives a random one whose other thread only makes an access or two.
func (sc *Scenario) Intruding(random *rand.Rand) *Context {
	d := sc.start(random)
	d.intruder()
	d.feed()
	return d.finish()
}

// Draw gives a random one.
func (sc *Scenario) Draw(random *rand.Rand) *Context {
	d := sc.start(random)
	// Most faults of order need a cycle through two threads.
	shapes := []func(){d.ring, d.ring, d.ring, d.ring, d.handshake, d.intruder, d.intruder, d.twice, d.callee}
	if len(sc.Peers) > 0 { // a ring cannot reach a static
		shapes = append(shapes, d.handshake, d.handshake)
	}
	if slices.ContainsFunc(sc.steps, isSuspectUpdate) {
		shapes = append(shapes, d.meeting, d.meeting, d.meeting)
	}
	shapes[d.IntN(len(shapes))]()
	if d.oneIn(8) {
		shapes[d.IntN(len(shapes))]()
	}
	d.feed()
	return d.finish()
}

func (sc *Scenario) start(random *rand.Rand) *drawing {
	c := &Context{Threads: make([][]Action, 1), Bodies: map[string]*Body{}, Memory: maps.Clone(sc.memory), scenario: sc}
	d := &drawing{Scenario: sc, Context: c, Rand: random, supplied: map[*step]bool{}}
	for i, s := range sc.steps {
		if s.Kind == symbolic.Call {
			d.addBody(s, sc.steps[i+1:])
		}
	}
	for _, s := range slices.Concat(sc.steps, sc.extra) {
		for _, at := range sc.placesOf(s) {
			isVague := func(s *step) bool { return s.vague && s.at.Overlaps(at) }
			if s.Writes() && at.Size <= 8 && !slices.Contains(c.Watched, at) && !slices.ContainsFunc(sc.steps, isVague) {
				c.Watched = append(c.Watched, at)
			}
		}
	}
	return d
}

func (d *drawing) finish() *Context {
	d.Threads[0] = slices.Concat(d.before, []Action{d.call()}, d.after)
	for _, block := range d.blocks() {
		if d.Kernel {
			*block = withBarriers(*block)
		}
	}
	return d.Context
}

// withBarriers gives a list in which a full barrier does the work of each order sc.
func withBarriers(list []Action) (fenced []Action) {
	for i, a := range list {
		if a.Mode == lang.SC && a.Op.Access() {
			if i > 0 {
				fenced = append(fenced, Action{Op: lang.Fence, Mode: lang.SC})
			}
			a.Mode = lang.Acq
			if a.Op.Writes() {
				a.Op, a.Mode = lang.Store, lang.Rel
			}
		}
		fenced = append(fenced, a)
	}
	return fenced
}

func (d *drawing) call() Action {
	return Action{Op: lang.AnyRun, Function: d.Function, Arguments: d.arguments}
}

func (d *drawing) oneIn(n int) bool { return d.IntN(n) == 0 }

func oneOf[T any](d *drawing, list ...T) T { return list[d.IntN(len(list))] }

// addBody has an unknown function give what the run needs of it: its result, and what it writes to an
// object of the function's own. One that frees an object writes to all of it.
func (d *drawing) addBody(call *step, later []*step) {
	name := call.Stmt.Kind
	role, limited := emitted.RoleOf(name), d.Source.Calls[name].Limited
	if d.Bodies[name] == nil {
		d.Bodies[name] = &Body{Logs: role == emitted.Unknown && !limited && !call.vague}
	}
	b := d.Bodies[name]
	if !limited || b.Results == nil {
		b.Results = append(b.Results, call.results)
	}
	for i, address := range call.numbers[:min(len(call.numbers), len(compared(d.Source, name)))] {
		at := d.placeAt(address, 1)
		if o := d.objects[at.Object]; o == nil || !o.fresh || role != emitted.Unknown || limited {
			continue
		}
		for n, s := range later {
			isFirst := !slices.ContainsFunc(later[:n], func(earlier *step) bool { return earlier.at.Overlaps(s.at) })
			if s.Reads() && s.at.Object == at.Object && s.at.Offset >= at.Offset && isFirst && len(b.Results) == 1 {
				b.Actions = append(b.Actions, Action{Op: lang.Store, Mode: lang.NA, Place: program.Place{Offset: s.at.Offset - at.Offset, Size: s.at.Size}, Argument: i, Value: s.read})
			}
		}
	}
}

// pick gives the number of one of the steps that pass, or -1. Those at which the target differs are likelier.
func (d *drawing) pick(steps []*step, pass func(i int, s *step) bool) int {
	const suspectWeight = 4
	var urn []int
	for i, s := range steps {
		if pass(i, s) && len(d.sharedPlacesOf(s)) > 0 {
			urn = append(urn, slices.Repeat([]int{i}, map[bool]int{false: 1, true: suspectWeight}[s.suspect])...)
		}
	}
	if urn == nil {
		return -1
	}
	return oneOf(d, urn...)
}

// access gives one in a strong order, or a plain one if the function's are. Shrinking weakens it.
func (d *drawing) access(op lang.Op, at program.Place, v Value) Action {
	a := Action{Op: op, Mode: lang.SC, Place: at, Value: v.cut(at.Size)}
	switch {
	case d.objects[at.Object] != nil && !d.isAtomic(at):
		a.Mode = lang.NA
	case op == lang.Store && at.Size <= 8 && d.oneIn(5): // an update keeps a release sequence going
		a.Op = lang.Xchg
	}
	return a
}

// other gives a value that differs from one, and is as legal as can be told: for a pointer, null or a copy of its object.
func (d *drawing) other(v Value, size int64) Value {
	at := d.placeAt(v[0], 1)
	switch {
	case at.Object != "" && (d.oneIn(2) || d.objects[at.Object].size > 0):
		return Value{}
	case at.Object != "":
		twin := at.Object + "b"
		d.objects[twin] = d.objects[at.Object]
		for address, b := range maps.Clone(d.Memory) {
			if symbolic.ObjectAt(address) == lang.Address(at.Object) {
				d.Memory[address-lang.Address(at.Object)+lang.Address(twin)] = b
			}
		}
		return Value{lang.Address(twin) + at.Offset, v[1]}
	}
	for {
		n := oneOf(d, 0, 0, 1, 1, v[0]+1, v[0]-1, v[0]^everyByte, 7)
		if other := (Value{n, v[1] ^ n}).cut(size); other != v.cut(size) {
			return other
		}
	}
}

// part gives the bytes of a step's value that lie in a place.
func partOf(v Value, from, at program.Place) Value {
	memory := map[int64]byte{}
	setBytes(memory, from, v)
	return valueAt(memory, at)
}

// write gives an action that writes to a place of a step. If the step reads, then either it needs that write
// for its value, or it has its value unless it meets that write.
func (d *drawing) write(s *step, at program.Place, supplies bool) Action {
	if !s.Reads() {
		return d.access(lang.Store, at, d.other(partOf(s.written, s.at, at), at.Size))
	}
	v := partOf(s.read, s.at, at)
	if !supplies && !s.surprise {
		return d.access(lang.Store, at, d.other(v, at.Size))
	}
	if !s.surprise {
		d.set(at, d.other(v, at.Size))
	}
	d.supplied[s] = true
	return d.access(lang.Store, at, v)
}

// observe gives an action that reads a place of a step, and goes on only if it sees what the step writes.
func (d *drawing) observe(s *step, at program.Place) Action {
	a := d.access(lang.Load, at, partOf(s.written, s.at, at))
	a.Guard = lang.Eq
	if o := d.objects[d.placeAt(a.Value[0], 1).Object]; o != nil && o.fresh {
		a.Guard, a.Value = lang.Ne, valueAt(d.Memory, at)
	} else if !s.Reads() && valueAt(d.Memory, at) == a.Value && !d.isReadBefore(s, at) {
		d.set(at, d.other(a.Value, at.Size))
	}
	return a
}

// isReadBefore reports whether the run needs the first value of a place, which a step writes.
func (d *drawing) isReadBefore(s *step, at program.Place) bool {
	earlier := d.steps[:max(slices.Index(d.steps, s), 0)]
	return slices.ContainsFunc(earlier, func(r *step) bool { return r.Reads() && r.at.Overlaps(at) })
}

// callers gives a step of the caller's own, on a new location, and adds its action to a list.
func (d *drawing) callers(list *[]Action, name string) *step {
	at := program.Place{Object: name, Size: 4}
	s := &step{Event: &symbolic.Event{Kind: oneOf(d, symbolic.Load, symbolic.Store)}, at: at, written: Value{1}}
	a := Action{Op: lang.Load, Mode: oneOf(d, lang.Rlx, lang.SC), Place: at}
	if s.Writes() {
		a.Op, a.Value = lang.Store, s.written
	}
	if len(*list) == 0 && d.oneIn(8) {
		*list = append(*list, Action{Op: lang.Fence, Mode: oneOf(d, lang.Acq, lang.Rel, lang.SC)})
	}
	*list = slices.Insert(*list, d.IntN(len(*list)+1), a)
	return s
}

// end gives one of the two ends of a ring: some step that passes, or else one of the caller's.
func (d *drawing) end(list *[]Action, name string, pass func(int, *step) bool) (number int, s *step, at program.Place) {
	number = d.pick(d.steps, pass)
	if number < 0 || d.oneIn(min(len(d.steps)+1, 4)) {
		s = d.callers(list, name)
		return -1, s, s.at
	}
	return number, d.steps[number], oneOf(d, d.sharedPlacesOf(d.steps[number])...)
}

// ring adds a thread that meets a later step, and then an earlier one. If the two may change places, it sees that.
func (d *drawing) ring() {
	i, early, first := d.end(&d.before, spare+"1", func(int, *step) bool { return true })
	_, late, second := d.end(&d.after, spare+"2", func(j int, _ *step) bool { return j > i })
	x := d.write(late, second, d.oneIn(3))
	if late.Writes() && !d.oneIn(4) {
		x = d.observe(late, second)
	}
	y := d.write(early, first, !d.oneIn(4))
	switch {
	case x.Guard == lang.Ne && d.oneIn(2):
		y = d.through(late)
	case early.Writes() && (!early.Reads() || d.oneIn(2)) && !d.oneIn(4):
		y = d.access(lang.Load, first, Value{})
	case early.Reads() && y.Mode != lang.NA && d.oneIn(3):
		// The caller waits for the flag without acquiring it, so that the function is sure to see it.
		d.before = append(d.before, Action{Op: lang.Load, Mode: lang.Rlx, Place: first, Value: y.Value, Guard: lang.Eq})
	}
	if y.Mode != lang.NA && y.Object != "" {
		x.Guard = 0
	}
	if x.Mode != lang.NA && y.Mode != lang.NA && y.Object != "" && d.oneIn(6) { // some orders show only to a third thread
		link := program.Place{Object: spare + "3", Size: 4}
		d.Threads = append(d.Threads, []Action{x, d.access(lang.Store, link, Value{1})})
		x = oneOf(d, d.access(lang.Load, link, Value{}), d.access(lang.Store, link, Value{2}))
	}
	d.Threads = append(d.Threads, []Action{x, y})
}

func isSuspectUpdate(s *step) bool { return s.suspect && s.Kind == symbolic.Update }

// meeting adds a thread that updates what the function does. Whichever update comes first, the other reads from it.
// So accesses on each side of the two are in order, one way or the other.
func (d *drawing) meeting() {
	i := d.pick(d.steps, func(_ int, s *step) bool { return isSuspectUpdate(s) && s.at.Size <= 8 })
	if i < 0 {
		d.ring()
		return
	}
	own := func(op lang.Op, name string) Action {
		return Action{Op: op, Mode: lang.Rlx, Place: program.Place{Object: spare + name, Size: 4}, Value: Value{1}}
	}
	s := d.steps[i]
	update := Action{Op: lang.Xchg, Mode: lang.SC, Place: s.at, Value: oneOf(d, s.read, d.other(s.read, s.at.Size))}
	d.before, d.after = append(d.before, own(lang.Store, "1")), append(d.after, own(lang.Load, "2"))
	d.Threads = append(d.Threads, []Action{own(lang.Store, "2"), update, own(lang.Load, "1")})
}

// through gives a plain read of the new object whose address a step writes.
func (d *drawing) through(publish *step) Action {
	start := d.placeAt(publish.written[0], 1)
	a := Action{Op: lang.Load, Mode: lang.NA, Place: program.Place{Size: 1}}
	for _, s := range d.steps {
		if s.Writes() && s.at.Object == start.Object && s.at.Offset >= start.Offset && s.at.Size <= 8 && (a.Size == 1 || d.oneIn(2)) {
			a.Offset, a.Size = s.at.Offset-start.Offset, s.at.Size
		}
	}
	return a
}

// meddling gives an access to some place of either side, or a call of a function that shares a static.
func (d *drawing) meddling(pass func(*step) bool) (Action, bool) {
	all := slices.Concat(d.steps, d.extra)
	i := d.pick(all, func(_ int, s *step) bool { return pass(s) })
	if len(d.Peers) > 0 && (i < 0 || d.oneIn(2)) {
		return d.callOf(oneOf(d, d.Peers...)), true
	}
	if i < 0 {
		return Action{}, false
	}
	at := oneOf(d, d.sharedPlacesOf(all[i])...)
	if all[i].Writes() && d.oneIn(2) {
		return d.access(lang.Load, at, Value{}), true
	}
	return d.write(all[i], at, d.oneIn(2)), true
}

func (d *drawing) callOf(f *Function) Action {
	a := Action{Op: lang.AnyRun, Function: f}
	for _, slot := range f.Source.Parameters {
		a.Arguments = append(a.Arguments, d.Int64N(3))
		if slot.Pointer {
			a.Arguments[len(a.Arguments)-1] = 0
		}
	}
	return a
}

// handshake adds a thread that waits for a write of the function's, does something plain, and lets the function go on.
func (d *drawing) handshake() {
	i := d.pick(d.steps, func(_ int, s *step) bool { return s.Writes() && s.Mode != lang.NA })
	j := d.pick(d.steps, func(j int, s *step) bool { return j > i && s.Reads() && s.Mode != lang.NA })
	middle, found := d.meddling(func(s *step) bool { return !d.isAtomic(s.at) })
	var thread []Action
	if i >= 0 {
		thread = append(thread, d.observe(d.steps[i], d.steps[i].at))
	}
	if found {
		thread = append(thread, middle)
	}
	if j >= 0 {
		thread = append(thread, d.write(d.steps[j], d.steps[j].at, true))
	}
	d.Threads = append(d.Threads, thread)
}

// intruder adds a thread with an access or two, and no order.
func (d *drawing) intruder() {
	var thread []Action
	for range 1 + d.IntN(2) {
		if a, found := d.meddling(func(*step) bool { return true }); found {
			thread = append(thread, a)
		}
	}
	d.Threads = append(d.Threads, thread)
}

// twice has the function run in another thread too, or one that shares a static. Each caller has an access of its own.
func (d *drawing) twice() {
	isOwn := func(g *emitted.Global) bool { return g.Kind == emitted.ThreadLocal }
	isAlone := func(s emitted.Slot) bool { return s.Alone }
	isVague := func(s *step) bool { return s.vague }
	if slices.ContainsFunc(d.Source.Globals, isOwn) || slices.ContainsFunc(d.Source.Parameters, isAlone) || slices.ContainsFunc(d.steps, isVague) {
		return
	}
	call := d.call()
	if len(d.Peers) > 0 && d.oneIn(2) {
		call = d.callOf(oneOf(d, d.Peers...))
	}
	at := program.Place{Object: spare + "1", Size: 4}
	store, load := Action{Op: lang.Store, Mode: lang.Rlx, Place: at, Value: Value{1}}, Action{Op: lang.Load, Mode: lang.Rlx, Place: at}
	if d.oneIn(2) {
		d.before = append(d.before, store)
		d.Threads = append(d.Threads, []Action{call, load})
	} else {
		d.Threads = append(d.Threads, []Action{call})
	}
}

// callee has an unknown function access what the function does.
func (d *drawing) callee() {
	var free []*Body
	for _, name := range slices.Sorted(maps.Keys(d.Bodies)) {
		if d.Bodies[name].Logs {
			free = append(free, d.Bodies[name])
		}
	}
	if free == nil {
		d.intruder()
		return
	}
	if a, found := d.meddling(func(*step) bool { return true }); found && (a.Function == nil || len(a.Function.Source.Calls) == 0) {
		b := oneOf(d, free...)
		b.Actions = append(b.Actions, a)
	}
}

// feed has someone write each value that the run reads and no one has written: the last call before it, or another thread.
func (d *drawing) feed() {
	var thread []Action
	var last *Body
	for _, s := range d.steps {
		if s.Kind == symbolic.Call && d.Bodies[s.Stmt.Kind].Logs {
			last = d.Bodies[s.Stmt.Kind]
		}
		for _, at := range d.sharedPlacesOf(s) {
			switch {
			case !s.surprise || d.supplied[s] && at == s.at:
			case s.Mode != lang.NA:
				thread = append(thread, d.write(s, at, true))
			case last != nil:
				last.Actions = append(last.Actions, d.write(s, at, true))
			}
		}
	}
	if len(d.Threads) > 1 && d.oneIn(2) {
		d.Threads[1] = append(d.Threads[1], thread...)
	} else {
		d.Threads = append(d.Threads, thread)
	}
	d.Threads = append(d.Threads[:1], slices.DeleteFunc(d.Threads[1:], func(t []Action) bool { return len(t) == 0 })...)
}
