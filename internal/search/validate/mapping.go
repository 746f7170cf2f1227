package validate

import (
	"context"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/internal/proof/function"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A mapping compiles the context of an assembly function, and says what such a function should be.
type mapping struct {
	*trial.Subject
	rows []function.Row
	// isProved is from the source's model to the very model of the target.
	isProved func() bool
}

func (s *setting) mapping(name string) (*mapping, error) {
	subject, err := s.subject(name)
	if err != nil {
		return nil, err
	}
	m := &mapping{Subject: subject, isProved: func() bool { return subject.Target.Text == s.target.Text() && s.isProved(subject, "") }}
	// Weaker orders come first, so that each access gets the weakest that will do.
	for _, mode := range []lang.Mode{lang.NA, lang.NT, lang.Rlx, lang.Acq, lang.Rel, lang.AcqRel, lang.SF, lang.SC, lang.MF, lang.TSO} {
		for kind := symbolic.Load; kind <= symbolic.Fence; kind++ {
			m.addRows(function.Shape{Kind: kind, Mode: mode})
		}
	}
	return m, nil
}

// each gives every way in which the mapping compiles a statement, with the bytes that the statement has.
func (m *mapping) each(s lang.Stmt) (ways [][]lang.Stmt) {
	whole := s
	if s.Op.Access() {
		whole.Loc, whole.Addr = "x", nil
		whole.Span = nil
	}
	source := &lang.Program{Threads: [][]lang.Stmt{{whole}}}
	if !m.Admits(source) {
		return nil
	}
	m.Sites(source, false, func(site law.Site) {
		for at := range site.Instances(maxWays) {
			if c, ok := m.At(source, at); ok {
				ways = append(ways, c.Target.Threads[0])
			}
		}
	})
	for _, code := range ways {
		lang.Walk(code, func(made *lang.Stmt) {
			if made.Op.Access() {
				made.Loc, made.Addr = s.Loc, s.Addr
				made.Span = s.Span
			}
		})
	}
	return ways
}

// maxWays bounds the choices of rows in a mix.
const maxWays = 8

// compile gives the first. No mapping has a row for 16 bytes, so those get a full fence on each side.
func (m *mapping) compile(s lang.Stmt) []lang.Stmt {
	if s.Span == nil || s.Span.Size <= 8 {
		return m.each(s)[0]
	}
	relaxed := s
	relaxed.Mode = lang.Rlx
	var fence []lang.Stmt
	if s.Mode != lang.Rlx {
		fence = m.compile(lang.Stmt{Op: lang.Fence, Mode: lang.SC})
	}
	return slices.Concat(fence, m.each(relaxed)[0], fence)
}

// addRows runs what a shape is compiled to, and keeps the events of each path on which nothing is tried twice.
func (m *mapping) addRows(shape function.Shape) {
	statements := []lang.Stmt{statement(shape, "", 1)}
	if shape.Kind == symbolic.Update { // which a compare-and-swap makes too
		statements = append(statements, statement(function.Shape{Kind: symbolic.Failure, Mode: shape.Mode}, "", 1))
	}
	for _, s := range statements {
		if s.Op.Access() {
			s.Addr, s.Span = lang.Int(lang.Address("x")), &lang.Span{Size: 8}
		}
		for _, code := range m.each(s) {
			search := &symbolic.Search{Decider: &symbolic.Decider{Terms: symbolic.NewTerms()}, Function: &symbolic.Function{Code: code}, Rounds: 1}
			for path, err := range search.Paths(context.Background()) {
				if row, ok := rowOf(shape, s, path, err); ok {
					m.rows = append(m.rows, row)
				}
			}
		}
	}
}

func rowOf(shape function.Shape, s lang.Stmt, path *symbolic.Followed, err error) (row function.Row, ok bool) {
	if err != nil || path.End != symbolic.Returned {
		return row, false
	}
	row.Shape = shape
	var access *symbolic.Event
	for _, e := range path.Events {
		switch {
		case e.Kind == symbolic.Fence && access == nil:
			row.Before = append(row.Before, function.Spell(e))
		case e.Kind == symbolic.Fence:
			row.Branches = row.Branches || slices.Contains(e.Tested, access)
			row.After = append(row.After, function.Spell(e))
		case access != nil, e.Missed, s.Op.Compares() && e.Writes() != (shape.Kind == symbolic.Update):
			return row, false
		default:
			access, row.Access = e, function.Spell(e)
		}
	}
	// A branch with no fence after it may order later stores, and a proof does not look for that.
	if access != nil && access.Use == symbolic.Used && !s.Op.Compares() && !row.Branches {
		return row, false
	}
	return row, (access == nil) == (shape.Kind == symbolic.Fence)
}
