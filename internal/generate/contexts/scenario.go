package contexts

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Subject is what all the contexts of one function share.
type Subject struct {
	*symbolic.Decider
	// Arguments are the unknowns of its paths.
	Arguments []*symbolic.Term
	// FromC says that a context must be legal C, and not only legal IR.
	FromC bool
	// Kernel says that it may have only what Linux has, which is no access of the order sc.
	Kernel bool
	// Peers are the file's other functions that share a static variable with it.
	Peers []*Function
	// members has what the types have said so far.
	members map[memberKey]emitted.Member
}

// A Lead is a way through the function. Target, if set, is the way that the target takes.
type Lead struct {
	Function *Function
	symbolic.Condition
	Source, Target *symbolic.Path
	// Suspects are the events at which the two differ.
	Suspects []*symbolic.Event
}

// A Scenario is a lead with a number for each unknown.
type Scenario struct {
	*Subject
	*Function
	arguments []int64
	// steps are the source's events, and extra the accesses of the target.
	steps, extra []*step
	// objects has each that an address may lie in, by its name.
	objects map[string]*object
	// memory has what the first read of each byte finds.
	memory map[int64]byte
	// vague has the results that floating-point arithmetic has gone into.
	vague []bool
}

// A step is an event with its numbers.
type step struct {
	*symbolic.Event
	// at has no Object if no context can name it.
	at            program.Place
	address       int64
	read, written Value
	// numbers has a call's arguments, and results what it gives.
	numbers, results []int64
	// surprise says that it reads what the function has not seen there before, so another must write that.
	surprise, suspect bool
	vague             bool
	// places has those that a context can see of it, once they are known.
	places []program.Place
}

// An object is one that the function may reach.
type object struct {
	// size is 0 if it has no end.
	size int64
	// closed says that only the function may access it. fresh says that the function makes it.
	closed, fresh bool
	// hidden says that no context can even look at it afterwards: it is a static.
	hidden bool
	// parts has the types of C that it is made of.
	parts []part
}

type part struct {
	offset, size int64
	emitted.CType
}

// room is how far from a pointer an access with a computed offset is put.
const room = 256

// Scenario draws one, or gives nil if the lead has none that is legal.
func (s *Subject) Scenario(ctx context.Context, lead Lead, random *rand.Rand) *Scenario {
	if s.members == nil {
		s.members = map[memberKey]emitted.Member{}
	}
	sc := &Scenario{Subject: s, Function: lead.Function, objects: map[string]*object{}, memory: map[int64]byte{}}
	sc.addGlobals()
	events := slices.Concat(eventsOf(lead.Source), eventsOf(lead.Target))
	near, conditions := sc.placePointers(lead, events, random)
	conditions = slices.Concat(lead.Condition, conditions)
	if lead.Source != nil {
		for _, trap := range lead.Source.Traps {
			conditions = append(conditions, s.Not(trap))
		}
	}
	sc.drawNumbers(events, near, random)
	answer, m := s.Find(ctx, conditions, near)
	if answer != symbolic.Possible {
		return nil
	}
	for i, t := range s.Arguments {
		sc.arguments = append(sc.arguments, program.Sized(int(sc.Source.Parameters[i].Bytes()), true).Wrap(lang.Int(m.Of(t))).Eval(nil))
		if sc.Source.Parameters[i].Bits == 1 {
			sc.arguments[i] &= 1
		}
	}
	sc.steps, sc.extra = sc.trace(lead, lead.Source, m), sc.trace(lead, lead.Target, m)
	if lead.Source != nil {
		for _, t := range lead.Source.Results {
			sc.vague = append(sc.vague, isVague(t))
		}
	}
	sc.addTypes()
	if !sc.keepsPromises() {
		return nil
	}
	return sc
}

func eventsOf(p *symbolic.Path) []*symbolic.Event {
	if p == nil {
		return nil
	}
	return p.Events
}

