package lemma

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/proof/checker"
)

// A proof may go by way of a second model of the target's machine, a bridge. Take an execution that the target's model
// accepts, and keep just the events and the dependencies that its blocks list. One leg shows that the bridge accepts
// that. The other shows that the source's model then accepts the source's events. So a bridge need not be trusted.

// Over gives the legs, or nil if the bridge does not have the target's events. The mapping's comes first, since a false one fails there.
func (b *Builder) Over(bridge *cat.Model) []*Builder {
	if b.Target.Machine == nil || bridge.Machine != b.Target.Machine || !slices.Equal(bridge.Fences, b.Target.Fences) {
		return nil
	}
	machine := &Builder{Problem: checker.Problem{Source: bridge, Target: withoutProducts(b.Target), Skeleton: true}, seen: map[string]bool{}}
	for _, block := range b.Blocks {
		for _, piece := range pieces(block) {
			machine.add(nil, piece)
		}
	}
	mapping := *b
	mapping.Target = bridge
	return []*Builder{&mapping, machine}
}

// pieces cuts the target of a block wherever two blocks in a row would say the same. Each has its events on both sides.
// All the rows of a mapping then come to a few blocks, with few events.
func pieces(b checker.Block) (list []checker.Block) {
	start := 0
	for end := 1; end <= len(b.Target); end++ {
		if parts(b.Target, end) {
			list = append(list, piece(b, start, end))
			start = end
		}
	}
	return list
}

// parts reports whether each event before a cut stands to each after it as to one of a later block.
func parts(events []checker.Event, cut int) bool {
	for i, early := range events[:cut] {
		for _, late := range events[cut:] {
			sharesAccess := late.Access == early.Access && late.Access != checker.None
			if sharesAccess || !late.Before.Has(i) || late.Tested.Has(i) != early.Controls {
				return false
			}
		}
	}
	return true
}

func piece(b checker.Block, start, end int) (p checker.Block) {
	var accesses, locations []int
	number := func(list *[]int, n int) int {
		if !slices.Contains(*list, n) {
			*list = append(*list, n)
		}
		return slices.Index(*list, n)
	}
	for _, e := range b.Target[start:end] {
		e.Before >>= start
		e.Tested >>= start
		e.Opener >>= start
		e.Instruction >>= start
		if e.Access != checker.None {
			e.Access = number(&accesses, e.Access)
		}
		p.Target = append(p.Target, e)
	}
	for _, i := range accesses {
		a := b.Accesses[i]
		p.Accesses = append(p.Accesses, checker.Access{Location: number(&locations, a.Location), Has: a.Has, Initial: a.Initial})
	}
	p.Source = p.Target
	return p
}
