package plant

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/law/rules"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A rule's condition is where its author thought the danger to end. So a planted
// instance has runs that synchronise as much as the condition lets them, and locations
// of which no more is true than it asks.

// runTries bounds the runs that are drawn for one instance. After that they are empty.
const runTries = 12

// meetCondition draws the runs, and marks the locations with the facts to keep.
func (p *planting) meetCondition() {
	for try := range runTries + 1 {
		for i := range p.Rule.Runs.Bound {
			p.Runs[i] = nil
			if try < runTries {
				p.Runs[i] = p.drawRun()
			}
		}
		if assumed, possible := p.assume(); possible {
			p.mark(assumed)
			return
		}
	}
}

// assume chooses facts of locations under which the condition may hold, and of which
// none can be dropped. It gives a bit for each.
func (p *planting) assume() (assumed uint64, possible bool) {
	r, s := p.Rule, p.SituationIn(rules.Scene{})
	var open uint64
	for i, f := range r.Facts {
		if !f.OfRun() && r.Locs.Index(f.About) < r.Locs.Bound {
			open |= 1 << i
		}
	}
	allows := func(assumed uint64) bool {
		return r.Allows(rules.Situation{Modes: s.Modes, Known: s.Known | open, Holds: s.Holds | assumed}) != rules.No
	}
	// A condition may ask that a fact be false, so try some subsets too.
	assumed = open
	for try := 0; !allows(assumed); try++ {
		if open == 0 || try == 4 {
			return 0, false
		}
		assumed = open & sample.Mix(uint64(p.intn(1<<16)), 0)
	}
	first := p.intn(max(1, len(r.Facts)))
	for n := range r.Facts {
		if fewer := assumed &^ (1 << ((first + n) % len(r.Facts))); allows(fewer) {
			assumed = fewer
		}
	}
	return assumed, true
}

// marks are how a planted location asks the generator to keep a fact.
var marks = map[rules.FactName]string{rules.Private: "p", rules.Readonly: "r", rules.SoleWriter: "w"}

func (p *planting) mark(assumed uint64) {
	for i, f := range p.Rule.Facts {
		if assumed>>i&1 != 0 {
			p.Locs[p.Rule.Locs.Index(f.About)].Name += marks[f.Name]
		}
	}
}

// drawRun makes up to three steps, most of them of one strength.
func (p *planting) drawRun() (run []lang.Stmt) {
	usual := []lang.Mode{lang.Rlx, lang.AcqRel, lang.AcqRel, lang.SC, lang.NoMode}[p.intn(5)]
	for range []int{0, 1, 1, 1, 1, 1, 2, 2, 2, 3}[p.intn(10)] {
		strength := usual
		if p.intn(5) == 4 {
			strength = lang.NoMode
		}
		run = append(run, p.step(strength)...)
	}
	return slices.DeleteFunc(run, func(s lang.Stmt) bool { return s.Op == lang.Skip })
}

// step is an instruction, a branch, a wait, or a turn given away and waited for.
func (p *planting) step(strength lang.Mode) []lang.Stmt {
	switch kind := p.intn(20); {
	case kind < 10:
		return []lang.Stmt{p.access(p.anyAccess(), strength, p.runLocation())}
	case kind < 12:
		return []lang.Stmt{p.access(lang.Fence, strength, "")}
	case kind < 14:
		return []lang.Stmt{p.wait(strength, p.runLocation())}
	case kind < 17:
		own := p.Rule.Locs.Bound
		return []lang.Stmt{p.access(lang.Store, strength, plantedLocs[own]), p.wait(strength, plantedLocs[own+p.intn(2)])}
	case kind < 19:
		flag := p.access(lang.Load, strength, p.runLocation())
		guarded := p.access(p.anyAccess(), lang.NoMode, p.runLocation())
		return []lang.Stmt{flag, {Op: lang.If, Value: lang.Reg(cmp.Or(flag.Reg, inputReg)), Body: []lang.Stmt{guarded}}}
	}
	return []lang.Stmt{program.Assign(p.ruleRegister(), lang.Binary(lang.Add, lang.Reg(p.ruleRegister()), lang.Int(1)))}
}

func (p *planting) anyAccess() lang.Op {
	return []lang.Op{lang.Load, lang.Load, lang.Load, lang.Store, lang.Store, lang.Store, lang.Xchg, lang.CAS}[p.intn(8)]
}

// runLocation is mostly one that the rule does not have.
func (p *planting) runLocation() string {
	own := p.Rule.Locs.Bound
	if own > 0 && p.intn(5) == 4 {
		return plantedLocs[p.intn(own)]
	}
	return plantedLocs[own+p.intn(4)/3]
}

// ruleRegister is one that the rule sets, or that one of its values may read.
func (p *planting) ruleRegister() string {
	if a := p.intn(p.Rule.Regs.Bound + 1); a < p.Rule.Regs.Bound {
		return p.Regs[a]
	}
	return inputReg
}

func (p *planting) temporary() string {
	p.temporaries++
	return "p" + strconv.Itoa(rules.MaxVariables+p.temporaries)
}

// access makes an instruction in the greatest mode up to strength, or for NoMode in any.
// It is a skip if the model has none.
func (p *planting) access(op lang.Op, strength lang.Mode, loc string) lang.Stmt {
	modes := slices.DeleteFunc(slices.Clone(op.Modes()), func(m lang.Mode) bool { return !p.source(op, m) })
	if len(modes) == 0 {
		return lang.Stmt{Op: lang.Skip}
	}
	s := lang.Stmt{Op: op, Mode: modes[p.intn(len(modes))], Loc: loc}
	for _, m := range modes {
		if m.AtMost(strength) && m != lang.NA && !m.Asm() {
			s.Mode = m
		}
	}
	if op.Reads() {
		s.Reg = p.temporary()
	}
	if op.Writes() {
		s.Value = lang.Int(int64(3 + p.intn(4)))
	}
	if op.Writes() && p.intn(12) == 11 {
		s.Value = lang.Reg(p.ruleRegister())
	}
	if op == lang.CAS {
		s.Expected = lang.Int(int64(9 * p.intn(2)))
		s.FailMode = modes[p.intn(len(modes))]
		if p.intn(2) == 0 || !s.Valid() {
			s.FailMode = lang.NoMode
		}
	}
	return s
}

// wait repeats a load until it reads 1, which is what another thread first writes.
func (p *planting) wait(strength lang.Mode, loc string) lang.Stmt {
	load := p.access(lang.Load, strength, loc)
	if load.Op == lang.Skip {
		return load
	}
	return lang.Stmt{Op: lang.While, Value: lang.Binary(lang.Ne, lang.Reg(load.Reg), lang.Int(1)), Body: []lang.Stmt{load}}
}

// count has run i count the rounds of its loop, and gives the condition for up to two.
func (p *planting) count(i int) *lang.Expr {
	counter := lang.Reg(p.temporary())
	p.Runs[i] = append(p.Runs[i], program.Assign(counter.Name.ID, lang.Binary(lang.Add, counter, lang.Int(1))))
	return lang.Binary(lang.Lt, counter, lang.Int(int64(p.intn(3))))
}
