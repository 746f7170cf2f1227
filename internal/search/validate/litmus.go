package validate

import (
	"context"
	"maps"
	"slices"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Litmus gives a test of each side of a finding, or "" if none can say it. herd7 reads little arithmetic, and for some
// processors no sizes. So it does without those where the outcome is the same.
func Litmus(ctx context.Context, f *findings.Finding) (source, target string) {
	asked := f
	for _, simplified := range []func(*lang.Program) *lang.Program{inCells, withoutCuts} {
		plain := *asked
		plain.Source, plain.Target = simplified(asked.Source), simplified(asked.Target)
		if plain.Explain(ctx) == nil && plain.Axiom == f.Axiom && maps.Equal(plain.New, f.New) {
			asked = &plain
		}
	}
	return litmusOf(ctx, asked, true), litmusOf(ctx, asked, false)
}

// litmusOf gives "" for a program that no litmus test can say.
func litmusOf(ctx context.Context, f *findings.Finding, wantSource bool) string {
	file, err := input.OfFinding(ctx, f, wantSource)
	if err != nil {
		return ""
	}
	return litmusText(file)
}

func litmusText(file *input.File) string {
	file.Path = "miscompiled" // the finding has no name yet
	text, caveat, _ := file.LitmusText()
	if text != "" && caveat != "" {
		text += "(* " + caveat + " *)\n"
	}
	return text
}

// inCells gives a program without the sizes of its accesses, if each is to just one cell.
func inCells(p *lang.Program) *lang.Program {
	isWhole := true
	cells := program.Rewritten(p, func(_ int, s lang.Stmt) []lang.Stmt {
		isWhole = isWhole && s.Addr == nil
		if isWhole && s.Span != nil {
			at := program.PlaceOf(p, &s, s.Loc)
			s.Loc = lang.Cell(at.Object, at.Offset/at.Size)
			cell, _ := program.CellPlace(p, s.Loc)
			isWhole = s.Span.Rest == nil && cell == at
			s.Span = nil
		}
		return []lang.Stmt{s}
	})
	if !isWhole {
		return p
	}
	cells.Objects = nil
	return cells
}

// withoutCuts gives a program without the arithmetic that cuts a value to its size. Nor has it the dependency
// that we give to the status of Power's exclusive store, which no instruction spells.
func withoutCuts(p *lang.Program) *lang.Program {
	isIdle := func(s lang.Stmt) bool {
		onlyDepends := s.Inner && len(s.Body) == 1 && s.Else == nil && s.Body[0].Op == lang.Assign && s.Body[0].Value.Op == lang.BitAnd && s.Body[0].Value.Y.Equal(lang.Int(0))
		return onlyDepends || s.Op == lang.Assign && s.Value.Equal(lang.Reg(s.Reg))
	}
	p = p.Clone()
	p.Walk(func(_ int, s *lang.Stmt) { s.Value, s.Expected = uncut(s.Value), uncut(s.Expected) })
	p.Walk(func(_ int, s *lang.Stmt) {
		s.Body, s.Else = slices.DeleteFunc(s.Body, isIdle), slices.DeleteFunc(s.Else, isIdle)
	})
	for i := range p.Threads {
		p.Threads[i] = slices.DeleteFunc(p.Threads[i], isIdle)
	}
	return p
}

func uncut(e *lang.Expr) *lang.Expr {
	if e == nil || e.X == nil {
		return e
	}
	isMask := e.Op == lang.BitAnd && e.Y.Op == lang.Const && (e.Y.Value == 0xff || e.Y.Value == 0xffff || e.Y.Value == 0xffffffff)
	switch {
	case isMask:
		return uncut(e.X)
	case e.Op == lang.Shr && e.X.Op == lang.Shl && e.Y.Op == lang.Const && e.Y.Equal(e.X.Y):
		return uncut(e.X.X)
	}
	return &lang.Expr{Op: e.Op, X: uncut(e.X), Y: uncut(e.Y)}
}
