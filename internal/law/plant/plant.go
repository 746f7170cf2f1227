// Package plant draws statements to which a rule applies, for a generator to build a program around.
package plant

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/law/apply"
	"github.com/fencepost-fuzz/fencepost/internal/law/rules"
	"github.com/fencepost-fuzz/fencepost/lang"
)

var (
	plantedLocs = [rules.MaxVariables + 2]string{"0", "1", "2", "3", "4", "5", "6", "7"}
	PlantedRegs = [rules.MaxVariables]string{"p", "p1", "p2", "p3", "p4", "p5"}
	// A compare-and-swap that expects 9 nearly always fails.
	plantedUpdates = []*lang.Stmt{
		{Op: lang.Xchg}, {Op: lang.Xchg}, {Op: lang.Xchg}, {Op: lang.FetchAdd}, {Op: lang.FetchAdd},
		{Op: lang.CAS, Expected: lang.Int(9)}, {Op: lang.CAS, Expected: lang.Int(9)},
		{Op: lang.CAS, Expected: lang.Int(0)}, {Op: lang.CAS, Expected: lang.Int(0)}, {Op: lang.CAS, Expected: lang.Int(1)},
	}
	rareUpdates = []*lang.Stmt{
		{Op: lang.FetchAnd}, {Op: lang.FetchOr}, {Op: lang.FetchXor}, {Op: lang.FetchMax}, {Op: lang.FetchMin},
		{Op: lang.WeakCAS, Expected: lang.Int(0)},
	}
)

// inputReg is a register that is loaded just before a planted match.
const inputReg = "p6"

// A Planter makes the left sides of random instances.
type Planter struct {
	rules apply.Set
	// loads lists the atomic modes that a load may have.
	loads  []lang.Mode
	source law.Accepts
}

// New returns a planter of some rules, for a model with those instructions.
func New(set apply.Set, source law.Accepts) Planter {
	loads := slices.DeleteFunc(slices.Clone(lang.Load.Modes()), func(m lang.Mode) bool { return m == lang.NA || !source(lang.Load, m) })
	return Planter{set, loads, source}
}

// ForScheme plants less often, since a scheme also applies where nothing is planted. Its
// particular rows seldom do, so they get a share of their own.
func (pl Planter) ForScheme() func(intn func(int) int) []lang.Stmt {
	particular := pl
	particular.rules = slices.DeleteFunc(slices.Clone(pl.rules), func(r *rules.Bound) bool { return !isParticular(r.Rule) })
	return func(intn func(int) int) []lang.Stmt {
		switch share := intn(6); {
		case share >= 4 && len(pl.rules) > 0:
			return pl.Plant(intn)
		case share == 3 && len(particular.rules) > 0:
			return particular.Plant(intn)
		}
		return nil
	}
}

// isParticular reports whether a scheme's rule asks more than an operation and a mode.
func isParticular(r *rules.Rule) bool {
	s := &r.Left[0]
	anything := func(e *lang.Expr) bool { return e == nil || r.ValueIndex(e) >= 0 }
	if r.InBytes {
		return true
	}
	ignoresResult := s.Op.Reads() && s.Reg == ""
	namesOperand := !anything(s.Value) || !anything(s.Expected)
	return ignoresResult || namesOperand || s.FailMode != lang.NoMode
}

// A planting is one instance being made.
type planting struct {
	Planter
	rules.Instance
	intn func(int) int
	// before gives registers the values that they have at the match.
	before []lang.Stmt
	// temporaries counts the registers that runs have taken.
	temporaries int
}

// Plant makes the left side of one instance, after whatever sets the registers that it
// tests. Its first statement is marked as Planted.
func (pl Planter) Plant(intn func(int) int) []lang.Stmt {
	r := pl.rules[intn(len(pl.rules))]
	if len(r.Left) == 0 {
		return nil
	}
	all := r.Table().All
	p := planting{Planter: pl, intn: intn, Instance: rules.Instance{Rule: r.Rule, Modes: all[intn(len(all))], Regs: PlantedRegs}}
	for i := range r.Locs.Bound {
		p.Locs[i].Name = plantedLocs[i]
	}
	for i := range r.Values.Bound {
		p.Values[i] = p.value(i)
		p.Updates[i] = plantedUpdates[intn(len(plantedUpdates))]
		if intn(8) == 7 {
			p.Updates[i] = rareUpdates[intn(len(rareUpdates))]
		}
	}
	if r.Runs.Bound > 0 || len(r.Facts) > 0 {
		p.meetCondition()
	}
	lang.Walk(r.Left, p.steer)
	block := p.Build(slices.Grow(p.before, len(r.Left)), r.Left, &rules.Untagged)
	if len(block) > len(p.before) {
		block[len(p.before)].Planted = true
	}
	return block
}

