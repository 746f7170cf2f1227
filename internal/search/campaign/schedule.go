package campaign

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/fencepost-fuzz/fencepost/findings"
)

// A track is a task as it is being run.
type track struct {
	*Task
	progress *Progress
	hand     hand
	// issued counts the shard's cases that have been handed out, and size is how
	// many go in the next block.
	issued, size uint64
	// spent is the seconds of this run, each divided by the weight that the track
	// then had, with a guess for each block that is out.
	spent float64
	// pace is the seconds that a case has lately taken.
	pace float64
	// waiting holds the blocks that finished before an earlier one.
	waiting map[uint64]*block
	// fell, if a finding is to end the track, counts the cases up to one that has failed, or is 0.
	// Workers drop the later cases that are already out.
	fell atomic.Uint64
}

// A block is a run of one shard's cases, of which those before reached were done.
type block struct {
	track             *track
	from, to, reached uint64
	took              time.Duration
	weight            float64
	Report
}

// blockTime is long enough to hide the hand-over, and short enough to lose.
const blockTime = 20 * time.Millisecond

// end is how many of the shard's cases a track is to do.
func (r *runner) end(l *track) uint64 {
	p, end := l.progress, uint64(unbounded)
	switch {
	case l.Skipped != nil, r.First && r.hasFallen(p):
		return 0
	case l.Levels != nil:
		// Past the first size with a counterexample there is nothing left to prove.
		first := uint64(unbounded)
		for _, cause := range p.Causes {
			first = min(first, cause.First)
		}
		for _, end = range l.Levels {
			if end > first {
				break
			}
		}
	case r.Checks > 0:
		end = r.Checks
	default:
		return end
	}
	return l.hand.share(end)
}

// ends reports whether a law is to be left at a finding.
func (p *Plan) ends(f *findings.Finding) bool { return p.First && p.Known[f.Cause] == "" }

// hasFallen reports whether a law has a finding that is finished, and that the user does not know.
func (r *runner) hasFallen(p *Progress) bool {
	for name, cause := range p.Causes {
		if f := r.Findings[name]; !cause.Unshrunk && (f == nil || r.Known[f.Cause] == "") {
			return true
		}
	}
	return false
}

// Time goes to the laws that may still show something new. A refuted law keeps half a share
// until it has gone this many checks, and three times as many as it needed before, without a
// new cause. It then keeps a little, since a shallow bug must not hide a deep one. So does a
// proved law, as a check on the proof.
const (
	patience     = 150_000
	refutedShare = 0.5
	restShare    = 0.2
)

func (r *runner) weight(l *track) float64 {
	switch {
	case l.Proved:
		return restShare
	case len(l.progress.Causes) == 0:
		return 1
	}
	var latest uint64
	for _, cause := range l.progress.Causes {
		latest = max(latest, cause.First)
	}
	if l.hand.number(l.progress.Done) < 4*latest+patience {
		return refutedShare
	}
	return restShare
}

// next hands out a block of the track that is furthest behind its share, or nil.
func (r *runner) next() *block {
	var best *track
	for _, l := range r.tracks {
		if (best == nil || l.spent < best.spent) && l.issued < r.end(l) {
			best = l
		}
	}
	if best == nil {
		return nil
	}
	size := best.size
	if best.Batch > 0 {
		size = best.Batch - best.issued%best.Batch
	}
	b := &block{track: best, from: best.issued, to: best.issued + min(size, r.end(best)-best.issued), weight: r.weight(best)}
	for _, level := range best.Levels { // the search may end at any of these
		if end := best.hand.share(level); end > b.from {
			b.to = min(b.to, end)
		}
	}
	best.issued = b.to
	best.spent += blockTime.Seconds() / b.weight
	return b
}

// returned charges a track for the time that a block really took, and sizes its next.
func (l *track) returned(b *block) {
	l.spent += (b.took - blockTime).Seconds() / b.weight
	l.progress.Seconds += b.took.Seconds()
	if done := b.reached - b.from; done > 0 {
		l.waiting[b.from] = b
		if pace := b.took.Seconds() / float64(done); l.pace == 0 {
			l.pace = pace
		} else {
			l.pace += (pace - l.pace) / 32
		}
		l.size = max(1, min(8*done, done*uint64(blockTime)/uint64(b.took+1)))
	}
}

func (l *track) leftBefore(next uint64) bool {
	fell := l.fell.Load()
	return fell != 0 && fell <= next
}

// News is what is stored at once, and not with its block. A batch takes seconds, and any block
// may be cut short. A short run would then pass a law that it had seen to fail.
type news struct {
	track    *track
	findings []*findings.Finding
	failures []incident
	// halt, if set, ends the run.
	halt error
}

// work does blocks until there are no more. It leaves one at a finding that ends its law.
func work(ctx context.Context, seed uint64, ends func(*findings.Finding) bool, todo <-chan *block, done chan<- *block, urgent chan<- news) {
	workers := map[*track]Worker{}
	var one Report
	for b := range todo {
		start := time.Now()
		if len(workers) > maxWorkers {
			clear(workers)
		}
		one.hold = func(f *findings.Finding) { urgent <- news{track: b.track, findings: []*findings.Finding{f}} }
		for b.reached = b.from; b.reached < b.to && ctx.Err() == nil && !b.track.leftBefore(b.reached); b.reached++ {
			if workers[b.track] == nil {
				workers[b.track] = b.track.NewWorker()
			}
			if !workers[b.track].guarded(ctx, seed, b.track.hand.number(b.reached), &one) {
				delete(workers, b.track)
			}
			cut := ctx.Err() != nil || one.halt != nil
			hasNews := len(one.Findings)+len(one.failures) > 0 || one.halt != nil
			if hasNews && (cut || b.track.Batch > 0) {
				urgent <- news{b.track, one.Findings, one.failures, one.halt}
			}
			if cut {
				break
			}
			b.add(&one.Tally)
			b.Findings = append(b.Findings, one.Findings...)
			b.incidents = append(b.incidents, one.incidents...)
			if slices.ContainsFunc(one.Findings, ends) {
				b.track.fell.Store(b.reached + 1)
				b.reached++
				break
			}
		}
		b.took = time.Since(start)
		done <- b
	}
}

// maxWorkers bounds the memory of a goroutine that serves hundreds of laws.
const maxWorkers = 64
