package literal

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// In a program in bytes the engine makes an event of each piece of an access. Here an access stays
// one event, and each of its bytes has a source. rf, mo and rb relate two accesses if they do on
// some byte. That is how the architectures' manuals put it, and is the engine's strict reading.

// A place is some bytes of an object.
type place struct {
	object       string
	offset, size int64
}

func (at place) has(object string, offset int64) bool {
	return at.object == object && at.offset <= offset && offset < at.offset+at.size
}

func (at place) overlaps(other place) bool {
	return at.has(other.object, other.offset) || other.has(at.object, at.offset)
}

// A datum is what an access of up to sixteen bytes reads or writes.
type datum [2]int64

func (d datum) byteAt(i int64) int64 {
	if i >= 16 { // only a free is so long
		return 0
	}
	return d[i/8] >> (i % 8 * 8) & 0xff
}

// inBytes is the part of an event that only such a program has.
type inBytes struct {
	at             place
	stored, loaded datum
	// sources has the write that each byte is read from.
	sources []id
	frees   bool
}

func usesBytes(p *lang.Program) bool {
	found := len(p.Objects) > 0
	p.Walk(func(_ int, s *lang.Stmt) { found = found || s.Span != nil || s.Op == lang.Alloc || s.Op == lang.Free })
	return found
}

func (x *prefix) cell(name string) (place, lang.Width) {
	base, index := lang.SplitCell(name)
	offset, t := x.program.Object(base).Cell(index)
	return place{base, offset, int64(t.Bits() / 8)}, t
}

func (x *prefix) initialByte(object string, offset int64) int64 {
	for _, b := range x.program.Init {
		if at, _ := x.cell(b.Loc); at.has(object, offset) {
			return datum{b.Value.Eval(nil)}.byteAt(offset - at.offset)
		}
	}
	return 0
}

// A part is one event of a statement: all of it, an element of a vector, or a byte of an access
// that is misaligned. It starts at a byte of one of the statement's words.
type part struct {
	at         place
	word, from int64
}

func (x *prefix) parts(s *lang.Stmt, e *event) (parts []part, held lang.Width) {
	at, held := x.cell(e.loc)
	if s.Span != nil {
		if s.Addr != nil {
			_, at.offset = lang.SplitCell(e.loc)
		}
		at.offset += int64(s.Span.Offset)
		at.size = int64(s.Span.Size)
		held = lang.Width(8 * min(at.size, 8))
	}
	elements := int64(1)
	if s.Span.Vector() {
		elements += int64(len(s.Span.Rest))
	}
	misaligned := at.offset%at.size != 0
	atomic := s.Mode != lang.NA && !s.Mode.Asm() || s.Op.RMW()
	x.trapped = x.trapped || misaligned && atomic || !x.program.Object(at.object).Holds(at.offset, at.size*elements)
	for i := range elements {
		start := at.offset + i*at.size
		if !misaligned || atomic || s.Mode == lang.NA && x.hasRaces {
			parts = append(parts, part{place{at.object, start, at.size}, i, 0})
			continue
		}
		for b := range at.size {
			parts = append(parts, part{place{at.object, start + b, 1}, i + b/8, b % 8})
		}
	}
	return parts, held
}

// accessBytes is the rest of memory. It adds no event until every part has its sources.
func (x *prefix) accessBytes(t int, s *lang.Stmt, e event) bool {
	if s.Op == lang.Free {
		x.free(e)
		return true
	}
	parts, held := x.parts(s, &e)
	words, results := s.Words(), make([]int64, 1+len(s.Rest()))
	var events []event
	for i, p := range parts {
		e.id.part, e.inBytes = i, &inBytes{at: p.at}
		r, chosen := x.chosen[e.id]
		if s.Op.Reads() && !chosen {
			x.waiting = append(x.waiting, e)
			return false
		}
		e.sources = r.sources
		e.loaded, e.spurious = r.loaded, r.spurious
		var operand, expected datum
		for half := range (p.at.size + 7) / 8 {
			w := words[p.word+half]
			results[p.word+half] |= r.loaded[half] << (8 * p.from)
			e.data |= x.depends(t, w.Value, w.Expected)
			if w.Value != nil {
				operand[half] = x.eval(t, w.Value) >> (8 * p.from)
			}
			if w.Expected != nil {
				expected[half] = x.eval(t, w.Expected)
			}
		}
		e.change(s, operand, expected, held)
		events = append(events, e)
	}
	taint := uint32(1)<<(len(x.events)+len(events)) - 1<<len(x.events)
	x.events = append(x.events, events...)
	for i, w := range words {
		x.set(t, w.Reg, held.Wrap(lang.Int(results[i])).Value, taint)
	}
	if s.Op == lang.WeakCAS {
		x.set(t, lang.Swapped, map[bool]int64{true: 1}[e.writes], taint)
	}
	return true
}

