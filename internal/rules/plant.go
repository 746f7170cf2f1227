package rules

import "github.com/fencepost-fuzz/fencepost/lang"

var (
	plantedLocs = [maxVariables]string{"0", "1", "2", "3", "4", "5"}
	plantedRegs = [maxVariables]string{"p", "p1", "p2", "p3", "p4", "p5"}
	// A compare-and-swap that expects 9 always fails: nothing writes it.
	plantedUpdates = []*lang.Stmt{
		{Op: lang.Xchg}, {Op: lang.Xchg}, {Op: lang.FetchAdd},
		{Op: lang.CAS, Expected: lang.Int(9)}, {Op: lang.CAS, Expected: lang.Int(0)}, {Op: lang.CAS, Expected: lang.Int(1)},
	}
)

// plant makes the left side of a random instance. Its values are mostly ones
// that nothing else writes, so that a state shows who read them.
func (set ruleSet) plant(intn func(int) int) []lang.Stmt {
	r := set[intn(len(set))]
	if len(r.left) == 0 {
		return nil
	}
	b := binding{rule: r.Rule, modes: r.all[intn(len(r.all))], regs: plantedRegs}
	for i := range r.locs.bound {
		b.locs[i].name = plantedLocs[i]
	}
	for i := range r.values.bound {
		if b.values[i] = lang.Int(int64(10 * (i + 1))); intn(10) == 9 {
			b.values[i] = lang.Int(int64(intn(3)))
		}
		b.updates[i] = plantedUpdates[intn(len(plantedUpdates))]
	}
	lang.Walk(r.left, func(s *lang.Stmt) {
		if s.Expected == nil || intn(3) == 0 {
			return
		}
		// Let it succeed: on the initial value, another thread's, or the pattern's.
		if v := r.values.index(s.Expected.Name.ID); v >= 0 {
			b.values[v] = lang.Int([]int64{0, 0, 1, 10}[intn(4)])
		}
	})
	block := b.build(make([]lang.Stmt, 0, len(r.left)), r.left, &untagged)
	if len(block) > 0 {
		block[0].Tag = 1
	}
	return block
}
