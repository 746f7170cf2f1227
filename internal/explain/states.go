package explain

import (
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A StateDiff is how two sets of states differ.
type StateDiff struct {
	// Lost counts those that only the first has, and Gained those of the second.
	Lost, Gained int
	// Lines spell the first few of each, after "-" or "+".
	Lines []string
}

// maxDiffLines bounds what is spelt of each kind of difference. There may be millions.
const maxDiffLines = 12

// DiffStates compares behaviours over the same names, which have these labels.
func DiffStates(labels []string, before, after *oracle.Behaviours) StateDiff {
	only := func(b, other *oracle.Behaviours, sign string) (spelt map[string]string, count int) {
		spelt = map[string]string{}
		for i := range b.Len() {
			state, _ := b.State(i)
			if other.Has(state) {
				continue
			}
			count++
			if count <= maxDiffLines {
				spelt[Spell(labels, before.Names, state)] = sign
			}
		}
		return spelt, count
	}
	inBefore, lost := only(before, after, "-")
	inAfter, gained := only(after, before, "+")
	d := StateDiff{Lost: lost, Gained: gained}
	for _, change := range layout.Changes(inBefore, inAfter) {
		d.Lines = append(d.Lines, change.Before+change.After+" "+change.What)
	}
	return d
}

// Labels spells each of names.
func Labels(names []lang.Name, label func(lang.Name) string) []string {
	labels := make([]string, len(names))
	for i, n := range names {
		labels[i] = label(n)
	}
	return labels
}
