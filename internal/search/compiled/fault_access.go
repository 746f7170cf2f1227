package compiled

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/search/validate"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A use counts the accesses to one location, on the way through a thread that has most.
// idle counts the loads whose values are unused, which any compiler may drop.
type use struct{ loads, idle, stores, updates int }

func (u use) plus(v use) use {
	return use{u.loads + v.loads, u.idle + v.idle, u.stores + v.stores, u.updates + v.updates}
}

func (u use) reads() int { return u.loads + u.idle }

func (u use) writes() int { return u.stores + u.updates }

// locationOf gives the variable that an access names, or "" if it goes through a pointer.
func locationOf(s *lang.Stmt) string {
	loc := s.Loc
	s.Addr.Leaves(func(e *lang.Expr) {
		if e.Op == lang.AddrOf {
			loc = e.Name.ID
		}
	})
	base, _ := lang.SplitCell(loc)
	return base
}

// usesOf counts accesses under the names that name gives them.
func usesOf(block []lang.Stmt, name func(*lang.Stmt) string) map[string]use {
	return usesAfter(block, name, nil)
}

// usesAfter is told of the exclusive load, if any, on which a branch around the block hangs. A loop that
// loads again there only retries that update.
func usesAfter(block []lang.Stmt, name func(*lang.Stmt) string, first *lang.Stmt) map[string]use {
	uses, latest := map[string]use{}, first
	for i := range block {
		s := &block[i]
		if s.Op == lang.Load && s.Exclusive {
			if first != nil && name(first) == name(s) {
				continue
			}
			latest = s
		}
		around := first
		if s.Op == lang.If {
			around = latest
		}
		inner := usesAfter(s.Body, name, around)
		for loc, other := range usesAfter(s.Else, name, around) {
			u := inner[loc]
			inner[loc] = use{max(u.loads, other.loads), max(u.idle, other.idle), max(u.stores, other.stores), max(u.updates, other.updates)}
		}
		switch {
		case s.Op.RMW(), s.Op == lang.Load && s.Exclusive:
			inner[name(s)] = use{updates: 1}
		case s.Op == lang.Load && s.Reg != "":
			inner[name(s)] = use{loads: 1}
		case s.Op == lang.Load:
			inner[name(s)] = use{idle: 1}
		case s.Op == lang.Store && !s.Exclusive:
			inner[name(s)] = use{stores: 1}
		}
		for loc, more := range inner {
			uses[loc] = uses[loc].plus(more)
		}
	}
	return uses
}

// rewritten says what became of the writes to a location, with %s for its name, or gives "".
func rewritten(from, to use) string {
	switch lost := to.updates < from.updates; {
	case lost && to.reads() > from.reads() && to.stores > from.stores:
		return "an update%s becomes a load and a store"
	case lost && to.stores > from.stores:
		return "an update%s becomes a store"
	case lost && to.reads() > from.reads():
		return "an update%s becomes a load"
	case lost:
		return "an update%s is deleted"
	case to.writes() < from.writes():
		return "a store%s is deleted"
	case to.writes() > from.writes():
		return "a store%s is added"
	}
	return ""
}

const unconditional = "a store%s is made unconditional"

// differences compares the accesses of one thread on the two sides. Those in what it writes are grave.
func (p *Pair) differences(t int) (grave, slight []fault) {
	source, target := p.Source.Threads[t], p.Target.Threads[t]
	from, to := usesOf(source, locationOf), usesOf(target, locationOf)
	if _, indirect := from[""]; indirect { // the two sides may name different locations for it
		from, to = usesOf(source, pooled), usesOf(target, pooled)
	}
	for _, loc := range slices.Sorted(maps.Keys(from)) {
		if what := rewritten(from[loc], to[loc]); what != "" && (from[loc].updates > 0 || !p.isDead(loc)) {
			grave = append(grave, p.faultAt(t, what, loc))
		}
		if !surelyWrites(source, loc) && surelyWrites(target, loc) {
			slight = append(slight, p.faultAt(t, unconditional, loc))
		}
		if to[loc].reads() < from[loc].loads {
			slight = append(slight, p.faultAt(t, "a load%s is deleted", loc))
		}
	}
	before, after := sequence(source), sequence(target)
	before = slices.DeleteFunc(before, func(a access) bool { return !slices.Contains(after, a) })
	after = slices.DeleteFunc(after, func(a access) bool { return !slices.Contains(before, a) })
	for i := range before {
		if before[i] != after[i] {
			return grave, append(slight, p.faultAt(t, "an access%s is moved up", after[i].loc))
		}
	}
	return grave, slight
}

// surelyWrites reports whether no branch keeps a block from writing a location.
func surelyWrites(block []lang.Stmt, loc string) bool {
	return slices.ContainsFunc(block, func(s lang.Stmt) bool {
		return s.Op.Writes() && locationOf(&s) == loc || surelyWrites(s.Body, loc) && (s.Op != lang.If || surelyWrites(s.Else, loc))
	})
}

// isDead reports whether nothing can see the target's stores to a location.
func (p *Pair) isDead(loc string) bool {
	dead := loc != "" && !slices.Contains(p.Observed, lang.Location(loc))
	p.Target.Walk(func(_ int, s *lang.Stmt) { dead = dead && (!s.Op.Reads() || locationOf(s) != loc) })
	return dead
}

// pooled gives all the program's variables one name.
func pooled(*lang.Stmt) string { return "" }

// An access stands for the first load of a location, or its first write.
type access struct {
	loc    string
	writes bool
}

func sequence(block []lang.Stmt) (list []access) {
	lang.Walk(block, func(s *lang.Stmt) {
		a := access{locationOf(s), s.Op.Writes() || s.Exclusive}
		if s.Op.Access() && !slices.Contains(list, a) {
			list = append(list, a)
		}
	})
	return list
}

// faultAt blames a thread's accesses to a location, or gives the place of one that is deleted.
func (p *Pair) faultAt(t int, what, loc string) fault {
	of := ""
	if loc != "" {
		of = " of " + loc
	}
	f := fault{kind: fmt.Sprintf(what, ""), note: fmt.Sprintf(what+" in thread%d", of, t)}
	if strings.HasSuffix(what, "is deleted") {
		f.missing = []trial.Gap{p.placeOfMissing(t, loc)}
		return f
	}
	for _, s := range accesses(p.Target.Threads[t]) {
		if locationOf(s) == loc {
			f.at = append(f.at, int(s.Pos))
		}
	}
	return f
}

func accesses(block []lang.Stmt) (list []*lang.Stmt) {
	lang.Walk(block, func(s *lang.Stmt) {
		if s.Op.Access() {
			list = append(list, s)
		}
	})
	return list
}

// placeOfMissing follows the two sides of a thread, as far as the first access to a location that the target lacks.
func (p *Pair) placeOfMissing(t int, loc string) trial.Gap {
	place := trial.Gap{Pos: int32(validate.FirstInstruction(p.build.linked.File.Text, p.build.threads[p.members[t]].Lines))}
	rest := accesses(p.Target.Threads[t])
	for _, s := range accesses(p.Source.Threads[t]) {
		at := slices.IndexFunc(rest, func(other *lang.Stmt) bool {
			return locationOf(other) == locationOf(s) && other.Op.Writes() == s.Op.Writes()
		})
		if at != 0 && locationOf(s) == loc {
			break
		}
		if at >= 0 {
			place, rest = trial.Gap{Pos: rest[at].Pos, After: true}, rest[at+1:]
		}
	}
	return place
}
