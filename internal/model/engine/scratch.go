package engine

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// isScratch reports whether no later code can tell that a register was set in a round
// of the loop that is followed by another. That is so if, from the start of the body,
// every way sets it before reading it, or ends the thread with the register unobserved.
func (x *follower) isScratch(loop *lang.Stmt, reg string) bool {
	f, _ := tracer{reg, loop}.fromLoop(x.query.Program.Threads[x.thread])
	observed := slices.Contains(x.names, lang.Name{Thread: x.thread, ID: reg})
	return f&isRead == 0 && (f&goesOn == 0 || !observed)
}

// A fate has a bit for each thing that may become of a register's value in some code,
// before the code overwrites it.
type fate uint8

const (
	isRead fate = 1 << iota
	goesOn
	breaks
	continues
)

// then is the fate in some code and in what follows it.
func (f fate) then(next func() fate) fate {
	if f&goesOn == 0 {
		return f
	}
	return f&^goesOn | next()
}

// A tracer follows the value that reg has when the body of loop begins.
type tracer struct {
	reg  string
	loop *lang.Stmt
}

// fromLoop gives its fate up to the end of a block, if the loop is in there.
func (t tracer) fromLoop(block []lang.Stmt) (f fate, found bool) {
	for i := range block {
		s := &block[i]
		f, found = t.fromLoop(s.Body)
		if !found {
			f, found = t.fromLoop(s.Else)
		}
		if s == t.loop {
			f, found = t.block(s.Body), true
		}
		if !found {
			continue
		}
		if s.Op == lang.While {
			f = t.afterRound(f, func() fate { return t.stmt(s) })
		}
		return f.then(func() fate { return t.block(block[i+1:]) }), true
	}
	return 0, false
}

// afterRound turns the fate in a loop's body into that in the loop.
func (tracer) afterRound(f fate, again func() fate) fate {
	result := f & isRead
	if f&breaks != 0 {
		result |= goesOn
	}
	if f&(goesOn|continues) != 0 {
		result |= again()
	}
	return result
}

func (t tracer) block(block []lang.Stmt) fate {
	f := goesOn
	for i := 0; i < len(block) && f&goesOn != 0; i++ {
		f = f&^goesOn | t.stmt(&block[i])
	}
	return f
}

func (t tracer) stmt(s *lang.Stmt) fate {
	conditional := t.reg == reservation && s.Exclusive && s.Op == lang.Store
	if conditional || program.Uses(s, t.reg) {
		return isRead
	}
	switch {
	case s.Op == lang.Break:
		return breaks
	case s.Op == lang.Continue:
		return continues
	case s.Op == lang.If:
		return t.block(s.Body) | t.block(s.Else)
	case s.Op == lang.While:
		f := t.afterRound(t.block(s.Body), func() fate { return 0 }) // a second round adds nothing
		if s.Value.Op != lang.Const || s.Value.Value == 0 {
			f |= goesOn
		}
		return f
	case s.Op.Compound():
		return t.block(s.Body)
	case program.Sets(s, t.reg), t.reg == reservation && s.Exclusive:
		return 0
	}
	return goesOn
}
