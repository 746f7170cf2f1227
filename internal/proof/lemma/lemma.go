// Package lemma takes the step from programs to executions. It runs both sides of each instance
// of a law on unknown values, and shows that for any path of the target the source has one
// with the same effect on registers and memory. What is left is a problem for the checker:
// that those source events are consistent if the target's are. A proof trusts this package.
//
// For example, the rule
//
//	{ store.rlx X, V; A = load.rlx X } => { store.rlx X, V; A = V }
//
// has one path, and so one block. Its target has one access, the store. Both accesses of the
// source are tied to that store: the first writes where it does in co, and the second reads the
// first. Each side then leaves V in X and in A, so the code after the match runs alike on both.
package lemma

import (
	"fmt"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/proof/checker"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Builder gathers the blocks of a problem.
type Builder struct {
	checker.Problem
	// Instances has the one that each block came from. It is nil for the initial write.
	Instances []*law.Generic
	// Chooses says that it is a leg of a proof about an unused load.
	Chooses bool
	bans    []law.Ban
	seen    map[string]bool
	algebra *algebra
	// dropsLoads says that a block may have an unused load; see unused.go.
	dropsLoads bool
}

// newBuilder starts a problem. flat is for a scheme, whose target has no unordered statements.
func newBuilder(source, target *cat.Model, bans []law.Ban, flat bool) *Builder {
	b := &Builder{Problem: checker.Problem{Source: source, Target: target, Flat: flat, SameDependencies: !flat, Once: !flat}, bans: bans, seen: map[string]bool{}}
	b.algebra = newAlgebra()
	for _, ban := range bans {
		var threads []checker.Thread
		if ban.Ordered {
			threads = append(threads, checker.Before)
		}
		if ban.Unordered {
			threads = append(threads, checker.Beside, checker.Early, checker.Late)
		}
		if ban.Apart {
			threads = append(threads, checker.Apart)
		}
		if ban.Joined {
			threads = append(threads, checker.Early, checker.Late)
		}
		b.Bans = append(b.Bans, checker.Ban{Threads: threads, SameLocation: ban.SameLocation, Marked: ban.AtSite})
	}
	b.addInitialWrite(true)
	return b
}

// addInitialWrite adds the block of one. An execution has one for each location that it accesses,
// so the target may have one that the source lacks.
func (b *Builder) addInitialWrite(inSource bool) {
	block := checker.Block{
		Target:   []checker.Event{{Sets: 1<<cat.All | storeSets | 1<<cat.IW | 1<<cat.NA, Points: [2]checker.Point{checker.Write: {End: checker.Write}}}},
		Accesses: []checker.Access{{Has: [2]bool{checker.Write: true}, Initial: true}},
	}
	if inSource {
		block.Source = block.Target
	}
	b.add(nil, block)
}

// addsALocation reports whether the target of a block accesses one that its source does not.
func addsALocation(block checker.Block) bool {
	return slices.ContainsFunc(block.Accesses, func(a checker.Access) bool {
		return !slices.ContainsFunc(block.Source, func(e checker.Event) bool {
			return e.Access != checker.None && block.Accesses[e.Access].Location == a.Location
		})
	})
}

// unchanged is the instance for an instruction that stays as it is.
func unchanged(s lang.Stmt) *law.Generic {
	code := []lang.Stmt{s}
	return &law.Generic{Rule: law.NoRule, Source: code, Target: code, Kept: []string{s.Reg}}
}

// include takes in an instance, or says why the lemma does not cover it.
func (b *Builder) include(g *law.Generic) error {
	blocks, err := b.blocks(g)
	if err != nil {
		return err
	}
	for _, block := range blocks {
		b.add(g, block)
		if hasUnusedLoad(block) {
			b.add(nil, unusedInitialWrite(b.Blocks[0]))
		}
		// The accesses of a round that is retried are not listed, and may be to any location of the row.
		if addsALocation(block) || block.Retries && len(g.Fresh) > 0 {
			b.addInitialWrite(false)
		}
	}
	// A match in a loop runs many times. With the loop unrolled, each can be rewritten by itself,
	// unless they share a fresh location.
	b.Once = b.Once && len(g.Fresh) == 0
	b.SameDependencies = b.SameDependencies && slices.EqualFunc(g.Source, g.Target, sameButForModes)
	return nil
}

func sameButForModes(s, t lang.Stmt) bool {
	t.Mode, t.FailMode = s.Mode, s.FailMode
	t.Kind = s.Kind
	return s.Equal(t)
}

func (b *Builder) add(g *law.Generic, block checker.Block) {
	if key := fmt.Sprint(block); !b.seen[key] {
		b.seen[key] = true
		b.Blocks = append(b.Blocks, block)
		b.Instances = append(b.Instances, g)
	}
}

func (b *Builder) blocks(g *law.Generic) (blocks []checker.Block, err error) {
	defer catch(&err)
	paths, retries := targetPaths(b.Target, g, b.algebra)
	if len(paths) == 0 {
		refuse("the target never ends")
	}
	for _, target := range paths {
		runs, err := follow(b.Source, g, target)
		if err != nil && b.dropsLoads {
			runs, err = followWithUnusedLoad(b.Source, g, target, err)
		}
		if err != nil {
			return nil, err
		}
		for _, source := range runs {
			blocks = append(blocks, checker.Block{
				Source: source.finished(), Target: target.finished(), Accesses: b.accesses(source),
				Marked: g.Rule != law.NoRule, Retries: retries, Commutes: commutes(g),
			})
		}
	}
	return blocks, nil
}

// commutes reports whether the target is the source's two accesses, which share no register, in another order or in none.
func commutes(g *law.Generic) bool {
	source, target := g.Source, g.Target
	if len(target) == 1 && target[0].Op == lang.Unordered {
		target = target[0].Body
	}
	if len(source) != 2 || len(target) != 2 || !source[0].Op.Access() || !source[1].Op.Access() || lang.Clash(source) != "" {
		return false
	}
	isSwapped := source[0].Equal(target[1]) && source[1].Equal(target[0])
	return isSwapped || len(g.Target) == 1 && slices.EqualFunc(source, target, lang.Stmt.Equal)
}

// finished gives the events of a run that has ended.
func (r *run) finished() []checker.Event {
	events := slices.Clone(r.events)
	for i := range events {
		events[i].Controls = r.tested>>i&1 != 0
	}
	return events
}

func (b *Builder) accesses(source *sourceRun) (list []checker.Access) {
	all := source.target.accesses
	if source.unused != "" {
		all = append(slices.Clip(all), access{location: source.unused, reads: true})
	}
	for _, a := range all {
		location := slices.IndexFunc(all, func(other access) bool { return other.location == a.location })
		list = append(list, checker.Access{Location: location, Has: [2]bool{a.reads, a.writes}})
	}
	for i, e := range source.ran {
		tie := source.ties[i]
		if tie == checker.None {
			tie = len(list) - 1
			list[tie].Unused = true
		}
		for n, ban := range b.bans {
			if ban.First(e) {
				list[tie].First |= 1 << n
			}
			if ban.Second(e) {
				list[tie].Second |= 1 << n
			}
		}
	}
	return list
}
