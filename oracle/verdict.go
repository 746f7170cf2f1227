package oracle

import (
	"cmp"
	"context"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/refine"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Verdict is the judgement on a transformation of one program into another.
type Verdict string

// The verdicts.
const (
	Sound   Verdict = "sound"
	Unsound Verdict = "unsound" // the target is undefined, or has a state or a hang that the source lacks
	Vacuous Verdict = "vacuous" // the source is undefined, so it allows everything
	Unknown Verdict = "unknown" // a bound was hit that could change the answer
)

// Refines judges whether every behaviour of target is one of source. Their
// states must list corresponding names in the same order.
func Refines(source, target *Behaviours) Verdict {
	return Verdict(refine.Judge(source.side(), target.side()))
}

func (b *Behaviours) side() refine.Side {
	return refine.Side{States: b.states, Undefined: b.Undefined, Hangs: b.Hangs, Complete: b.Complete}
}

// A Pair is a program before and after a transformation.
type Pair struct {
	Source, Target *lang.Program
	// Model judges the source, and the target too unless TargetModel is set.
	Model, TargetModel *Model
	// Map says what the target calls a name of the source, where they differ.
	Map map[lang.Name]lang.Name
}

// A Comparison is the result of Check.
type Comparison struct {
	Verdict        Verdict
	Source, Target *Behaviours
	// Observed spells the names that were compared, and Ignored the others.
	Observed, Ignored []string
	// New holds the target's states that the source lacks.
	New [][]int64
	// NewHang says that the target can hang, and that the source was not seen to.
	NewHang bool
}

// Check judges a pair over the names in the source's observe line, or else over
// those that both programs have. A register that only one thread of each
// program uses is the same register, whichever threads those are.
func Check(ctx context.Context, p Pair, o Options) (*Comparison, error) {
	if p.TargetModel == nil {
		p.TargetModel = p.Model
	}
	c := &Comparison{Observed: []string{}, Ignored: []string{}}
	from, to, err := c.align(p)
	if err != nil {
		return nil, err
	}
	_, errSource := p.Model.admit(p.Source)
	_, errTarget := p.TargetModel.admit(p.Target)
	if err := cmp.Or(errSource, errTarget); err != nil {
		return nil, err
	}
	c.Source, err = p.Model.run(ctx, engine.Query{Program: p.Source, Names: from}, o, (*Behaviours).settled)
	if err != nil {
		return nil, err
	}
	decides := func(target *Behaviours) bool { return target.settled() || Refines(c.Source, target) != Unknown }
	c.Target, err = p.TargetModel.run(ctx, engine.Query{Program: p.Target, Names: to}, o, decides)
	if err != nil {
		return nil, err
	}
	c.Verdict = Refines(c.Source, c.Target)
	if c.Verdict != Vacuous {
		c.New = slices.Collect(refine.NewStates(c.Source.side(), c.Target.side()))
		c.NewHang = refine.NewHang(c.Source.side(), c.Target.side())
	}
	return c, nil
}

// A directory finds a program's names.
type directory struct {
	all       []lang.Name
	has       map[lang.Name]bool
	registers map[string][]lang.Name
}

func directoryOf(p *lang.Program) directory {
	d := directory{p.Names(), map[lang.Name]bool{}, map[string][]lang.Name{}}
	for _, n := range d.all {
		d.has[n] = true
		if !n.IsLocation() {
			d.registers[n.ID] = append(d.registers[n.ID], n)
		}
	}
	return d
}

// align chooses the names to compare, as each program calls them, and notes those left
// out. A register that only one thread of each has may have changed threads.
func (c *Comparison) align(p Pair) (from, to []lang.Name, err error) {
	in, out := directoryOf(p.Source), directoryOf(p.Target)
	for a, b := range p.Map {
		if !in.has[a] || !out.has[b] {
			return nil, nil, textfile.Usagef("cannot map %s to %s: the source must have the first, and the target the second", a, b)
		}
	}
	label := p.Source.Labeller()
	compared := map[lang.Name]bool{}
	taken := map[lang.Name]bool{}
	for _, n := range p.Source.Observed() {
		twin, mapped := p.Map[n]
		if !mapped {
			twin = n
			if !n.IsLocation() && len(in.registers[n.ID]) == 1 && len(out.registers[n.ID]) == 1 {
				twin = out.registers[n.ID][0]
			}
		}
		if p.Source.Observe != nil || out.has[twin] {
			from = append(from, n)
			to = append(to, twin)
			c.Observed = append(c.Observed, label(n))
			compared[n], taken[twin] = true, true
		}
	}
	if p.Source.Arch == p.Target.Arch && len(program.Traces(p.Source)) > 0 {
		for _, n := range program.Traces(p.Source, p.Target) {
			from, to = append(from, n), append(to, n)
			c.Observed = append(c.Observed, n.String())
		}
	}
	for _, n := range in.all {
		if !compared[n] {
			c.Ignored = append(c.Ignored, label(n))
		}
	}
	label, ofSource := p.Target.Labeller(), slices.Sorted(slices.Values(c.Ignored))
	for _, n := range out.all {
		if _, listed := slices.BinarySearch(ofSource, label(n)); !taken[n] && !listed {
			c.Ignored = append(c.Ignored, label(n))
		}
	}
	return from, to, nil
}
