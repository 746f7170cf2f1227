package contexts

import (
	"iter"
	"maps"
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// Shrink gives the least context that still fails, from one that does.
func Shrink(c *Context, fails func(*Context) bool) *Context {
	for shrunk := true; shrunk; {
		shrunk = false
		for smaller := range c.cuts() {
			if fails(smaller) {
				c, shrunk = smaller, true
				break
			}
		}
	}
	return c
}

// weaker has the next orders down.
var weaker = map[lang.Mode][]lang.Mode{lang.SC: {lang.Rlx, lang.Acq, lang.Rel}, lang.Acq: {lang.Rlx}, lang.Rel: {lang.Rlx}}

// cuts yields each context that is one step simpler, the largest steps first.
func (c *Context) cuts() iter.Seq[*Context] {
	return func(yield func(*Context) bool) {
		for _, edit := range slices.Concat(c.removals(), c.weakenings(), c.smallerNumbers()) {
			d := c.clone()
			edit(d)
			if !yield(d) {
				return
			}
		}
	}
}

type edit = func(*Context)

func (c *Context) removals() (edits []edit) {
	for t := 1; t < len(c.Threads); t++ {
		edits = append(edits, func(d *Context) { d.Threads = slices.Delete(d.Threads, t, t+1) })
	}
	for t := 2; t < len(c.Threads); t++ { // one thread may do the work of two
		edits = append(edits, func(d *Context) {
			d.Threads = slices.Replace(d.Threads, t-1, t+1, slices.Concat(d.Threads[t-1], d.Threads[t]))
		})
	}
	for b, block := range c.blocks() {
		for i, a := range *block {
			feedsNext := i+1 < len(*block) && b < len(c.Threads) && (*block)[i+1].Op.Access() && (*block)[i+1].Object == ""
			if (b > 0 || a.Function == nil) && !feedsNext {
				edits = append(edits, func(d *Context) { *d.blocks()[b] = slices.Delete(*d.blocks()[b], i, i+1) })
			}
		}
	}
	for i := range c.Watched {
		edits = append(edits, func(d *Context) { d.Watched = slices.Delete(d.Watched, i, i+1) })
	}
	for _, name := range slices.Sorted(maps.Keys(c.Bodies)) {
		if c.Bodies[name].Logs {
			edits = append(edits, func(d *Context) { d.Bodies[name].Logs = false })
		}
		if len(c.Bodies[name].Results) > 1 {
			edits = append(edits, func(d *Context) { d.Bodies[name].Results = d.Bodies[name].Results[:1] })
		}
	}
	return edits
}

func (c *Context) weakenings() (edits []edit) {
	for b, block := range c.blocks() {
		for i, a := range *block {
			change := func(to Action) { edits = append(edits, func(d *Context) { (*d.blocks()[b])[i] = to }) }
			simpler := a
			if a.Op == lang.Xchg && lang.Store.Takes(a.Mode) {
				simpler.Op = lang.Store
				change(simpler)
			}
			if a.Guard == lang.Eq {
				simpler, simpler.Guard = a, 0
				change(simpler)
			}
			for _, mode := range weaker[a.Mode] {
				simpler, simpler.Mode = a, mode
				if a.Op.Takes(mode) {
					change(simpler)
				}
			}
		}
	}
	return edits
}

// smaller lists the numbers to try in place of one. An address stays.
func smaller(n int64) (list []int64) {
	for _, m := range []int64{0, 1, 2, n & 0xff, n & 0xffffffff} {
		if uint64(m) < uint64(n) && n>>52 != 1 && !slices.Contains(list, m) {
			list = append(list, m)
		}
	}
	return list
}

func (c *Context) smallerNumbers() (edits []edit) {
	for _, at := range c.places() {
		if v := valueAt(c.Memory, at); at.Size <= 8 {
			for _, n := range smaller(v[0]) {
				edits = append(edits, func(d *Context) { d.set(at, Value{n}) })
			}
		}
	}
	for b, block := range c.blocks() {
		for i, a := range *block {
			for half := range a.Value {
				for _, n := range smaller(a.Value[half]) {
					edits = append(edits, func(d *Context) { (*d.blocks()[b])[i].Value[half] = n })
				}
			}
			for k, argument := range a.Arguments {
				for _, n := range smaller(argument) {
					edits = append(edits, func(d *Context) {
						call := &(*d.blocks()[b])[i]
						call.Arguments = slices.Clone(call.Arguments)
						call.Arguments[k] = n
					})
				}
			}
		}
	}
	return edits
}