func (sc *Scenario) addGlobals() {
	for _, side := range []*emitted.Open{sc.Target, sc.Source} {
		for _, g := range side.Globals {
			if sc.objects[g.Object] == nil {
				sc.objects[g.Object] = &object{}
			}
			o := sc.objects[g.Object]
			o.size = max(o.size, g.Offset+g.Size)
			if side == sc.Source && g.Kind == emitted.Exported {
				o.parts = append(o.parts, part{g.Offset, g.Size, side.TypeOf(g)})
			}
		}
	}
	for _, o := range sc.objects {
		o.closed, o.hidden = o.parts == nil, o.parts == nil
	}
}

// rootOf gives the unknown from which an address counts, or nil if it counts from a global.
func (sc *Scenario) rootOf(address *symbolic.Term) (root *symbolic.Term) {
	if _, offset := address.Split(); symbolic.ObjectAt(offset) != 0 {
		return nil
	}
	isNumber := func(t *symbolic.Term) bool {
		i := slices.Index(sc.Arguments, t)
		return i >= 0 && !sc.Source.Parameters[i].Pointer
	}
	candidates := address.Addends()
	symbolic.Walk(func(t *symbolic.Term) { candidates = append(candidates, t) }, address)
	for _, wantsPointer := range []bool{true, false} {
		if i := slices.IndexFunc(candidates, func(t *symbolic.Term) bool { return t.Op == lang.Var && (!wantsPointer || !isNumber(t)) }); i >= 0 {
			return candidates[i]
		}
	}
	return nil
}

// aliasOdds is how seldom a pointer starts out equal to another.
const aliasOdds = 6

// placePointers gives each pointer an object of its own to start from. The conditions let it be null or another's instead.
func (sc *Scenario) placePointers(lead Lead, events []*symbolic.Event, random *rand.Rand) (near symbolic.Model, conditions []*symbolic.Term) {
	near = symbolic.Model{}
	var roots []*symbolic.Term
	add := func(root *symbolic.Term, o *object) {
		if root == nil || near[root] != 0 {
			return
		}
		name := fmt.Sprint(pointee, len(roots)+1)
		sc.objects[name], near[root] = o, lang.Address(name)
		roots = append(roots, root)
	}
	for i, slot := range sc.Source.Parameters {
		if slot.Pointer {
			add(sc.Arguments[i], &object{closed: slot.Alone})
		}
	}
	for _, p := range []*symbolic.Path{lead.Source, lead.Target} {
		for i := 0; p != nil && i < len(p.Own); i++ {
			add(p.Own[i], &object{closed: true, fresh: true})
		}
	}
	for _, e := range events {
		switch {
		case e.IsAccess():
			add(sc.rootOf(e.Address), &object{})
		case e.Kind == symbolic.Call && emitted.RoleOf(e.Stmt.Kind) == emitted.Allocates && len(e.Read) > 0:
			add(e.Read[0], &object{closed: true, fresh: true})
		case e.Kind == symbolic.Call && e.Stmt.Kind == program.Indirect:
			add(sc.rootOf(e.Written[0]), &object{closed: true})
		}
	}
	conditions = slices.Concat(sc.choices(roots, near, random), sc.bounds(events))
	return near, conditions
}

// choices says what each pointer may be.
func (sc *Scenario) choices(roots []*symbolic.Term, near symbolic.Model, random *rand.Rand) (conditions []*symbolic.Term) {
	var shared []int64
	for _, name := range sc.names() {
		if !sc.objects[name].closed {
			shared = append(shared, lang.Address(name))
		}
	}
	for i, root := range roots {
		o := sc.objects[fmt.Sprint(pointee, i+1)]
		options := []int64{near[root]}
		if !o.fresh {
			options = append(options, 0)
		}
		if !o.closed {
			options = append(options, shared...)
		}
		if !o.closed && random.IntN(aliasOdds) == 0 {
			near[root] = shared[random.IntN(len(shared))]
		}
		one := sc.Int(0)
		for _, address := range options {
			one = sc.Apply(lang.BitOr, one, sc.Apply(lang.Eq, root, sc.Int(address)))
		}
		conditions = append(conditions, one)
	}
	return conditions
}

