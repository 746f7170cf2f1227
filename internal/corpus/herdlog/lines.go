package herdlog

import (
	"bufio"
	"sync"
)

// linesAtOnce is enough to hide the time that it takes to wake a worker.
const linesAtOnce = 4096

// WriteLines writes n lines in order, each of which spell appends. A program may have millions of
// states, so they are streamed, and spelt by up to so many workers. Any error stays in w.
func WriteLines(w *bufio.Writer, n, workers int, spell func(out []byte, i int) []byte) {
	workers = max(1, min(workers, n/linesAtOnce))
	if workers == 1 {
		for i := range n {
			_, _ = w.Write(spell(w.AvailableBuffer(), i))
		}
		return
	}
	// The workers take runs of lines in rotation, and pass the turn to write round with them.
	turns := make([]chan struct{}, workers)
	for i := range turns {
		turns[i] = make(chan struct{}, 1)
	}
	turns[0] <- struct{}{}
	var group sync.WaitGroup
	for worker := range workers {
		group.Go(func() {
			var out []byte
			for from := worker * linesAtOnce; from < n; from += workers * linesAtOnce {
				out = out[:0]
				for i := from; i < min(from+linesAtOnce, n); i++ {
					out = spell(out, i)
				}
				<-turns[worker]
				_, _ = w.Write(out)
				turns[(worker+1)%workers] <- struct{}{}
			}
		})
	}
	group.Wait()
}
