package validate

import (
	"fmt"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/proof/function"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Edits names how the target's statements differ from the source's: each that only one side has, and any two
// that have changed places. It needs no solver, so it is the same on any machine.
func (c *Comparison) Edits() (edits []string) {
	before, after := outline(c.Function.Source.Code, ""), outline(c.Function.Target.Code, "")
	for _, s := range slices.Concat(before, after) {
		if more := count(after, s) - count(before, s); more != 0 {
			edits = append(edits, fmt.Sprint(more > 0, s))
		}
	}
	before = slices.DeleteFunc(before, func(s string) bool { return count(after, s) != 1 })
	after = slices.DeleteFunc(after, func(s string) bool { return !slices.Contains(before, s) })
	for i := 0; i < len(before) && len(before) == len(after); i++ {
		if before[i] != after[i] {
			edits = append(edits, after[i]+" passes "+before[i])
			break
		}
	}
	slices.Sort(edits)
	return slices.Compact(edits)
}

// outline spells each statement that makes an event, with the kind of block that it is in.
func outline(block []lang.Stmt, within string) (list []string) {
	for _, s := range block {
		if s.Op.Memory() {
			list = append(list, fmt.Sprint(within, s.Mnemonic(), s.Span.String()))
		}
		list = slices.Concat(list, outline(s.Body, s.Op.String()), outline(s.Else, s.Op.String()))
	}
	return list
}

func count(list []string, s string) (n int) {
	for _, other := range list {
		if other == s {
			n++
		}
	}
	return n
}

// Kinds names the ways in which the proof has failed, finely enough that a new one is worth a search.
func (c *Comparison) Kinds() (kinds []string) {
	for _, d := range c.proof.doubts {
		kind := d.Why
		if e := d.Subject; e != nil && d.Change != function.Miscomputed {
			kind += fmt.Sprint(e.Mode, e.Size > 8, e.Size < 4)
		}
		kinds = append(kinds, kind)
	}
	slices.Sort(kinds)
	return slices.Compact(kinds)
}

// Favour has a search spend most of its time on the doubts that are like another function's failure. It reports
// whether there are any.
func (c *Comparison) Favour(f *Failure) bool {
	all := c.proof.doubts
	alike := slices.DeleteFunc(slices.Clone(all), func(d doubt) bool {
		return d.Why != f.doubt.Why || d.Subject != nil && f.doubt.Subject != nil && d.Subject.Kind != f.doubt.Subject.Kind
	})
	if len(alike) > 0 {
		c.proof.doubts = slices.Concat(slices.Repeat(alike, 2*len(all)/len(alike)), all)
	}
	return len(alike) > 0
}
