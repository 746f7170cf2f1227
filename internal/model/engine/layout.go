package engine

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A layout says where the objects of a program in bytes are cut into locations. For
//
//	store.rlx x:4, 1 │ a = load.rlx x@2:1
//
// x is cut at 0, 2, 3 and 4. The store is then three events, and the load one. An object whose
// accesses all agree is not cut inside any of them, and costs nothing more than a cell.
type layout struct {
	objects map[string]*object
	// recut says that a path has needed a new cut, and split that some access has several pieces.
	recut, split bool
	// accesses lists those of the current path.
	accesses []placed
	// forwarded lists the threads of the current path that have read a private location, and
	// wary says that none may be taken for private.
	forwarded []int
	wary      bool
	// initial has the bytes of the initial values.
	initial map[program.Place]int64
}

type object struct {
	cuts []int64
	// first is the first thread that was seen to access it, and shared says that another does too.
	first  int
	shared bool
	names  map[program.Place]string
}

// placed is an access with its events.
type placed struct {
	at     program.Place
	events set
}

// layOut follows every path until none needs a new cut. It needs no value, so it is soon done.
func (x *follower) layOut() {
	for x.layout.recut = true; x.layout.recut && x.err == nil; {
		x.layout.recut = false
		x.eachPath(func() {})
	}
}

// cut makes the ends of a place, and each multiple of step within it, the ends of pieces.
func (l *layout) cut(o *object, at program.Place, step int64) {
	for offset := at.Offset; ; offset = min(offset+step, at.End()) {
		if i, known := slices.BinarySearch(o.cuts, offset); !known {
			o.cuts = slices.Insert(o.cuts, i, offset)
			l.recut = true
		}
		if offset == at.End() {
			return
		}
	}
}

// objectOf gives what is known of one that the current thread accesses.
func (x *follower) objectOf(name string) *object {
	o := remember(&x.layout.objects, name, func() *object { return &object{first: x.thread} })
	if o.first != x.thread && !o.shared {
		o.shared, x.layout.recut = true, true
	}
	return o
}

// piecesOf gives the locations that make up a place, from the lowest.
func (x *follower) piecesOf(o *object, at program.Place) (locs []int) {
	i, _ := slices.BinarySearch(o.cuts, at.Offset)
	for ; o.cuts[i] < at.End(); i++ {
		piece := program.Place{Object: at.Object, Offset: o.cuts[i], Size: o.cuts[i+1] - o.cuts[i]}
		loc := x.locate(remember(&o.names, piece, func() string { return piece.Spell(x.query.Program) }))
		x.locs[loc].at = piece
		locs = append(locs, loc)
	}
	x.layout.split = x.layout.split || len(locs) > 1
	return locs
}

// pieceRead gives what the read of a location returns, which is to be the event of that number.
// For a private one, such as a thread's stack, that is known, and spares a path for each test of it.
//
// Claim: it is what the thread last wrote there. Assumes: the model is Coherent, the thread's accesses
// are in order, and no path has another thread's access to the object, nor a stray that may be one.
func (x *follower) pieceRead(loc, event int) termID {
	l := &x.locs[loc]
	o := x.layout.objects[l.at.Object]
	inOrder := x.model.Coherent && !x.query.Incoherent && !x.unordered
	if l.name == nowhere || o.shared || x.layout.wary || len(x.strays) > 0 || !inOrder {
		return x.variable(event)
	}
	if !slices.Contains(x.layout.forwarded, x.thread) {
		x.layout.forwarded = append(x.layout.forwarded, x.thread)
	}
	if l.writes == 0 {
		return x.constant(x.initialBytes(l.at))
	}
	return l.latest
}

// meetStray notes that the current thread may write to any object.
func (x *follower) meetStray() {
	if slices.ContainsFunc(x.layout.forwarded, func(t int) bool { return t != x.thread }) {
		x.layout.wary, x.layout.recut = true, true
	}
}

// initialBytes gives what the first eight bytes of a place start as.
func (x *follower) initialBytes(at program.Place) (value int64) {
	p := x.query.Program
	if x.layout.initial == nil {
		x.layout.initial = map[program.Place]int64{}
		for _, b := range p.Init {
			cell, _ := program.CellPlace(p, b.Loc)
			for i := range cell.Size {
				x.layout.initial[program.Place{Object: cell.Object, Offset: cell.Offset + i}] = b.Value.Eval(nil) >> (8 * i) & 0xff
			}
		}
	}
	for i := range min(at.Size, wordSize) {
		value |= x.layout.initial[program.Place{Object: at.Object, Offset: at.Offset + i}] << (8 * i)
	}
	return value
}

// touches reports whether an access that names its location has a byte of l.
func (x *follower) touches(s *lang.Stmt, l *location) bool {
	if !x.model.Mixed {
		return s.Loc == l.name
	}
	return s.Loc != "" && program.PlaceOf(x.query.Program, s, s.Loc).Overlaps(l.at)
}

// A portion is a location that has some bytes of a cell which is observed.
type portion struct {
	// name is the cell's number among the names.
	name, loc int
	cell      program.Place
	held      lang.Width
}

// observeCell has the i-th name start as its initial value, which its portions then overwrite.
func (x *follower) observeCell(i int) {
	cell, held := program.CellPlace(x.query.Program, x.names[i].ID)
	x.observed[i].term = x.wrap(x.constant(x.initialBytes(cell)), held)
	for loc := range x.locs {
		if x.locs[loc].name != nowhere && x.locs[loc].at.Overlaps(cell) {
			x.assembled = append(x.assembled, portion{i, loc, cell, held})
		}
	}
}

func (x *Candidate) assembleCells() {
	for _, p := range x.assembled {
		l := &x.locs[p.loc]
		from, to := max(l.at.Offset, p.cell.Offset), min(l.at.End(), p.cell.End())
		mask := int64(uint64(1)<<(8*(to-from))-1) << (8 * (from - p.cell.Offset))
		last := int64(uint64(x.value(x.written[l.order[l.last]]))>>(8*(from-l.at.Offset))) << (8 * (from - p.cell.Offset))
		spare := 64 - p.held.Bits()
		value := (x.state[p.name]&^mask | last&mask) << spare
		if p.held.Signed() {
			x.state[p.name] = value >> spare
		} else {
			x.state[p.name] = int64(uint64(value) >> spare)
		}
	}
}