// value is mostly one that nothing else writes, so that a state shows who read it.
func (p *planting) value(i int) *lang.Expr {
	switch kind := p.intn(40); {
	case kind < 28:
		return lang.Int(int64(10 * (i + 1)))
	case kind < 31:
		return lang.Int(int64(p.intn(3)))
	case kind < 39:
		return lang.Int(sample.Value(p.intn, p.Rule.Constants))
	}
	return p.input()
}

// input is a value that differs between executions, if the model has a load.
func (p *planting) input() *lang.Expr {
	if !slices.ContainsFunc(p.before, func(s lang.Stmt) bool { return s.Reg == inputReg }) {
		p.load(inputReg)
	}
	return lang.Reg(inputReg)
}

func (p *planting) load(reg string) {
	if len(p.loads) > 0 {
		loc := plantedLocs[p.intn(p.Rule.Locs.Bound+1)]
		p.before = append(p.before, lang.Stmt{Op: lang.Load, Mode: p.loads[p.intn(len(p.loads))], Reg: reg, Loc: loc})
	}
}

// steer gives a statement's test a chance to go both ways.
func (p *planting) steer(s *lang.Stmt) {
	r := p.Rule
	if v := r.ValueIndex(s.Expected); v >= 0 && p.intn(3) > 0 {
		// Let it succeed: on the initial value, another thread's, or the pattern's.
		p.Values[v] = lang.Int([]int64{0, 0, 1, 10}[p.intn(4)])
	}
	if v := r.ValueIndex(s.Addr); v >= 0 && s.Op == lang.Free { // it needs something to free
		p.Values[v] = lang.Reg(p.temporary())
		p.before = append(p.before, lang.Stmt{Op: lang.Alloc, Reg: p.Values[v].Name.ID, Value: lang.Int(16)})
	}
	if s.Op != lang.If && s.Op != lang.While {
		return
	}
	if v := r.ValueIndex(s.Value); v >= 0 {
		p.Values[v] = p.condition(s)
		return
	}
	s.Value.Leaves(func(e *lang.Expr) { // a register of 0 may never enter
		a := r.Regs.Index(e.Name.ID)
		switch kind := p.intn(6); {
		case a < 0 || kind < 3:
		case kind == 3:
			p.load(p.Regs[a])
		default:
			start := append([]int64{1}, r.Constants...)
			p.before = append(p.before, lang.Stmt{Op: lang.Assign, Reg: p.Regs[a], Value: lang.Int(start[p.intn(len(start))])})
		}
	})
}

// condition tests, for a loop, a register that its body sets, so that the loop is
// both entered and left.
func (p *planting) condition(s *lang.Stmt) *lang.Expr {
	run := slices.IndexFunc(s.Body, func(inner lang.Stmt) bool { return inner.Op == lang.AnyRun })
	if s.Op == lang.While && run >= 0 && p.intn(3) == 2 {
		return p.count(p.Rule.Runs.Index(s.Body[run].Kind))
	}
	var set []string
	lang.Walk(p.Build(nil, s.Body, &rules.Untagged), func(inner *lang.Stmt) {
		if s.Op == lang.While && inner.Reg != "" {
			set = append(set, inner.Reg)
		}
	})
	var tested *lang.Expr
	switch kind := p.intn(8); {
	case kind < 7 && len(set) > 0:
		tested = lang.Reg(set[p.intn(len(set))])
	case kind < 3 && s.Op == lang.If:
		return lang.Int(int64(min(kind, 1)))
	default:
		tested = p.input()
	}
	if p.intn(3) == 2 {
		return lang.Binary(lang.Ne, tested, lang.Int(1))
	}
	return lang.Binary(lang.Eq, tested, lang.Int(0))
}
