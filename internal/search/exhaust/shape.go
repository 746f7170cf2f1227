// Package exhaust checks a law on every small program, with every mode.
package exhaust

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// MaxEvents bounds the size of a search.
const MaxEvents = 7

// A kind of event stands for the instructions of a class.
type kind struct {
	class
	// first is one of them, and rows has them all. Both are set only for a processor.
	first lang.Stmt
	rows  [][]lang.Mode
}

type class struct {
	op lang.Op
	// isSilent says that its result goes nowhere.
	isExclusive, isSilent bool
}

// A space is all the shapes of some kinds. machine is nil for C and x86.
type space struct {
	kinds   []kind
	machine *arch.Machine
}

// ofC has an xchg for any update that succeeds, and a cas, which expects a value that nobody writes, for any that
// fails. A law says whether that holds of it: see law.Rewriter.Uncovered.
var ofC = func() (s space) {
	for _, op := range []lang.Op{lang.Store, lang.Load, lang.Xchg, lang.CAS, lang.Fence} {
		s.kinds = append(s.kinds, kind{class: class{op: op}})
	}
	return s
}()

// neverWritten is the number of that generic value.
const neverWritten = MaxEvents

var locations = [MaxEvents]string{"x0", "x1", "x2", "x3", "x4", "x5", "x6"}

// A shape is a program without its modes.
type shape struct {
	space
	// lengths are those of the threads, longest first.
	lengths []int
	n       int
	kind    [MaxEvents]int
	loc     [MaxEvents]int
	// The rest of guard's thread runs only if it read what writer wrote. It is -1
	// if there is no branch.
	guard, writer int
}

func (s *shape) op(e int) lang.Op { return s.kinds[s.kind[e]].op }

func (s *shape) writes(e int) bool { return s.op(e) == lang.Store || s.op(e) == lang.Xchg }

// partitions lists the ways to make n as a sum of parts of at most limit.
func partitions(n, limit int) (list [][]int) {
	if n == 0 {
		return [][]int{nil}
	}
	for first := min(n, limit); first > 0; first-- {
		for _, rest := range partitions(n-first, first) {
			list = append(list, append([]int{first}, rest...))
		}
	}
	return list
}

func (sp space) kindVectors(n int) uint64 {
	count := uint64(1)
	for range n {
		count *= uint64(len(sp.kinds))
	}
	return count
}

// levels counts the units of up to 1, 2, ... events. A unit fixes the lengths of
// the threads and the kind of each event.
func (sp space) levels(events int) (levels []uint64) {
	var total uint64
	for n := 1; n <= events; n++ {
		total += uint64(len(partitions(n, n))) * sp.kindVectors(n)
		levels = append(levels, total)
	}
	return levels
}

// stride is prime, and spreads the costly units over a size, so that the time
// left can be told from the time spent.
const stride = 1_000_003

// shapesOf visits the shapes of a unit that are the least of their renamings.
func (sp space) shapesOf(unit uint64, visit func(*shape)) {
	s := shape{space: sp, n: 1}
	for ; ; s.n++ {
		all := partitions(s.n, s.n)
		if count := uint64(len(all)) * sp.kindVectors(s.n); unit >= count {
			unit -= count
		} else {
			unit = unit * stride % count
			s.lengths, unit = all[unit%uint64(len(all))], unit/uint64(len(all))
			break
		}
	}
	for e := range s.n {
		s.kind[e], unit = int(unit%uint64(len(sp.kinds))), unit/uint64(len(sp.kinds))
	}
	s.locate(0, 0, func() {
		s.branch(func() {
			if s.least() {
				visit(&s)
			}
		})
	})
}

// locate gives locations to the events from e, numbered as they first appear.
func (s *shape) locate(e, used int, visit func()) {
	switch {
	case e == s.n:
		visit()
	case s.op(e) == lang.Fence:
		s.loc[e] = -1
		s.locate(e+1, used, visit)
	default:
		for s.loc[e] = 0; s.loc[e] <= used; s.loc[e]++ {
			s.locate(e+1, max(used, s.loc[e]+1), visit)
		}
	}
}

