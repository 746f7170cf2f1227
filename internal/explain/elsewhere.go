package explain

import (
	"cmp"
	"context"

	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// The models that say what C++ makes of a counterexample.
const (
	common   = "c-common"
	standard = "cpp20"
)

// elsewhere judges again a pair that is unsound under RC11 or RC11^Ex86. It gives nil
// unless c-common has the source's instructions, and finds no fault.
func elsewhere(ctx context.Context, p oracle.Pair, c *oracle.Comparison) map[string]oracle.Verdict {
	m := engine.Of(p.Model)
	if !m.Builtin || m.DRF || m.Name != "rc11" && m.Name != "rc11ex86" || p.Source.String() == p.Target.String() {
		return nil
	}
	o := oracle.Options{Unroll: max(c.Source.Unroll, c.Target.Unroll), IgnoreHangs: !c.NewHang}
	verdict := verdictUnder(ctx, common, p, o)
	if !passes(verdict) {
		return nil
	}
	return map[string]oracle.Verdict{common: verdict, standard: verdictUnder(ctx, standard, p, o)}
}

func passes(v oracle.Verdict) bool { return v == oracle.Sound || v == oracle.Vacuous }

// verdictUnder puts a model in place of the source's, and of the target's too if that is
// the same one and the target is C.
func verdictUnder(ctx context.Context, name string, p oracle.Pair, o oracle.Options) oracle.Verdict {
	m, err := oracle.Load(name)
	if err != nil {
		return oracle.Unknown
	}
	p.TargetModel = cmp.Or(p.TargetModel, p.Model)
	if p.TargetModel.Name() == p.Model.Name() && engine.Of(m).Refused(p.Target) == nil {
		p.TargetModel = m
	}
	p.Model = m
	c, err := oracle.Check(ctx, p, o)
	if err != nil {
		return oracle.Unknown
	}
	return c.Verdict
}

// Caveat is the line that says so. It speaks of the pair and not of the outcome, which C++ may
// well forbid on both sides.
func Caveat(verdicts map[string]oracle.Verdict) []string {
	const lead = "this pair is no counterexample under " + common
	switch v := verdicts[standard]; {
	case v == "":
		return nil
	case passes(v):
		return []string{lead + " or " + standard + ": it depends on a rule that only RC11 has"}
	case v == oracle.Unsound:
		return []string{lead + ", though it is one under " + standard}
	}
	return []string{lead + ", and is undecided under " + standard}
}