// change works out what an event writes.
func (e *event) change(s *lang.Stmt, operand, expected datum, held lang.Width) {
	old, data := e.loaded, operand
	e.writes = s.Op.Writes()
	switch op, combines := s.Op.Combines(); {
	case combines:
		data = datum{s.Width.Wrap(lang.Int(op.Apply(old[0], operand[0]))).Value, op.Apply(old[1], operand[1])}
		if op == lang.Add && uint64(data[0]) < uint64(old[0]) {
			data[1]++
		}
	case s.Op.Chooses():
		as := s.Width
		if as == 0 && s.Span != nil {
			as = -held
		} else if as == 0 {
			as = held
		}
		a, b := as.Wrap(lang.Int(old[0])).Value, as.Wrap(lang.Int(operand[0])).Value
		greater := a > b
		if as == 64 {
			greater = uint64(a) > uint64(b)
		}
		data[0] = map[bool]int64{true: a, false: b}[greater == (s.Op == lang.FetchMax)]
	case s.Op.Compares():
		for i := range e.at.size {
			e.writes = e.writes && old.byteAt(i) == expected.byteAt(i)
		}
		e.spurious = e.spurious && e.writes
		e.writes = e.writes && !e.spurious
		if !e.writes && s.FailMode != lang.NoMode {
			e.mode = s.FailMode
		}
	}
	e.stored = data
}

func (x *prefix) free(e event) {
	switch {
	case e.loc == "0":
	case !x.program.Object(e.loc).Allocated():
		x.trapped = true
	default:
		e.op = lang.Store
		e.mode, e.writes = x.plainStore, true
		e.inBytes = &inBytes{at: place{e.loc, 0, 1 << 15}, frees: true}
		x.events = append(x.events, e)
	}
}

// readings lists the ways to give each byte of a read a source. Two bytes that the same writes
// have take the same one: no model here lets an access tear.
func (x *prefix) readings(r event) []reading {
	all := []reading{{}}
	var previous []int
	for i := range r.at.size {
		offset, writers := r.at.offset+i, []int{-1}
		for j, w := range x.events {
			if w.writes && w.at.has(r.at.object, offset) {
				writers = append(writers, j)
			}
		}
		var longer []reading
		for _, so := range all {
			for _, j := range writers {
				from, value := id{loc: r.at.object}, x.initialByte(r.at.object, offset)
				if j >= 0 {
					from, value = x.events[j].id, x.events[j].stored.byteAt(offset-x.events[j].at.offset)
				}
				if slices.Equal(writers, previous) && from != so.sources[i-1] {
					continue
				}
				next := reading{sources: append(slices.Clip(so.sources), from), loaded: so.loaded}
				next.loaded[i/8] |= value << (i % 8 * 8)
				longer = append(longer, next)
			}
		}
		all, previous = longer, writers
	}
	return all
}

func (x *prefix) extendBytes(grow func(map[id]reading)) {
	for _, r := range x.waiting {
		for _, way := range x.readings(r) {
			for _, way.spurious = range []bool{false, true} {
				if !way.spurious || r.op == lang.WeakCAS {
					chosen := maps.Clone(x.chosen)
					chosen[r.id] = way
					grow(chosen)
				}
			}
		}
	}
}

