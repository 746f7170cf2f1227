package rules

import (
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Instance gives the variables of a rule their values. It is the one form of an instance: matching
// fills one in from a program, planting draws one, a sketch lays one over a shape, and the prover
// takes one whose variables stand for themselves. All of them then call build.
//
// For the rule
//
//	rule raise { A = load.M X } => { A = load.acq X }
//
// and the statement r = load.rlx y, the instance has M = rlx, X = y and A = r.
type Instance struct {
	Rule   *Rule
	Modes  Modes
	Locs   [MaxVariables]Place
	Regs   [MaxVariables]string // "" for a value that the program does not use
	hasReg uint8
	Values [MaxVariables]*lang.Expr
	// Updates holds the statement that each "rmw X, V" matched, under V.
	Updates [MaxVariables]*lang.Stmt
	Runs    [MaxVariables][]lang.Stmt
	hasRun  uint8
	// AnyFailure lets a pattern without a failure mode match a statement with one.
	AnyFailure bool
	// failure is that statement's failure mode.
	failure lang.Mode
}

// A Place is a location, named or computed.
type Place struct {
	Name string
	addr *lang.Expr
}

// OpMatches reports whether a pattern takes an operation.
func OpMatches(pattern, op lang.Op) bool { return pattern == op || pattern == lang.AnyRMW && op.RMW() }

// Matches binds a left side that has no run to the first statements of block.
func (b *Instance) Matches(block []lang.Stmt) bool {
	r := b.Rule
	return len(block) >= len(r.Left) && b.block(r.Left, block[:len(r.Left)]) && b.Hygienic()
}

func (b *Instance) block(patterns, block []lang.Stmt) bool {
	if len(patterns) != len(block) {
		return false
	}
	for i := range patterns {
		if !b.Stmt(&patterns[i], &block[i]) {
			return false
		}
	}
	return true
}

// Stmt binds the pattern p to s, and reports whether that agrees with what is bound so
// far.
func (b *Instance) Stmt(p, s *lang.Stmt) bool {
	return b.head(p, s) && b.block(p.Body, s.Body) && b.block(p.Else, s.Else)
}

// head is stmt, but for the statements inside.
func (b *Instance) head(p, s *lang.Stmt) bool {
	sameInstruction := OpMatches(p.Op, s.Op) && p.Kind == s.Kind && b.mode(p.Mode, s.Mode)
	if !sameInstruction || !b.register(p.Reg, s.Reg) || !b.expr(p.Value, s.Value) {
		return false
	}
	if (!b.AnyFailure || p.FailMode != lang.NoMode) && !b.mode(p.FailMode, s.FailMode) {
		return false
	}
	if p.FailMode == lang.NoMode {
		b.failure = s.FailMode
	}
	if p.Loc != "" && !b.Place(p.Loc, Place{s.Loc, s.Addr}) || p.Loc == "" && !b.expr(p.Addr, s.Addr) {
		return false
	}
	if p.Volatile != s.Volatile || (p.Span != nil || s.Span != nil) && !b.span(p, s) {
		return false
	}
	if p.Op != lang.AnyRMW {
		return p.Width == s.Width && p.Inner == s.Inner && b.expr(p.Expected, s.Expected)
	}
	update := &b.Updates[b.Rule.Values.Index(p.Value.Name.ID)]
	if *update == nil {
		*update = s
	}
	return (*update).Op == s.Op && (*update).Width == s.Width && (*update).Expected.Equal(s.Expected)
}

// span matches the bytes of an access, and its later words. A pattern without a size takes only a whole cell.
func (b *Instance) span(p, s *lang.Stmt) bool {
	if p.Span.String() != s.Span.String() {
		return false
	}
	for i, w := range p.Rest() {
		if other := s.Rest()[i]; !b.register(w.Reg, other.Reg) || !b.expr(w.Value, other.Value) || !b.expr(w.Expected, other.Expected) {
			return false
		}
	}
	return true
}

func (b *Instance) mode(pattern, m lang.Mode) bool {
	if pattern >= FirstModeVariable && b.Modes.Of(pattern) == lang.NoMode {
		b.Modes[pattern-FirstModeVariable] = m
		return m != lang.NoMode
	}
	return b.Modes.Of(pattern) == m
}

// Place binds a location variable, and reports whether that agrees with what is bound so far.
func (b *Instance) Place(variable string, at Place) bool {
	i := b.Rule.Locs.Index(variable)
	if bound := b.Locs[i]; bound != (Place{}) {
		return bound.Name == at.Name && bound.addr.Equal(at.addr)
	}
	for _, other := range b.Locs[:len(b.Rule.Locs.Names)] {
		if at.Name != "" && (other.Name == at.Name || b.Rule.HasSizes && sameObject(other.Name, at.Name)) {
			return false
		}
	}
	b.Locs[i] = at
	// Only named locations are known to differ.
	return at.addr == nil || len(b.Rule.Locs.Names) == 1
}

func sameObject(cell, other string) bool {
	a, _ := lang.SplitCell(cell)
	b, _ := lang.SplitCell(other)
	return a == b
}

func (b *Instance) register(variable, reg string) bool {
	if variable == "" {
		return reg == ""
	}
	if reg == lang.Undefined || reg == lang.Swapped { // each means more than a register does
		return false
	}
	i := b.Rule.Regs.Index(variable)
	if b.hasReg>>i&1 != 0 {
		return b.Regs[i] == reg
	}
	for _, other := range b.Regs[:b.Rule.Regs.Bound] {
		if reg != "" && other == reg {
			return false
		}
	}
	b.Regs[i], b.hasReg = reg, b.hasReg|1<<i
	return true
}

func (b *Instance) expr(p, e *lang.Expr) bool {
	if p == nil || e == nil {
		return p == e
	}
	if p.Op != lang.Var {
		return p.Op == e.Op && p.Value == e.Value && b.expr(p.X, e.X) && b.expr(p.Y, e.Y)
	}
	v := b.Rule.Values.Index(p.Name.ID)
	if v < 0 {
		return e.Op == lang.Var && b.register(p.Name.ID, e.Name.ID)
	}
	if b.Values[v] == nil {
		b.Values[v] = e
	}
	return b.Values[v].Equal(e)
}

// Hygienic reports whether each value means the same wherever the rule uses it.
func (b *Instance) Hygienic() bool {
	r := b.Rule
	for a, reg := range b.Regs[:r.Regs.Bound] {
		if b.usedStale(reg, 1<<a) {
			return false
		}
	}
	return !b.usedStale(lang.Swapped, swappedBit) && b.steadyAddresses()
}

// usedStale reports whether a value or an address mentions a register, where the rule may have set it.
func (b *Instance) usedStale(reg string, bit uint8) bool {
	r := b.Rule
	for i := range r.Values.Bound {
		if r.staleValues[i]&bit != 0 && (b.Values[i].Uses(reg) || b.Updates[i] != nil && b.Updates[i].Expected.Uses(reg)) {
			return true
		}
	}
	for i := range r.Locs.Bound {
		if r.staleLocs[i]&bit != 0 && b.Locs[i].addr.Uses(reg) {
			return true
		}
	}
	return false
}
