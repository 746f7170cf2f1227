package asm

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// link finds the blocks that follow each one. The number past the last is the end.
func (t *Thread) link() {
	t.labels[end] = len(t.blocks)
	for i, b := range t.blocks {
		b.next = i + 1
		if b.label == "" {
			continue
		}
		target, found := t.labels[b.label]
		if !found {
			panic(t.unit.File.Errorf(b.pos, "this jump needs a label of this thread"))
		}
		b.taken = target
		if b.cond == nil {
			b.next = target
		}
	}
}

func (*Thread) successors(b *block) []int {
	if b.cond == nil {
		return []int{b.next}
	}
	return []int{b.taken, b.next}
}

// A structurer turns jumps into branches and loops. Where jumps do not nest, it copies
// the blocks that they share, which adds no event to any execution.
type structurer struct {
	*Thread
	// rank orders the blocks so that only a jump to the head of a loop goes back.
	rank  []int
	loops map[int]*loop
	// made and depth count the statements so far, and how deep the current one is.
	made, depth int
}

// A loop is the blocks from which its head can be reached again.
type loop struct {
	head    int
	members map[int]bool
	exits   []int
}

// exitTaken says, just after a loop with several exits, by which it was left.
const exitTaken = "_exit"

// nowhere stands for the block after code that never reaches its end.
const nowhere = -1

// The limits on what jumps may become.
const (
	maxMade  = 200_000
	maxDepth = 150
)

func (t *Thread) structure() []lang.Stmt { return t.newStructurer().region(0, len(t.blocks), nil) }

func (t *Thread) newStructurer() *structurer {
	s := &structurer{Thread: t, rank: make([]int, len(t.blocks)+1), loops: map[int]*loop{}}
	s.findLoops(s.order())
	return s
}

// order ranks the blocks in reverse postorder, and lists those that lead to each.
func (s *structurer) order() (before map[int][]int) {
	before = map[int][]int{}
	next := len(s.blocks)
	s.rank[next] = next + 1
	var visit func(n int)
	visit = func(n int) {
		s.rank[n] = -1
		for _, m := range s.successors(s.blocks[n]) {
			before[m] = append(before[m], n)
			if s.rank[m] == 0 {
				visit(m)
			}
		}
		s.rank[n] = next
		next--
	}
	visit(0)
	return before
}

func (s *structurer) findLoops(before map[int][]int) {
	for head := range s.blocks {
		l := &loop{head: head, members: map[int]bool{}}
		for todo := slices.Clone(before[head]); len(todo) > 0; todo = todo[1:] {
			if n := todo[0]; s.rank[n] >= s.rank[head] && !l.members[n] {
				l.members[n] = true
				todo = append(todo, before[n]...)
			}
		}
		for n := range l.members {
			l.exits = append(l.exits, slices.DeleteFunc(s.successors(s.blocks[n]), func(m int) bool { return l.members[m] })...)
			s.loops[head] = l
		}
		slices.Sort(l.exits)
		l.exits = slices.Compact(l.exits)
		s.spend(len(l.members), s.blocks[head])
	}
}

func (s *structurer) spend(statements int, b *block) {
	s.made += statements
	if s.made > maxMade || s.depth > maxDepth {
		panic(s.unit.File.Errorf(b.pos, "the jumps of this thread are over the limit of %d statements, or of %d levels, as branches and loops", maxMade, maxDepth))
	}
}

// leaves reports whether going to a block ends the round of l, which may be nil.
func (l *loop) leaves(n int) bool { return l != nil && (n == l.head || !l.members[n]) }

// region gives the code from block n until stop, inside a loop or in none.
func (s *structurer) region(n, stop int, in *loop) (code []lang.Stmt) {
	s.depth++
	defer func() { s.depth-- }()
	for n != stop && n != nowhere {
		switch {
		case in.leaves(n):
			return append(code, in.jumpTo(n)...)
		case s.loops[n] != nil:
			code, n = s.loop(code, s.loops[n], stop, in)
		default:
			code, n = s.block(code, s.blocks[n], stop, in)
		}
	}
	return code
}

