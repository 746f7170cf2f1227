package shrink

import (
	"iter"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// dropPair drops two statements of a thread at once. A machine has some that are wrong alone, such as a lock and its unlock.
func dropPair(p *lang.Program) iter.Seq[*lang.Program] {
	return func(yield func(*lang.Program) bool) {
		for t := 0; p.Arch != "" && t < len(p.Threads); t++ {
			for without := range variants(p.Threads[t], drop) {
				for block := range variants(without, drop) {
					q := bare(p)
					q.Threads[t] = block
					if !yield(q) {
						return
					}
				}
			}
		}
	}
}

// simplerExclusive makes an ordinary access of an exclusive one.
func simplerExclusive(s lang.Stmt) [][]lang.Stmt {
	if !s.Exclusive {
		return nil
	}
	return [][]lang.Stmt{changed(s, func(s *lang.Stmt) {
		s.Exclusive = false
		if s.Op == lang.Store {
			s.Reg = ""
		}
	})}
}
