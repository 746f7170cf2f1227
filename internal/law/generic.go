package law

import (
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/machine/asm"
	"github.com/fencepost-fuzz/fencepost/internal/program"
	"github.com/fencepost-fuzz/fencepost/internal/program/sample"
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

// Instructions lists a generic statement for each one that is accepted, with some named fences.
func Instructions(accepts Accepts, fences []string) (list []lang.Stmt) {
	for _, op := range slices.Concat([]lang.Op{lang.Load, lang.Store, lang.Fence}, program.Updates) {
		// Plain accesses come last, since a program made from the first of a kind should not race.
		modes := slices.Clone(op.Modes())
		slices.SortStableFunc(modes, func(a, b lang.Mode) int { return int(truthOf(a == lang.NA) - truthOf(b == lang.NA)) })
		for _, mode := range modes {
			if accepts(op, mode) {
				list = append(list, variants(generic(op, mode), accepts)...)
			}
		}
	}
	for _, kind := range fences {
		list = append(list, lang.Stmt{Op: lang.Fence, Mode: lang.Named, Kind: kind})
	}
	return list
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

// widths are all that a fetch operation may have.
var widths = []lang.Width{0, -8, 8, -16, 16, -32, 32, 64}

// variants gives s with each failure mode and each width that it may have.
func variants(s lang.Stmt, accepts Accepts) []lang.Stmt {
	list := []lang.Stmt{s}
	for _, failure := range s.Op.Modes() {
		other := s
		other.FailMode = failure
		if s.Op.Compares() && other.Valid() && accepts(s.Op, failure) {
			list = append(list, other)
		}
	}
	for _, width := range widths[1:] {
		other := s
		other.Width = width
		if program.Fetches(s.Op) {
			list = append(list, other)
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
			for _, s := range variants(generic(op, lang.Rlx), func(lang.Op, lang.Mode) bool { return false }) {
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

// generics has every way in which the schemes may map some instructions.
func (sc scheme) generics(instructions []lang.Stmt, yield func(Generic) bool) {
	for _, s := range instructions {
		uses := []lang.Stmt{s}
		if s.Reg != "" {
			s.Reg = ""
			uses = append(uses, s)
		}
		for _, s := range uses {
			for scheme := range max(1, len(sc.Mixed)) {
				for _, g := range sc.mappings(scheme, s) {
					if !yield(g) {
						return
					}
				}
			}
		}
	}
}

// mappings has each row of one scheme that may take an instruction, up to one that must.
func (sc scheme) mappings(number int, s lang.Stmt) (list []Generic) {
	for _, r := range sc.rules {
		if r.scheme != number {
			continue
		}
		special := r.specialise(s)
		b, matches := sc.match(r, &special)
		if !matches {
			continue
		}
		in := scene{p: &lang.Program{Threads: [][]lang.Stmt{{special}}}}
		b.invent(b.inventionIn(in.p), 0)
		g := Generic{Rule: r.index, Source: in.p.Threads[0], Kept: []string{special.Reg}, Fresh: r.freshNames(&b)}
		g.Target = (&compilation{scheme: sc, exact: true}).emit(nil, row{b, r.index}, in, &special)
		list = append(list, sc.withStack(g))
		if _, general := sc.match(r, &s); general && r.takesAnyOperands() && r.allowsOf(b, in, &in.p.Threads[0][0]) == yes {
			return list
		}
	}
	if sc.Machine == nil && sc.target(s.Op, s.Mode) {
		list = append(list, sc.withStack(Generic{Rule: NoRule, Source: []lang.Stmt{s}, Target: []lang.Stmt{s}, Kept: []string{s.Reg}}))
	}
	return list
}

// specialise gives an instruction the operands of the rule's left side.
func (r *Rule) specialise(s lang.Stmt) lang.Stmt {
	pattern := &r.left[0]
	if pattern.Op != s.Op {
		return s
	}
	b := r.symbolic()
	s.Value, s.Expected = pattern.Value.Map(b.leaf), pattern.Expected.Map(b.leaf)
	if s.Reg != "" && pattern.Reg != "" {
		s.Reg = Symbol + pattern.Reg
	}
	return s
}

// takesAnyOperands reports whether a rule that matches a generic instruction matches all like it.
func (r *Rule) takesAnyOperands() bool {
	var none [maxVariables]uint8
	onlyFresh := !slices.ContainsFunc(r.facts, func(f fact) bool { return f.name != fresh })
	named := r.left[0].Op.Access() && len(r.locs.names) > 1
	return r.staleValues == none && r.staleLocs == none && !named && onlyFresh
}

// withStack adds what a table of assembly assumes of its sources; see takes.
func (sc scheme) withStack(g Generic) Generic {
	if !sc.hasAssembly() {
		return g
	}
	if sc.size != 0 && sc.size < 8 {
		g.Bits = 8 * sc.size
	}
	lang.Walk(g.Target, func(s *lang.Stmt) {
		if strings.HasPrefix(s.Loc, asm.Scratch) {
			g.Fresh = append(g.Fresh, s.Loc)
		}
	})
	return g
}