func (s *shape) branch(visit func()) {
	s.guard, s.writer = -1, -1
	visit()
	if s.machine != nil { // its branches are among its dependencies
		return
	}
	start := 0
	for _, length := range s.lengths {
		for s.guard = start; s.guard < start+length-1; s.guard++ {
			for s.writer = 0; s.writer < s.n && s.op(s.guard).Reads(); s.writer++ {
				if outside := s.writer < start || s.writer >= start+length; outside && s.writes(s.writer) && s.loc[s.writer] == s.loc[s.guard] {
					visit()
				}
			}
		}
		start += length
	}
}

// key spells the shape with its threads in another order.
func (s *shape) key(order, starts []int) (key [2*MaxEvents + 2]int) {
	var renamed [MaxEvents + 1]int
	at, used := 0, 0
	for _, t := range order {
		for e := starts[t]; e < starts[t]+s.lengths[t]; e++ {
			if s.loc[e] >= 0 && renamed[s.loc[e]+1] == 0 {
				used++
				renamed[s.loc[e]+1] = used
			}
			key[at], key[MaxEvents+at] = s.kind[e], renamed[s.loc[e]+1]
			at++
			switch e {
			case s.guard:
				key[2*MaxEvents] = at
			case s.writer:
				key[2*MaxEvents+1] = at
			}
		}
	}
	return key
}

// least reports whether no exchange of equally long threads spells it earlier.
func (s *shape) least() bool {
	order, starts := make([]int, len(s.lengths)), make([]int, len(s.lengths))
	for t := 1; t < len(order); t++ {
		order[t], starts[t] = t, starts[t-1]+s.lengths[t-1]
	}
	own := s.key(order, starts)
	var try func(from int) bool
	try = func(from int) bool {
		if from == len(order) {
			other := s.key(order, starts)
			return slices.Compare(own[:], other[:]) <= 0
		}
		least := true
		for t := from; least && t < len(order) && s.lengths[t] == s.lengths[from]; t++ {
			order[from], order[t] = order[t], order[from]
			least = try(from + 1)
			order[from], order[t] = order[t], order[from]
		}
		return least
	}
	return try(0)
}

// program writes the shape out, with its memory statements tagged from 1. Every
// write stores a generic value of its own.
func (s *shape) program() *lang.Program {
	stmts := make([]lang.Stmt, s.n)
	for e := range stmts {
		st, k := &stmts[e], &s.kinds[s.kind[e]]
		*st = k.first
		st.Op, st.Tag = s.op(e), int16(e+1)
		if st.Op.Access() {
			st.Loc = locations[s.loc[e]]
		}
		if (st.Op.Reads() || k.isExclusive) && !k.isSilent {
			st.Reg = "abcdefg"[e : e+1]
		}
		if st.Op == lang.CAS {
			st.Expected = lang.Int(sample.Generic(neverWritten))
		}
		if st.Op == lang.CAS && s.machine != nil { // whose success has dependencies of its own
			st.Expected = lang.Int(0)
		}
		if st.Op.Writes() {
			st.Value = lang.Int(sample.Generic(e))
		}
	}
	p, start := &lang.Program{}, 0
	if s.machine != nil {
		p.Arch = s.machine.Name
	}
	for _, length := range s.lengths {
		block := stmts[start : start+length : start+length]
		if at := s.guard - start; at >= 0 && at < length {
			test := lang.Binary(lang.Eq, lang.Reg(block[at].Reg), stmts[s.writer].Value)
			block = append(block[:at+1:at+1], lang.Stmt{Op: lang.If, Value: test, Body: block[at+1:]})
		}
		p.Threads = append(p.Threads, block)
		start += length
	}
	return p
}
