package literal

import (
	"fmt"
	"maps"
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// judge adds the prefix to b. An unfinished one can only show a race.
func (x *prefix) judge(model string, names []lang.Name, b *Behaviours) {
	if !x.finished && (b.Undefined || !slices.ContainsFunc(x.events, func(e event) bool { return e.mode == lang.NA })) {
		return
	}
	x.executions(func(g *graph, last map[string]event) {
		g.used = x.usedBy(names)
		consistent, racy := g.judge(model)
		b.Undefined = b.Undefined || consistent && racy
		if consistent && x.finished {
			b.States[x.state(names, last)] = true
			b.Executions++
		}
	})
}

// usedBy has the reads that are used, when some names are compared.
func (x *prefix) usedBy(names []lang.Name) uint32 {
	used := x.used
	for _, n := range names {
		if x.finished { // until then, a register may yet be overwritten
			used |= x.taint[n]
		}
	}
	return used
}

// executions visits the prefix under every modification order, with the last write
// to each location.
func (x *prefix) executions(visit func(g *graph, last map[string]event)) {
	events, writes := slices.Clip(x.events), map[string][]int{}
	for i, e := range x.events {
		if e.reads.stmt != nil && !slices.ContainsFunc(x.events, func(w event) bool { return w.id == e.reads && w.writes }) {
			return // a bet that is open, or lost
		}
		if e.loc != "" && writes[e.loc] == nil {
			writes[e.loc] = []int{len(events)}
			events = append(events, x.initialWrite(e.loc))
		}
		if e.writes {
			writes[e.loc] = append(writes[e.loc], i)
		}
	}
	g, last := newGraph(events), map[string]event{}
	permute(slices.Collect(maps.Values(writes)), 1, func() {
		g.mo = rel{}
		for loc, order := range writes {
			for i, w := range order {
				for _, later := range order[i+1:] {
					g.mo.add(w, later)
				}
				last[loc] = events[w]
			}
		}
		visit(g, last)
	})
}

func (x *prefix) state(names []lang.Name, last map[string]event) string {
	state := make([]int64, len(names))
	for i, n := range names {
		switch w, accessed := last[n.ID]; {
		case !n.IsLocation():
			state[i] = x.regs[n]
		case accessed:
			state[i] = w.written
		default:
			state[i] = x.initialWrite(n.ID).written
		}
	}
	return fmt.Sprint(state)
}

// permute visits every order of each list that keeps its first element first.
func permute(lists [][]int, from int, visit func()) {
	if len(lists) == 0 {
		visit()
		return
	}
	list := lists[0]
	if from >= len(list) {
		permute(lists[1:], 1, visit)
	}
	for i := from; i < len(list); i++ {
		list[from], list[i] = list[i], list[from]
		permute(lists, from+1, visit)
		list[from], list[i] = list[i], list[from]
	}
}
