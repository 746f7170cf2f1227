package shrink

import (
	"iter"
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// shaped drops from a later word the operands that the first one lacks.
func shaped(w lang.Word, like *lang.Stmt) lang.Word {
	if !like.Op.Reads() {
		w.Reg = ""
	}
	if like.Value == nil {
		w.Value = nil
	}
	if like.Expected == nil {
		w.Expected = nil
	}
	return w
}

func withWord(s lang.Stmt, i int, w lang.Word) []lang.Stmt {
	s.MapRest(func(*lang.Word) {})
	s.Span.Rest[i] = w
	return []lang.Stmt{s}
}

// simplerBytes makes an access not volatile, or one of a whole cell, or of half its bytes.
func simplerBytes(s lang.Stmt) (options [][]lang.Stmt) {
	if s.Volatile {
		options = append(options, changed(s, func(s *lang.Stmt) { s.Volatile = false }))
	}
	if s.Span == nil {
		return options
	}
	as := func(span *lang.Span, words []lang.Word) {
		options = append(options, changed(s, func(s *lang.Stmt) {
			s.Reg, s.Span = words[0].Reg, span
			s.Value, s.Expected = words[0].Value, words[0].Expected
			if len(words) > 1 {
				span.Rest = words[1:]
			}
		}))
	}
	words := s.Words()
	offset, size := s.Span.Offset, s.Span.Size
	as(nil, words[:1])
	as(&lang.Span{Size: size}, words)
	if half := len(words) / 2; half > 0 {
		size = min(size, 8)
		as(&lang.Span{Offset: offset, Size: size}, words[:half])
		as(&lang.Span{Offset: offset + half*size, Size: size}, words[half:])
	} else if size > 1 {
		as(&lang.Span{Offset: offset, Size: size / 2}, words)
		as(&lang.Span{Offset: offset + size/2, Size: size - size/2}, words)
	}
	return options
}

// wholeCells takes the sizes off all the accesses to a location at once, since atomics of C must agree.
func wholeCells(p *lang.Program) iter.Seq[*lang.Program] {
	return func(yield func(*lang.Program) bool) {
		for _, loc := range locations(p) {
			q, sized := bare(p).Clone(), false
			q.Walk(func(_ int, s *lang.Stmt) {
				if s.Loc == loc && s.Span != nil {
					s.Span, sized = nil, true
				}
			})
			if sized && !yield(q) {
				return
			}
		}
	}
}

func dropObject(p *lang.Program) iter.Seq[*lang.Program] {
	return func(yield func(*lang.Program) bool) {
		for _, o := range p.Objects {
			if !yield(withoutObject(p, o.Name)) {
				return
			}
		}
	}
}

func withoutObject(p *lang.Program, name string) *lang.Program {
	q := bare(p)
	q.Objects = slices.DeleteFunc(slices.Clone(p.Objects), func(o lang.Object) bool { return o.Name == name })
	return q
}

// bytesCost is 0 for a plain access to a whole cell.
func bytesCost(s *lang.Stmt) (cost int) {
	if s.Volatile {
		cost++
	}
	if s.Span != nil {
		cost += 2*s.Span.Bytes() + min(s.Span.Offset, 1)
	}
	return cost
}