func (l *loop) jumpTo(n int) []lang.Stmt {
	switch {
	case n == l.head:
		return []lang.Stmt{{Op: lang.Continue}}
	case len(l.exits) == 1:
		return []lang.Stmt{{Op: lang.Break}}
	}
	return []lang.Stmt{program.Assign(exitTaken, lang.Int(int64(slices.Index(l.exits, n)))), {Op: lang.Break}}
}

// block appends one, with both ways of its branch up to where they meet, which it returns.
func (s *structurer) block(code []lang.Stmt, b *block, stop int, in *loop) (_ []lang.Stmt, next int) {
	s.spend(1+len(b.code), b)
	code = append(code, lang.CloneBlock(b.code)...)
	if b.cond == nil {
		return code, b.next
	}
	next = s.meet(s.successors(b), stop, in)
	return append(code, branch(b.test, s.region(b.taken, next, in), s.region(b.next, next, in), b.pos)), next
}

// branch puts first the side that has something in it.
func branch(cond *lang.Expr, yes, no []lang.Stmt, pos int) lang.Stmt {
	if len(yes) == 0 && len(no) > 0 {
		return branch(program.Not(cond), no, nil, pos)
	}
	return lang.Stmt{Op: lang.If, Value: cond, Body: yes, Else: no, Pos: int32(pos)}
}

// loop appends one, with the ways out of it up to where they meet, which it returns.
func (s *structurer) loop(code []lang.Stmt, l *loop, stop int, in *loop) (_ []lang.Stmt, next int) {
	head := s.blocks[l.head]
	body, n := s.block(nil, head, nowhere, l)
	body = append(body, s.region(n, nowhere, l)...)
	code = append(code, lang.Stmt{Op: lang.While, Inner: true, Value: lang.Int(1), Body: withoutLastContinue(body), Pos: int32(head.pos)})
	if len(l.exits) == 1 {
		return code, l.exits[0]
	}
	next = s.meet(slices.Clone(l.exits), stop, in)
	var ways []lang.Stmt
	for i, exit := range slices.Backward(l.exits) {
		way := s.region(exit, next, in)
		if i < len(l.exits)-1 && len(way)+len(ways) > 0 {
			way = []lang.Stmt{branch(lang.Binary(lang.Eq, lang.Reg(exitTaken), lang.Int(int64(i))), way, ways, head.pos)}
		}
		ways = way
	}
	return append(code, ways...), next
}

func withoutLastContinue(body []lang.Stmt) []lang.Stmt {
	if len(body) == 0 {
		return nil
	}
	switch last := &body[len(body)-1]; {
	case last.Op == lang.Continue:
		return body[:len(body)-1]
	case last.Op == lang.If && !last.Inner:
		*last = branch(last.Value, withoutLastContinue(last.Body), withoutLastContinue(last.Else), int(last.Pos))
	}
	return body
}

// meet gives the first block that every way from some others passes, but for the ways
// that end the round. It follows whichever is furthest behind until one is left.
func (s *structurer) meet(front []int, stop int, in *loop) int {
	for {
		front = slices.DeleteFunc(front, in.leaves)
		slices.SortFunc(front, func(a, b int) int { return s.rank[a] - s.rank[b] })
		front = slices.Compact(front)
		switch len(front) {
		case 0:
			return nowhere
		case 1:
			return front[0]
		}
		i := slices.IndexFunc(front, func(n int) bool { return n != stop && n < len(s.blocks) })
		behind := s.blocks[front[i]]
		ahead := s.successors(behind)
		if l := s.loops[front[i]]; l != nil {
			ahead = l.exits
		}
		front = slices.Replace(front, i, i+1, ahead...)
		s.spend(1, behind)
	}
}
