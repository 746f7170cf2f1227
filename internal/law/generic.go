package law

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Generic instance has its modes and operations chosen, and stands for every choice of the
// rest. A register that it reads before setting may hold anything, and its locations differ.
type Generic struct {
	// Rule indexes the law's, or is NoRule.
	Rule           int
	Source, Target []lang.Stmt
	// Kept are the registers that the rest of the program may read.
	Kept []string
	// Fresh are the locations that no statement of a source accesses.
	Fresh []string
	// Bits, unless 0, says that each number which the source computes is below 2^(Bits-1).
	Bits int
	// FlagRead marks a read into lang.Swapped, which a scheme leaves as it is.
	FlagRead bool
}

// Symbol starts the name of the register for a variable of a rule, so that none has a special name.
const Symbol = "$"

// NoRule is the Rule of an instruction that stays as it is.
const NoRule = unchanged

// A Ban is a way in which two accesses never stand, wherever a law applies, before the
// rewrite or after it. A proof may use it.
type Ban struct {
	// First and Second pick the two events.
	First, Second func(Event) bool
	// Ordered bans them in program order, and Unordered in one thread and in no order.
	Ordered, Unordered bool
	SameLocation       bool
	// AtSite keeps the ban to the thread that is rewritten.
	AtSite bool
}

// An Event is an access as it ran.
type Event struct {
	Op     lang.Op
	Mode   lang.Mode
	Writes bool
}

// Instructions lists a generic statement for each one that a source may have.
func Instructions(admits func(*lang.Program) bool, fences []string) (list []lang.Stmt) {
	for _, op := range slices.Concat([]lang.Op{lang.Load, lang.Store, lang.Fence}, program.Updates) {
		// Plain accesses come last, since a program made from the first of a kind should not race.
		modes := slices.Clone(op.Modes())
		slices.SortStableFunc(modes, func(a, b lang.Mode) int { return int(truthOf(a == lang.NA) - truthOf(b == lang.NA)) })
		for _, mode := range modes {
			s := generic(op, mode)
			list = slices.Concat(list, []lang.Stmt{s}, withFailureModes(s), withWidths(s))
		}
	}
	for _, kind := range fences {
		list = append(list, lang.Stmt{Op: lang.Fence, Mode: lang.Named, Kind: kind})
	}
	return slices.DeleteFunc(list, func(s lang.Stmt) bool { return !admits(alone(s).p) })
}

func generic(op lang.Op, mode lang.Mode) lang.Stmt {
	s := lang.Stmt{Op: op, Mode: mode}
	if op.Access() {
		s.Loc = "x"
	}
	if op.Reads() {
		s.Reg = "result"
	}
	if op.Writes() {
		s.Value = lang.Reg("value")
	}
	if op.Compares() {
		s.Expected = lang.Reg("expected")
	}
	return s
}

func withFailureModes(s lang.Stmt) (list []lang.Stmt) {
	for _, s.FailMode = range s.Op.Modes() {
		if s.Valid() {
			list = append(list, s)
		}
	}
	return list
}

func withWidths(s lang.Stmt) (list []lang.Stmt) {
	for _, s.Width = range []lang.Width{-8, 8, -16, 16, -32, 32, 64} {
		if program.Fetches(s.Op) {
			list = append(list, s)
		}
	}
	return list
}

// symbolic binds each variable of a rule to its own name.
func (r *Rule) symbolic() binding {
	b := binding{rule: r}
	for i, name := range r.locs.names {
		b.locs[i] = place{name: name}
	}
	for i, name := range r.values.names {
		b.values[i] = lang.Reg(Symbol + name)
	}
	for i, name := range r.regs.names {
		b.regs[i] = Symbol + name
	}
	return b
}

func (r *Rule) freshNames(b *binding) (names []string) {
	for i := range r.locs.names {
		if r.fresh>>i&1 != 0 {
			names = append(names, b.locs[i].name)
		}
	}
	return names
}

// generics has every instance of the rules, whatever their facts say. One with a run has that
// statement on both sides.
func (set ruleSet) generics(_ []lang.Stmt, yield func(Generic) bool) {
	for _, r := range set {
		b := r.symbolic()
		for i := range r.runs.names {
			b.runs[i] = []lang.Stmt{{Op: lang.AnyRun}}
		}
		for _, b.modes = range r.table().all {
			for updates := range sample.Product(r.anyUpdates()) {
				copy(b.updates[:], updates)
				g := Generic{Rule: r.index, Source: b.build(nil, r.left, &untagged), Target: b.build(nil, r.right, &untagged)}
				g.Kept, g.Fresh = b.regs[:r.regs.bound], r.freshNames(&b)
				if !yield(g) {
					return
				}
			}
		}
	}
}

// anyUpdates lists, for each value variable, the updates that an rmw with it stands for.
func (r *Rule) anyUpdates() [][]*lang.Stmt {
	choices := slices.Repeat([][]*lang.Stmt{{nil}}, len(r.values.names))
	lang.Walk(r.left, func(pattern *lang.Stmt) {
		if pattern.Op != lang.AnyRMW {
			return
		}
		var updates []*lang.Stmt
		for _, op := range program.Updates {
			whole := generic(op, lang.Rlx)
			for _, s := range append([]lang.Stmt{whole}, withWidths(whole)...) {
				if op.Compares() {
					s.Expected = lang.Reg("expected by " + pattern.Value.Name.ID)
				}
				updates = append(updates, &s)
			}
		}
		choices[r.valueIndex(pattern.Value)] = updates
	})
	return choices
}
