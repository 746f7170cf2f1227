package rules

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Fact is something that an analysis might tell a compiler about a match. Each is
// read from the text of the source, and errs one way: a computed address may be any
// location, and any statement may run.
type Fact struct {
	Name FactName
	// Run and About are the variables that it speaks of, where it has them.
	Run, About string
}

// A FactName is the word with which a condition asks for one.
type FactName string

const (
	Private    FactName = "private"
	Readonly   FactName = "readonly"
	SoleWriter FactName = "sole_writer"
	Fresh      FactName = "fresh"
	Uses       FactName = "uses"
	Acquires   FactName = "acquires"
	Releases   FactName = "releases"
)

var factNames = []string{"private", "readonly", "sole_writer", "fresh", "uses", "acquires", "releases"}

// OfRun reports whether it speaks of a run, and not of a location.
func (f Fact) OfRun() bool { return f.Name == Uses || f.Name == Acquires || f.Name == Releases }

func (f Fact) String() string {
	if f.Run != "" && f.About != "" {
		return string(f.Name) + "(" + f.Run + ", " + f.About + ")"
	}
	return string(f.Name) + "(" + f.Run + f.About + ")"
}

// A Scene is where a match stands.
type Scene struct {
	P      *lang.Program
	Thread int
	// Marks is true of the matched statement, or of the one that the match is in.
	Marks func(*lang.Stmt) bool
}

// Some reports whether a statement of block, at any depth, is of a kind.
func Some(block []lang.Stmt, kind func(*lang.Stmt) bool) (found bool) {
	lang.Walk(block, func(s *lang.Stmt) { found = found || kind(s) })
	return found
}

func (sc Scene) anywhere(kind func(*lang.Stmt) bool) bool {
	return slices.ContainsFunc(sc.P.Threads, func(block []lang.Stmt) bool { return Some(block, kind) })
}

// alongside reports whether a statement that may run at the same time as the match is
// of a kind: one of another thread, or one that is unordered with it.
func (sc Scene) alongside(kind func(*lang.Stmt) bool) bool {
	for t, block := range sc.P.Threads {
		if t != sc.Thread && Some(block, kind) {
			return true
		}
	}
	return Some(sc.P.Threads[sc.Thread], func(s *lang.Stmt) bool {
		for i := 0; s.Op == lang.Unordered && i < len(s.Body); i++ {
			if Some(s.Body[i:i+1], sc.Marks) {
				return Some(s.Body[:i], kind) || Some(s.Body[i+1:], kind)
			}
		}
		return false
	})
}

// A reach is the bytes that a location variable stands for. In a rule with sizes, that is its whole object.
type reach struct {
	Place
	whole bool
}

func (b *Instance) reachOf(x int) reach { return reach{b.Locs[x], b.Rule.HasSizes} }

func (at reach) mayBeAccessed(s *lang.Stmt) bool {
	if !s.Op.Access() {
		return s.Op == lang.Free && at.addr != nil
	}
	return s.Addr != nil || at.addr != nil || s.Loc == at.Name || (at.whole || s.Span != nil) && sameObject(s.Loc, at.Name)
}

func (at reach) mayBeWritten(s *lang.Stmt) bool { return s.Op != lang.Load && at.mayBeAccessed(s) }

func touches(s *lang.Stmt, reg string) bool {
	return program.Sets(s, reg) || program.Uses(s, reg)
}

// anyRegister reports whether one that e reads is of a kind.
func anyRegister(e *lang.Expr, kind func(reg string) bool) (found bool) {
	e.Leaves(func(leaf *lang.Expr) { found = found || leaf.Op == lang.Var && kind(leaf.Name.ID) })
	return found
}

// synchronises reports whether s acquires, or releases, as least says. Assembly does
// both, and so may a fence that a model names.
func synchronises(s *lang.Stmt, least lang.Mode) bool {
	if s.Mode.Asm() || s.Mode == lang.Named {
		return true
	}
	acquires := least == lang.Acq && s.Op.Reads()
	releases := least == lang.Rel && s.Op.Writes()
	can := s.Op == lang.Fence || acquires || releases
	return can && (least.AtMost(s.Mode) || least.AtMost(s.FailMode))
}

// SituationIn gives the modes of b, and each fact whose variables are bound. Without
// a program in the scene, it gives only the facts of runs.
func (b *Instance) SituationIn(sc Scene) Situation {
	s := Situation{Modes: &b.Modes}
	for i, f := range b.Rule.Facts {
		x := b.Rule.Locs.Index(f.About)
		unbound := x >= 0 && b.Locs[x] == (Place{})
		needsProgram := !f.OfRun() && sc.P == nil
		if unbound || needsProgram {
			continue
		}
		s.Known |= 1 << i
		if f.OfRun() && b.holdsOfRun(f) || !f.OfRun() && sc.holds(f.Name, b.reachOf(x)) {
			s.Holds |= 1 << i
		}
	}
	return s
}

func (sc Scene) holds(name FactName, at reach) bool {
	switch name {
	case Private:
		return !sc.alongside(at.mayBeAccessed)
	case SoleWriter:
		return !sc.alongside(at.mayBeWritten)
	case Readonly:
		return !sc.anywhere(at.mayBeWritten)
	}
	return !slices.ContainsFunc(sc.P.Names(), func(n lang.Name) bool {
		return n.IsLocation() && (n.ID == at.Name || at.whole && sameObject(n.ID, at.Name))
	})
}

func (b *Instance) holdsOfRun(f Fact) bool {
	r := b.Rule
	return Some(b.Runs[r.Runs.Index(f.Run)], func(s *lang.Stmt) bool {
		touched := func(reg string) bool { return touches(s, reg) }
		switch {
		case f.Name == Acquires:
			return synchronises(s, lang.Acq)
		case f.Name == Releases:
			return synchronises(s, lang.Rel)
		case r.Locs.Index(f.About) >= 0:
			return b.reachOf(r.Locs.Index(f.About)).mayBeAccessed(s)
		case r.Regs.Index(f.About) >= 0:
			return touched(b.Regs[r.Regs.Index(f.About)])
		}
		v := r.Values.Index(f.About)
		return anyRegister(b.Values[v], touched) || b.Updates[v] != nil && anyRegister(b.Updates[v].Expected, touched)
	})
}
