package variant

import (
	"slices"
	"strconv"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/write/csource"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// An edit changes the variant that is being made. It need not keep its meaning, since each
// member is compared with its own source.
type edit func(*maker)

var edits = []edit{
	(*maker).changeMode, (*maker).asUpdate, (*maker).asUpdate, (*maker).ignoreResult, (*maker).addFence, (*maker).addUpdate,
	(*maker).repeat, (*maker).branch, (*maker).selectPointer, (*maker).loop, (*maker).flowData, (*maker).compute,
}

// The habits of one family. Drawing them first makes it likely that two threads do the same
// rare thing, and that none does a common one. That matters for a static: one variant that
// takes its address hides from the compiler what all the others do with it.
type habits struct {
	edits []edit
	// Each of these is a percentage.
	helpers, styled, unused, identities int
}

func (m *maker) drawHabits() {
	m.habits = habits{
		helpers: pick(m, 0, 0, 25, 70), styled: pick(m, 0, 30, 70),
		unused: pick(m, 20, 50, 80), identities: pick(m, 20, 50, 80),
	}
	for _, e := range edits {
		if m.chance(habitShare) {
			m.edits = append(m.edits, e)
		}
	}
	for range 2 {
		m.edits = append(m.edits, slices.Repeat([]edit{pick(m, edits...)}, 2)...)
	}
}

// These locations are no generated program's. Every thread may update spare. Nothing writes
// input, which is 1, though the compiler need not know that.
const (
	spare = "s"
	input = "t"
)

func (m *maker) register() string {
	m.fresh++
	return "n" + strconv.Itoa(m.fresh)
}

// A spot is a statement of the variant, by its block and its place there.
type spot struct {
	block *[]lang.Stmt
	at    int
	// known lists the registers that have been read into before it.
	known []string
}

func (s spot) stmt() *lang.Stmt { return &(*s.block)[s.at] }

func (s spot) replace(with ...lang.Stmt) {
	*s.block = slices.Replace(slices.Clone(*s.block), s.at, s.at+1, with...)
}

// somewhere chooses a statement that suits, if there is one.
func (m *maker) somewhere(suits func(*lang.Stmt) bool) (chosen spot, ok bool) {
	var spots []spot
	var known []string
	var visit func(block *[]lang.Stmt)
	visit = func(block *[]lang.Stmt) {
		for i := range *block {
			s := &(*block)[i]
			if suits(s) {
				spots = append(spots, spot{block, i, known})
			}
			if s.Op.Reads() && s.Reg != "" {
				known = append(slices.Clip(known), s.Reg)
			}
			if s.Op != lang.Unordered && (!waits(s) || m.chance(insideWait)) {
				visit(&s.Body)
				visit(&s.Else)
			}
		}
	}
	visit(&m.thread)
	if len(spots) == 0 {
		return spot{}, false
	}
	return pick(m, spots...), true
}

func (m *maker) anywhere() (block *[]lang.Stmt, at int) {
	if s, ok := m.somewhere(func(*lang.Stmt) bool { return true }); ok {
		return s.block, s.at
	}
	return &m.thread, 0
}

// insert puts statements before or after some other, and mostly not at an end of the thread.
func (m *maker) insert(added ...lang.Stmt) {
	block, at := m.anywhere()
	isFirst := block == &m.thread && at == 0
	isInner := at < len(*block)-1
	switch {
	case len(*block) == 0:
	case isFirst && m.chance(notFirst), isInner && m.chance(afterInner), m.chance(afterAny):
		at++
	}
	*block = slices.Insert(slices.Clone(*block), at, added...)
}

// waits reports whether s is a loop that does not count its rounds.
func waits(s *lang.Stmt) bool { return s.Op == lang.While && s.Value.Op != lang.Lt }

func isAtomic(s *lang.Stmt) bool { return s.Op.Memory() && s.Mode != lang.NA }
func isAccess(s *lang.Stmt) bool { return s.Op.Access() && s.Loc != "" && s.Loc != input }

// mode draws an atomic one for op, which is mostly at least as strong as another.
func (m *maker) mode(op lang.Op, least lang.Mode) lang.Mode {
	modes := slices.DeleteFunc(slices.Clone(op.Modes()), func(mode lang.Mode) bool { return mode == lang.NA || !m.accepts(op, mode) })
	strong := slices.DeleteFunc(slices.Clone(modes), func(mode lang.Mode) bool { return !least.AtMost(mode) })
	switch {
	case slices.Contains(modes, least) && m.chance(sameMode):
		return least
	case len(strong) > 0 && m.chance(strongerMode):
		return pick(m, strong...)
	}
	return pick(m, append(modes, op.Modes()[1])...) // a variant with a mode that is not accepted is drawn again
}

func (m *maker) changeMode() {
	if at, ok := m.somewhere(isAtomic); ok {
		s := at.stmt()
		s.Mode = m.mode(s.Op, s.Mode)
		m.chooseFailure(s)
	}
}

func (m *maker) chooseFailure(s *lang.Stmt) {
	s.FailMode = lang.NoMode
	if s.Op.Compares() && !s.Mode.Asm() && m.chance(failureOrder) {
		s.FailMode = pick(m, lang.Rlx, lang.Rlx, lang.Acq, lang.SC)
	}
}

// update makes s a read-modify-write: one that changes nothing, or else one that puts a
// value where there was 0.
func (m *maker) update(s *lang.Stmt, value *lang.Expr) {
	s.Expected = nil
	ops := []lang.Op{lang.FetchAdd, lang.FetchOr, lang.FetchXor, lang.FetchAnd, lang.CAS, lang.CAS, lang.WeakCAS, lang.FetchMax, lang.FetchMin}
	if value != nil {
		ops = append(ops, lang.Xchg, lang.Xchg, lang.Xchg)
	}
	s.Op = pick(m, slices.DeleteFunc(ops, func(op lang.Op) bool { return op.Chooses() && (!m.dialect.Extremes || m.chance(withoutExtremes)) })...)
	switch {
	case s.Op.Compares() && value == nil:
		s.Expected = lang.Int(pick[int64](m, 0, 1, 9))
		s.Value = s.Expected
	case s.Op.Compares():
		s.Expected, s.Value = lang.Int(pick[int64](m, 0, 0, 0, 1)), value
	case value == nil && s.Op == lang.FetchAnd, value != nil && s.Op == lang.FetchOr && m.chance(saturatingOr):
		s.Value = lang.Int(-1)
	case value == nil, s.Op == lang.FetchAnd && m.chance(clearingAnd):
		s.Value = lang.Int(0)
	default:
		s.Value = value
	}
	s.Mode = m.mode(s.Op, s.Mode)
	m.chooseFailure(s)
}

// asUpdate has an update do the work of an access.
func (m *maker) asUpdate() {
	at, ok := m.somewhere(func(s *lang.Stmt) bool { return isAtomic(s) && isAccess(s) && m.loops(s) == nil })
	if ok {
		m.makeUpdate(at.stmt())
	}
}

func (m *maker) makeUpdate(s *lang.Stmt) {
	if s.Op == lang.Store && !m.chance(m.unused) {
		s.Reg = m.register()
	}
	m.update(s, s.Value)
}

// loops gives the loop that a statement is in, or nil. An update there would write in
// every round, and leave the verdict unknown.
func (m *maker) loops(s *lang.Stmt) (loop *lang.Stmt) {
	lang.Walk(m.thread, func(outer *lang.Stmt) {
		if outer.Op != lang.While {
			return
		}
		lang.Walk(outer.Body, func(inner *lang.Stmt) {
			if inner == s {
				loop = outer
			}
		})
	})
	return loop
}

func (m *maker) ignoreResult() {
	at, ok := m.somewhere(func(s *lang.Stmt) bool { return s.Op.Reads() && s.Reg != "" })
	if !ok {
		return
	}
	s, used := at.stmt(), false
	lang.Walk(m.thread, func(other *lang.Stmt) {
		used = used || program.Uses(other, s.Reg)
	})
	if used {
		s.Style |= csource.Unobserved
	} else {
		s.Reg = ""
	}
}

func (m *maker) fence() lang.Stmt {
	return lang.Stmt{Op: lang.Fence, Mode: m.mode(lang.Fence, lang.Rlx)}
}

func (m *maker) addFence() {
	fences := []lang.Stmt{m.fence(), m.fence()}
	m.insert(fences[:pick(m, 1, 1, 2)]...)
}

// addUpdate puts one where it may order other accesses, as a fence would.
func (m *maker) addUpdate() {
	s := lang.Stmt{Loc: spare, Mode: pick(m, lang.Rlx, lang.AcqRel)}
	if !m.chance(m.unused) {
		s.Reg = m.register()
	}
	if m.chance(m.identities) {
		m.update(&s, nil)
	} else {
		m.update(&s, lang.Int(1))
	}
	added := []lang.Stmt{s}
	if m.chance(fenceBeside) {
		added = slices.Insert(added, 0, m.fence())
	}
	if m.chance(fenceBeside) {
		added = append(added, m.fence())
	}
	m.insert(added...)
}

// like gives an access that is s again, or that differs from it in one way.
func (m *maker) like(s lang.Stmt) lang.Stmt {
	s.Style = 0
	switch kind := m.IntN(6); {
	case kind == 0 && s.Op.Writes():
		s.Value = lang.Int(pick[int64](m, 0, 1, 2, 3))
	case kind == 1 && s.Mode != lang.NA:
		s.Mode = m.mode(s.Op, lang.Rlx)
		m.chooseFailure(&s)
	case kind == 2 && s.Op == lang.Store:
		s = lang.Stmt{Op: lang.Load, Mode: s.Mode, Loc: s.Loc, Reg: m.register()}
	case kind == 3 && s.Op == lang.Load:
		s = lang.Stmt{Op: lang.Store, Mode: s.Mode, Loc: s.Loc, Value: pick(m, lang.Int(2), lang.Int(3))}
	case kind == 4 && s.Mode != lang.NA && len(m.locations) > 0:
		s.Loc = pick(m, m.locations...)
	}
	if !s.Op.Takes(s.Mode) {
		s.Mode = m.mode(s.Op, lang.Rlx)
	}
	return s
}

// repeat gives an optimiser two accesses to merge. A plain one stays by its twin, where
// whatever guards that guards it.
func (m *maker) repeat() {
	at, ok := m.somewhere(isAccess)
	if !ok {
		return
	}
	s := *at.stmt()
	twin := m.like(s)
	if twin.Reg != "" {
		twin.Reg = pick(m, m.register(), m.register(), "")
	}
	switch {
	case s.Mode != lang.NA && m.chance(distantTwin):
		m.insert(twin)
	case m.chance(twinFirst):
		at.replace(twin, s)
	default:
		at.replace(s, twin)
	}
}

// condition gives a test that the compiler cannot settle, and any statement that it needs first.
func (m *maker) condition(at spot) (before []lang.Stmt, test *lang.Expr) {
	reg := m.register()
	if len(at.known) > 0 && m.chance(testsEarlierRead) {
		reg = pick(m, at.known...)
	} else {
		before = []lang.Stmt{{Op: lang.Load, Mode: pick(m, lang.NA, lang.Rlx), Loc: input, Reg: reg, Style: csource.Unobserved}}
	}
	op := pick(m, lang.Eq, lang.Eq, lang.Ne, lang.Ne, lang.Lt, lang.Gt, lang.Le, lang.Ge)
	return before, lang.Binary(op, lang.Reg(reg), lang.Int(pick[int64](m, 0, 0, 1, 1, 1, 2, -1)))
}

// branch makes an instruction conditional, often with its like on the other side.
func (m *maker) branch() {
	at, ok := m.somewhere(func(s *lang.Stmt) bool { return isAccess(s) || s.Op == lang.Fence })
	if !ok {
		return
	}
	s := *at.stmt()
	before, test := m.condition(at)
	either := lang.Stmt{Op: lang.If, Value: test, Body: []lang.Stmt{s}}
	switch {
	case m.chance(oneSided):
	case s.Op == lang.Fence:
		either.Else = []lang.Stmt{m.fence()}
	default:
		either.Else = []lang.Stmt{m.like(s)}
	}
	at.replace(append(before, either)...)
}

// selectPointer has an access go to its location or to another, by a pointer or an index.
func (m *maker) selectPointer() {
	at, ok := m.somewhere(isAccess)
	if !ok {
		return
	}
	s := *at.stmt()
	before, test := m.condition(at)
	if m.chance(byIndex) {
		s.Addr = lang.Binary(lang.Add, lang.Pointer(s.Loc), test)
	} else {
		pointer, other := m.register(), spare
		if s.Mode == lang.NA {
			other = lang.Cell(s.Loc, 1)
		} else if len(m.locations) > 0 && m.chance(sharedAlternative) {
			other = pick(m, m.locations...)
		}
		before = append(before, lang.Stmt{
			Op: lang.If, Value: test,
			Body: []lang.Stmt{program.Assign(pointer, lang.Pointer(s.Loc))}, Else: []lang.Stmt{program.Assign(pointer, lang.Pointer(other))},
		})
		s.Addr = lang.Reg(pointer)
	}
	s.Loc = ""
	at.replace(append(before, s)...)
}

// loop repeats a statement once or twice, by a count that the compiler may not know.
func (m *maker) loop() {
	at, ok := m.somewhere(func(s *lang.Stmt) bool { return s.Op != lang.While && m.loops(s) == nil })
	if !ok {
		return
	}
	var before []lang.Stmt
	rounds, counter := lang.Int(2), m.register()
	if m.chance(unknownCount) {
		limit := m.register()
		before = []lang.Stmt{{Op: lang.Load, Mode: lang.NA, Loc: input, Reg: limit, Style: csource.Unobserved}}
		rounds = pick(m, lang.Reg(limit), lang.Binary(lang.Add, lang.Reg(limit), lang.Int(1)))
	}
	step := program.Assign(counter, lang.Binary(lang.Add, lang.Reg(counter), lang.Int(1)))
	step.Style = csource.Unobserved
	at.replace(append(before, lang.Stmt{Op: lang.While, Value: lang.Binary(lang.Lt, lang.Reg(counter), rounds), Body: []lang.Stmt{*at.stmt(), step}})...)
}

// flowData has a write take its value from an earlier read, truly or only in its text.
func (m *maker) flowData() {
	at, ok := m.somewhere(func(s *lang.Stmt) bool { return s.Op.Writes() })
	if !ok || len(at.known) == 0 {
		return
	}
	s, read := at.stmt(), lang.Reg(pick(m, at.known...))
	term := pick(m, read, lang.Binary(lang.Sub, read, read), lang.Binary(lang.Eq, read, lang.Int(1)), lang.Binary(lang.Lt, read, lang.Int(1)))
	s.Value = lang.Binary(pick(m, lang.Add, lang.Add, lang.Sub, lang.BitOr, lang.BitXor), s.Value, term)
}

// compute makes a result of something that was read, in place of that or beside it.
func (m *maker) compute() {
	at, ok := m.somewhere(func(s *lang.Stmt) bool { return s.Op.Reads() && s.Reg != "" })
	if !ok {
		return
	}
	s := *at.stmt()
	op := pick(m, lang.Add, lang.Sub, lang.BitAnd, lang.BitOr, lang.BitXor, lang.Shr, lang.Eq, lang.Ne, lang.Lt, lang.Le, lang.Gt, lang.Ge)
	by := lang.Int(pick[int64](m, -1, 0, 1, 2, 3))
	if s.Value != nil && m.chance(testsOperand) { // a back end has instructions that test what an update did
		by = s.Value
	}
	if m.chance(m.unused) {
		s.Style |= csource.Unobserved
	}
	at.replace(s, program.Assign(m.register(), lang.Binary(op, lang.Reg(s.Reg), by)))
}

// How often, in a hundred:
const (
	habitShare        = 50 // a family has any one kind of edit
	insideWait        = 10 // an edit may go inside a loop that waits, which tends to leave the verdict unknown
	notFirst          = 80 // an insertion avoids the start of the thread, where it would order nothing
	afterInner        = 50 // it goes after a statement that is not the last
	afterAny          = 10 // it goes after any
	sameMode          = 40 // a new mode is the old one
	strongerMode      = 90 // it is at least as strong, so that the source still forbids something
	failureOrder      = 60 // a compare-exchange has an order for failure
	withoutExtremes   = 70 // fmax and fmin are passed over, since they become loops
	saturatingOr      = 20 // an or sets every bit, and so is an exchange
	clearingAnd       = 50 // an and clears every bit
	fenceBeside       = 25 // an added update has a fence on one side
	distantTwin       = 50 // a repeated atomic access goes anywhere
	twinFirst         = 50 // it goes before the original
	testsEarlierRead  = 70 // a condition tests what the thread has read, and not the input
	oneSided          = 35 // a new branch has no else
	byIndex           = 25 // a location is selected by an index, and not by a pointer
	sharedAlternative = 60 // the other location is one that other threads use
	unknownCount      = 75 // the compiler cannot tell how often a loop runs
	testsOperand      = 50 // a computation uses the update's own operand
)
