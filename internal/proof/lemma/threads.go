package lemma

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/proof/checker"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Two laws change a whole thread, and leave each statement of it as it is.
//
// To join two threads changes only how their events stand. They share no register, so each runs as it did. Any execution of
// the target is one of the source, in which the events of the two are in different threads.
//
// To promote a location takes its accesses away. The register holds what the thread last wrote there. So the source runs as
// the target does, if each of those accesses reads the write before it in po, and co follows po.

func (c *Claim) joining() Part {
	p := c.part(c.Law.Name, c.everyInstruction())
	if p.Builder == nil {
		return p
	}
	if len(p.Target.Races) > 0 && !c.Source.Facts().Extensible { // one thread may race and then wait, so that the other never starts
		return c.open("a race in part of an execution may not be one in a whole one")[0]
	}
	p.Source = regrouped(p.Source)
	p.Joined, p.Once = true, false
	p.SameDependencies = false // a test in one thread now controls the other
	if c.Law.Between != nil {
		fence := checker.Event{Sets: fenceSets(c.Target.Model, c.Law.Between), Access: checker.None}
		p.Fenced = true
		p.add(nil, checker.Block{Target: []checker.Event{fence}})
	}
	return p
}

// promotion marks the blocks of the thread that has the location.
func (c *Claim) promotion() Part {
	instances := c.everyInstruction()
	for _, g := range c.everyInstruction() {
		g.Rule = 0
		instances = append(instances, g)
	}
	p := c.part(c.Law.Name, instances)
	if p.Builder == nil {
		return p
	}
	p.Strand, p.Once = true, false
	p.SameDependencies = false
	p.add(nil, dropped(p.Blocks[0])) // the initial write
	for _, g := range c.everyInstruction() {
		p.addDropped(c, g)
	}
	return p
}

// addDropped adds the blocks of an instruction on the location, if the law lets it be there.
func (b *Builder) addDropped(c *Claim, g *law.Generic) {
	if s := &g.Source[0]; s.Op == lang.Fence || !c.Law.Promotes(s) {
		return
	}
	blocks, _ := b.blocks(g) // which it has given once already
	for _, block := range blocks {
		block.Marked = true
		b.add(g, dropped(block))
	}
}

func dropped(b checker.Block) checker.Block {
	b.Target, b.Accesses = nil, slices.Clone(b.Accesses)
	b.Accesses[0].Dropped = true
	return b
}
