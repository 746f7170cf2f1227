package engine

import (
	"errors"
	"fmt"
	"math/bits"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// A team shares out one large search. Every worker walks the top of the tree in
// the same order, and enters only the subtrees whose numbers it draws.
type team struct{ next atomic.Int64 }

// subtrees is about how many pieces a path is cut into.
const subtrees = 256

func (x *enumerator) splitDepth() int {
	pieces := 1
	for depth, s := range x.steps {
		if pieces >= subtrees {
			return depth
		}
		if s.place > 0 {
			pieces *= x.locs[s.loc].last - s.place + 1
		} else {
			pieces *= bits.OnesCount64(x.sources[s.read])
		}
	}
	return len(x.steps)
}

func (x *enumerator) claim() bool {
	x.node++
	if x.node > x.ticket {
		x.ticket = x.team.next.Add(1)
	}
	return x.node == x.ticket
}

// sharers is the number of parts into which the memory for states is divided.
func (x *enumerator) sharers() int {
	if x.team == nil {
		return 1
	}
	return x.query.Jobs
}

// share makes one pass with q.Jobs workers, and merges what they find.
func (x *Explorer) share(q Query) error {
	group, ctx := errgroup.WithContext(x.ctx)
	workers, t := make([]*Explorer, q.Jobs), new(team)
	for i := range workers {
		w := x.model.NewExplorer()
		workers[i] = w
		w.team = t
		w.wordEvents = x.wordEvents
		w.addresses = x.addresses
		w.batch.after = x.batch.after
		w.begin(ctx, q, x.result)
		if i > 0 {
			w.result = new(Result)
		}
		group.Go(func() (err error) {
			defer func() { // nothing else would catch it on this goroutine
				if cause := recover(); cause != nil {
					err = fmt.Errorf("internal error, please report it: %v", cause)
				}
			}()
			w.pass()
			w.result.States.Close()
			return w.err
		})
	}
	err := group.Wait()
	x.found = nil
	for i, w := range workers {
		if i > 0 && (err == nil || errors.Is(err, errDone)) {
			x.result.merge(w.result)
		}
		x.layout.split = x.layout.split || w.layout.split
		x.overran = append(x.overran, w.overran...)
		for s, addresses := range w.found {
			for _, a := range addresses {
				x.note(s, a)
			}
		}
	}
	return err
}
