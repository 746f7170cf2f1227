package explain

import (
	"context"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A Difference accounts for an unsound pair.
type Difference struct {
	// Witness is an execution of the target: one with the new state, or if
	// Undefined, with a race, or if Hangs, one that waits for ever.
	Witness          *Account
	Undefined, Hangs bool
	// Source is the source's best candidate for that state. If there is none, it is
	// there only to be compared with.
	Source *Account
	// Observed spells the names in Witness.State.
	Observed []string
	// Outcome spells the part of the new state that the source never has.
	Outcome string
	// Elsewhere has the pair's verdicts under c-common and cpp20, if it rests on a promise
	// of RC11 that c-common lacks.
	Elsewhere map[string]oracle.Verdict
}

// Pair accounts for a comparison whose verdict is unsound.
func Pair(ctx context.Context, p oracle.Pair, c *oracle.Comparison) (d *Difference, err error) {
	source := Subject{engine.Of(p.Model), p.Source, c.Source.Names, c.Source.Unroll}
	target := Subject{source.Model, p.Target, c.Target.Names, c.Target.Unroll}
	if p.TargetModel != nil {
		target.Model = engine.Of(p.TargetModel)
	}
	for _, side := range []*Subject{&source, &target} {
		side.Model, err = side.Model.For(arch.Named(side.Program.Arch))
		if err != nil {
			return nil, err
		}
	}
	d = &Difference{Undefined: c.Target.Undefined, Observed: c.Observed}
	d.Hangs = !d.Undefined && len(c.New) == 0
	switch {
	case d.Undefined:
		d.Witness, err = target.Race(ctx)
	case d.Hangs:
		d.Witness, err = target.Hang(ctx)
	default:
		d.Witness, err = target.State(ctx, c.New[0])
		d.Outcome = telling(c, c.New[0])
	}
	if err != nil {
		return nil, err
	}
	d.Elsewhere = elsewhere(ctx, p, c)
	d.Source, err = source.State(ctx, d.Witness.State)
	return d, err
}

// telling leaves out the locations that end the same in every state of both
// programs, as a figure would.
func telling(c *oracle.Comparison, state []int64) string {
	var parts []string
	for i, name := range c.Observed {
		varies := !c.Source.Names[i].IsLocation()
		for j := 0; j < c.Source.Len() && !varies; j++ {
			other, _ := c.Source.State(j)
			varies = other[i] != state[i]
		}
		if varies || c.Source.Len() == 0 {
			parts = append(parts, name+"="+Value(c.Source.Names, state[i]))
		}
	}
	return strings.Join(parts, " ")
}

// Spell writes a whole state, as in "a=1 b=0".
func Spell(labels []string, names []lang.Name, state []int64) string {
	parts := make([]string, len(state))
	for i, v := range state {
		parts[i] = labels[i] + "=" + Value(names, v)
	}
	return strings.Join(parts, " ")
}

// Lines says what is new and why the source lacks it.
func (d *Difference) Lines() []string { return append(d.reasons(), Caveat(d.Elsewhere)...) }

func (d *Difference) reasons() []string {
	if d.Undefined {
		return []string{"new outcome  undefined behaviour", "the source has no race, and in the target", "  " + d.Witness.RacingPair()}
	}
	if d.Hangs {
		lines := []string{"new outcome  a hang", "the source cannot wait for ever, and in the target nothing ends the wait after"}
		for _, line := range d.Witness.Witness() {
			lines = append(lines, "  "+line)
		}
		return lines
	}
	lines := []string{"new outcome  " + d.Outcome}
	for _, pieces := range d.Witness.gathered() {
		lines = append(lines, "in the target, one read takes its bytes from several writes:")
		for _, e := range pieces {
			lines = append(lines, "  "+d.Witness.Chain([]Edge{e}))
		}
	}
	return append(lines, d.Source.Refusal("the source")...)
}

// Refusal says why a program, called who, lacks an outcome.
func (a *Account) Refusal(who string) []string {
	switch {
	case a.Execution == nil:
		return []string{"no execution of " + who + " has it, under any model"}
	case a.Cycle == nil:
		return []string{who + " forbids it by " + a.Axiom}
	}
	lines := []string{who + " forbids it by " + a.Axiom + ":", "  " + a.Chain(a.Cycle)}
	for _, line := range a.Unfolded() {
		lines = append(lines, "    "+line)
	}
	return lines
}
