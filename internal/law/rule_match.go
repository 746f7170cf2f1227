package law

import (
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A binding gives the variables of a rule their values.
type binding struct {
	rule   *Rule
	modes  modes
	locs   [maxVariables]place
	regs   [maxVariables]string // "" for a value that the program does not use
	hasReg uint8
	values [maxVariables]*lang.Expr
	// updates holds the statement that each "rmw X, V" matched, under V.
	updates [maxVariables]*lang.Stmt
	runs    [maxVariables][]lang.Stmt
	hasRun  uint8
	// anyFailure lets a pattern without a failure mode match a statement with one.
	anyFailure bool
	// failure is that statement's failure mode.
	failure lang.Mode
}

// A place is a location, named or computed.
type place struct {
	name string
	addr *lang.Expr
}

func opMatches(pattern, op lang.Op) bool { return pattern == op || pattern == lang.AnyRMW && op.RMW() }

// matches binds a left side that has no run to the first statements of block.
func (b *binding) matches(block []lang.Stmt) bool {
	r := b.rule
	return len(block) >= len(r.left) && b.block(r.left, block[:len(r.left)]) && b.hygienic()
}

func (b *binding) block(patterns, block []lang.Stmt) bool {
	if len(patterns) != len(block) {
		return false
	}
	for i := range patterns {
		if !b.stmt(&patterns[i], &block[i]) {
			return false
		}
	}
	return true
}

// stmt binds the pattern p to s, and reports whether that agrees with what is bound so
// far.
func (b *binding) stmt(p, s *lang.Stmt) bool {
	return b.head(p, s) && b.block(p.Body, s.Body) && b.block(p.Else, s.Else)
}

// head is stmt, but for the statements inside.
func (b *binding) head(p, s *lang.Stmt) bool {
	if !opMatches(p.Op, s.Op) || p.Kind != s.Kind || !b.mode(p.Mode, s.Mode) || !b.register(p.Reg, s.Reg) || !b.expr(p.Value, s.Value) {
		return false
	}
	if (!b.anyFailure || p.FailMode != lang.NoMode) && !b.mode(p.FailMode, s.FailMode) {
		return false
	}
	if p.FailMode == lang.NoMode {
		b.failure = s.FailMode
	}
	if p.Op.Access() && !b.place(p.Loc, place{s.Loc, s.Addr}) {
		return false
	}
	if p.Op != lang.AnyRMW {
		return p.Width == s.Width && p.Inner == s.Inner && b.expr(p.Expected, s.Expected)
	}
	update := &b.updates[b.rule.values.index(p.Value.Name.ID)]
	if *update == nil {
		*update = s
	}
	return (*update).Op == s.Op && (*update).Width == s.Width && (*update).Expected.Equal(s.Expected)
}

func (b *binding) mode(pattern, m lang.Mode) bool {
	if pattern >= firstModeVariable && b.modes.of(pattern) == lang.NoMode {
		b.modes[pattern-firstModeVariable] = m
		return m != lang.NoMode
	}
	return b.modes.of(pattern) == m
}

func (b *binding) place(variable string, at place) bool {
	i := b.rule.locs.index(variable)
	if bound := b.locs[i]; bound != (place{}) {
		return bound.name == at.name && bound.addr.Equal(at.addr)
	}
	for _, other := range b.locs[:len(b.rule.locs.names)] {
		if at.name != "" && other.name == at.name {
			return false
		}
	}
	b.locs[i] = at
	// Only named locations are known to differ.
	return at.addr == nil || len(b.rule.locs.names) == 1
}

func (b *binding) register(variable, reg string) bool {
	if variable == "" {
		return reg == ""
	}
	if reg == lang.Undefined || reg == lang.Swapped { // each means more than a register does
		return false
	}
	i := b.rule.regs.index(variable)
	if b.hasReg>>i&1 != 0 {
		return b.regs[i] == reg
	}
	for _, other := range b.regs[:b.rule.regs.bound] {
		if reg != "" && other == reg {
			return false
		}
	}
	b.regs[i], b.hasReg = reg, b.hasReg|1<<i
	return true
}

func (b *binding) expr(p, e *lang.Expr) bool {
	if p == nil || e == nil {
		return p == e
	}
	if p.Op != lang.Var {
		return p.Op == e.Op && p.Value == e.Value && b.expr(p.X, e.X) && b.expr(p.Y, e.Y)
	}
	v := b.rule.values.index(p.Name.ID)
	if v < 0 {
		return e.Op == lang.Var && b.register(p.Name.ID, e.Name.ID)
	}
	if b.values[v] == nil {
		b.values[v] = e
	}
	return b.values[v].Equal(e)
}

// hygienic reports whether each value means the same wherever the rule uses it.
func (b *binding) hygienic() bool {
	r := b.rule
	for a, reg := range b.regs[:r.regs.bound] {
		if b.usedStale(reg, 1<<a) {
			return false
		}
	}
	return !b.usedStale(lang.Swapped, swappedBit) && b.steadyAddresses()
}

// usedStale reports whether a value or an address mentions a register, where the rule may have set it.
func (b *binding) usedStale(reg string, bit uint8) bool {
	r := b.rule
	for i := range r.values.bound {
		if r.staleValues[i]&bit != 0 && (b.values[i].Uses(reg) || b.updates[i] != nil && b.updates[i].Expected.Uses(reg)) {
			return true
		}
	}
	for i := range r.locs.bound {
		if r.staleLocs[i]&bit != 0 && b.locs[i].addr.Uses(reg) {
			return true
		}
	}
	return false
}