// bounds keeps each access away from null, inside its object, and aligned.
func (sc *Scenario) bounds(events []*symbolic.Event) (conditions []*symbolic.Term) {
	for _, e := range events {
		if !e.IsAccess() || e.Address.IsConstant() {
			continue
		}
		_, constant := e.Address.Split()
		start, end := sc.rootOf(e.Address), int64(room)+max(constant, 0)
		if start == nil {
			start, end = sc.Int(symbolic.ObjectAt(constant)), sc.endOf(constant)
		}
		conditions = append(conditions, sc.Truth(start))
		if offset := sc.Apply(lang.Sub, e.Address, start); !offset.IsConstant() {
			aligned := sc.Not(sc.Apply(lang.BitAnd, sc.Apply(lang.Sub, offset, sc.Int(constant)), sc.Int(int64(e.Size&-e.Size-1))))
			conditions = append(conditions, sc.Apply(lang.Ge, offset, sc.Int(0)), sc.Apply(lang.Le, offset, sc.Int(end-int64(e.Size))), aligned)
		}
	}
	return conditions
}

// endOf gives the offset at which the variable ends that has an address.
func (sc *Scenario) endOf(address int64) int64 {
	for _, g := range slices.Concat(sc.Source.Globals, sc.Target.Globals) {
		if address >= g.Address() && address < g.Address()+g.Size {
			return min(g.Offset+g.Size, address-lang.Address(g.Object)+room)
		}
	}
	return room
}

// everyByte makes a small number show in each byte, so that a torn access does.
const everyByte = 0x0101010101010101

// drawNumbers gives the other unknowns values to start from: small ones, or ones that fill their bytes.
func (sc *Scenario) drawNumbers(events []*symbolic.Event, near symbolic.Model, random *rand.Rand) {
	terms := slices.Clone(sc.Arguments)
	for _, e := range events {
		terms = append(terms, e.Read...)
	}
	style := random.IntN(4)
	symbolic.Walk(func(t *symbolic.Term) {
		if _, isSet := near[t]; !isSet && t.Op == lang.Var {
			near[t] = []int64{random.Int64N(3), 1 + random.Int64N(3), (1 + random.Int64N(3)) * everyByte, -random.Int64N(3)}[max(style, random.IntN(2))]
		}
	}, terms...)
}

func (sc *Scenario) placeAt(address, size int64) program.Place {
	for name := range sc.objects {
		if symbolic.ObjectAt(address) == lang.Address(name) {
			return program.Place{Object: name, Offset: address - lang.Address(name), Size: size}
		}
	}
	return program.Place{}
}

func isVague(terms ...*symbolic.Term) (vague bool) {
	symbolic.Walk(func(t *symbolic.Term) { vague = vague || t.Op > lang.Freeze }, terms...)
	return vague
}

// trace gives a path's events their numbers, and notes what memory must start as.
func (sc *Scenario) trace(lead Lead, p *symbolic.Path, m symbolic.Model) (steps []*step) {
	known := map[int64]byte{}
	numbers := func(terms []*symbolic.Term) (list []int64) {
		for _, t := range terms {
			list = append(list, m.Of(t))
		}
		return list
	}
	for _, e := range eventsOf(p) {
		isSuspect := slices.ContainsFunc(lead.Suspects, func(other *symbolic.Event) bool { return other.Stmt == e.Stmt }) // which may be of another path
		s := &step{Event: e, suspect: isSuspect, vague: isVague(e.Written...)}
		s.results, s.numbers = numbers(e.Read), numbers(e.Written)
		steps = append(steps, s)
		if !e.IsAccess() {
			continue
		}
		copy(s.read[:], s.results)
		copy(s.written[:], s.numbers)
		s.address = m.Of(e.Address)
		s.at = sc.placeAt(s.address, int64(e.Size))
		for i := 0; i < e.Size && e.Reads(); i++ {
			at, b := s.address+int64(i), byte(s.read[i/8]>>(i%8*8))
			last, isKnown := known[at]
			s.surprise = s.surprise || isKnown && last != b
			if _, isSet := sc.memory[at]; !isKnown && !isSet {
				sc.memory[at] = b
			}
			known[at] = b
		}
		if e.Writes() && s.at.Object != "" {
			setBytes(known, s.at, s.written)
		}
	}
	return steps
}