// byteExecutions is executions. mo is one order of each object's writes, among those that overlap.
// final gives the value of a cell.
func (x *prefix) byteExecutions(visit func(g *graph, final func(cell string) int64)) {
	events, writes := slices.Clip(x.events), map[string][]int{}
	for i, e := range x.events {
		if e.inBytes == nil {
			continue
		}
		if object := e.at.object; writes[object] == nil {
			writes[object] = []int{len(events)}
			initial := x.initialWrite(object)
			initial.inBytes = &inBytes{at: place{object, -1 << 40, 1 << 41}}
			events = append(events, initial)
		}
		if e.writes {
			writes[e.at.object] = append(writes[e.at.object], i)
		}
	}
	g := newGraph(events)
	permute(slices.Collect(maps.Values(writes)), 1, func() {
		if g.hasTwin(writes) {
			return
		}
		g.relateBytes(writes)
		visit(g, func(cell string) int64 {
			at, t := x.cell(cell)
			var value int64
			for i := range at.size {
				b := x.initialByte(at.object, at.offset+i)
				for _, w := range writes[at.object] {
					if e := events[w]; !e.initial && e.at.has(at.object, at.offset+i) {
						b = e.stored.byteAt(at.offset + i - e.at.offset)
					}
				}
				value |= b << (8 * i)
			}
			return t.Wrap(lang.Int(value)).Value
		})
	})
}

// hasTwin reports whether swapping two neighbours that share no byte gives an earlier order, with the same mo.
func (g *graph) hasTwin(writes map[string][]int) bool {
	for _, order := range writes {
		for i := 2; i < len(order); i++ {
			if order[i] < order[i-1] && !sameLocation(g.events[order[i]], g.events[order[i-1]]) {
				return true
			}
		}
	}
	return false
}

// relateBytes fills in the relations, as the union of what each byte has.
func (g *graph) relateBytes(writes map[string][]int) {
	g.rf = rel{}
	g.mo, g.bytes = rel{}, &byteRelations{}
	done := map[place]bool{}
	for _, e := range g.events {
		if e.inBytes == nil || e.initial {
			continue
		}
		// A byte at which no access starts or ends has what the one before it has.
		for _, offset := range []int64{e.at.offset, e.at.offset + e.at.size} {
			if b := (place{e.at.object, offset, 1}); !done[b] {
				done[b] = true
				g.relateByte(b, writes[b.object])
			}
		}
	}
}

// byteRelations are those that are made on each byte first.
type byteRelations struct{ rb, eco, externalEco rel }

func (g *graph) relateByte(b place, order []int) {
	var rf, mo rel
	order = slices.DeleteFunc(slices.Clone(order), func(w int) bool { return !g.events[w].at.overlaps(b) })
	for i, w := range order {
		for _, later := range order[i+1:] {
			mo.add(w, later)
		}
		for r, e := range g.events {
			if e.op.Reads() && e.at.overlaps(b) && e.sources[b.offset-e.at.offset] == g.events[w].id {
				rf.add(w, r)
			}
		}
	}
	rb := minus(seq(inverse(rf), mo), g.e)
	g.rf, g.mo = or(g.rf, rf), or(g.mo, mo)
	g.bytes.rb = or(g.bytes.rb, rb)
	g.bytes.eco = or(g.bytes.eco, plus(or(rf, mo, rb)))
	g.bytes.externalEco = or(g.bytes.externalEco, plus(or(minus(rf, g.inner), mo, rb)))
}

func hasRaces(model string) bool { return model != "sc" && !strings.HasPrefix(model, "ex86") }

// misused reports whether something comes after a free or, if the model has races, two atomics
// overlap in part.
func (g *graph) misused(model string) bool {
	atomic := func(e event) bool { return e.inBytes != nil && e.mode != lang.NA && !e.mode.Asm() }
	for i, a := range g.events {
		if a.inBytes != nil && a.frees && g.rf[i]|g.mo[i] != 0 {
			return true
		}
		for _, b := range g.events {
			if hasRaces(model) && atomic(a) && atomic(b) && a.at.overlaps(b.at) && a.at != b.at {
				return true
			}
		}
	}
	return false
}

// judgeBytes is judge. It reports whether the prefix is consistent at all: under these models, one that
// is not has no extension that is.
func (x *prefix) judgeBytes(model string, names []lang.Name, b *Behaviours) (possible bool) {
	x.byteExecutions(func(g *graph, final func(string) int64) {
		g.used = x.usedBy(names)
		consistent, racy := g.judge(model)
		possible = possible || consistent
		b.Undefined = b.Undefined || consistent && (racy || x.trapped || g.misused(model))
		if !consistent || !x.finished {
			return
		}
		state := make([]int64, len(names))
		for i, n := range names {
			state[i] = x.regs[n]
			if n.IsLocation() {
				state[i] = final(n.ID)
			}
		}
		b.States[fmt.Sprint(state)] = true
	})
	return possible
}
