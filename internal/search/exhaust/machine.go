package exhaust

import (
	"iter"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/search/sweep"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// machineBounds is part of every claim about two models of a processor.
const machineBounds = `Loads, stores, exclusives, updates and fences, in every mode and of every kind,
on locations that start at 0. Writes store any constants. A compare-and-swap is
Arm's alone, and expects 0. In a program of several threads and locations, each
instruction may have an address, a data or a control dependency on one earlier
result. No loop, and no instruction is skipped. Each location has one size.`

// machineKinds sorts a processor's instructions into those whose events differ only in the sets that a sweep varies.
func machineKinds(s *trial.Subject) (kinds []kind) {
	machine := s.Source.Machine
	add := func(k kind, in lang.Stmt) {
		at := slices.IndexFunc(kinds, func(other kind) bool { return other.class == k.class })
		if at < 0 {
			at, k.first = len(kinds), in
			kinds = append(kinds, k)
		}
		kinds[at].rows = append(kinds[at].rows, sweep.RowOf(machine, &in, k.isSilent))
	}
	for _, in := range s.Instructions {
		c := class{op: in.Op, isExclusive: in.Exclusive}
		switch {
		case in.Op == lang.FetchAdd && !machine.SplitsUpdates: // its one event is that of an exchange
			continue
		case in.Op == lang.FetchAdd:
			add(kind{class: class{op: in.Op, isSilent: true}}, in)
		case in.Op == lang.Store && in.Exclusive:
			c.isSilent = machine.StatusIsFlag()
		}
		add(kind{class: c}, in)
	}
	return kinds
}

// machineSketches yields a shape with each choice of dependencies.
func machineSketches(sh *shape, skipsSplits bool) iter.Seq[law.Sketch] {
	return func(yield func(law.Sketch) bool) {
		bare := sh.program()
		if hasIdleStore(bare) || skipsSplits && !law.WebOf(bare).Splitless() {
			return
		}
		var factors []law.Factor
		for e := range sh.n {
			factors = append(factors, sweep.FactorOf(int16(e+1), sh.kinds[sh.kind[e]].rows))
		}
		var threads [][][]lang.Stmt
		for _, block := range bare.Threads {
			if len(sh.lengths) > 1 && slices.Max(sh.loc[:sh.n]) > 0 {
				threads = append(threads, dependent(block))
			} else {
				threads = append(threads, [][]lang.Stmt{block})
			}
		}
		for chosen := range sample.Product(threads) {
			p := &lang.Program{Arch: bare.Arch, Threads: slices.Clone(chosen)}
			if !yield(law.Sketch{Source: p, Rewrite: law.Rewrite{Target: p}, Factors: factors, Covers: func(law.Site) bool { return true }}) {
				return
			}
		}
	}
}

// hasIdleStore reports whether an exclusive store has no reservation. It makes no event, so a smaller program stands for this one.
func hasIdleStore(p *lang.Program) bool {
	for _, block := range p.Threads {
		reserved := ""
		for _, s := range block {
			switch {
			case !s.Exclusive:
			case s.Op == lang.Load:
				reserved = s.Loc
			case s.Loc != reserved:
				return true
			default:
				reserved = ""
			}
		}
	}
	return false
}

// dependent lists a thread with each choice of dependencies.
func dependent(block []lang.Stmt) (list [][]lang.Stmt) {
	ways := make([][][]lang.Stmt, len(block))
	for i, s := range block {
		ways[i] = [][]lang.Stmt{{s}}
		for _, earlier := range block[:i] {
			if earlier.Reg == "" {
				continue
			}
			byAddress, byData := s, s
			ways[i] = append(ways[i], []lang.Stmt{program.Branch(earlier.Reg), s})
			if s.Op.Access() {
				program.AddressDependsOn(&byAddress, earlier.Reg)
				ways[i] = append(ways[i], []lang.Stmt{byAddress})
			}
			if s.Op.Writes() {
				byData.Value = program.DependingOn(s.Value, earlier.Reg)
				ways[i] = append(ways[i], []lang.Stmt{byData})
			}
		}
	}
	for chosen := range sample.Product(ways) {
		list = append(list, slices.Concat(chosen...))
	}
	return list
}
