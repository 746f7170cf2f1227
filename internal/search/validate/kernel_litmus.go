package validate

import (
	"context"
	"slices"
	"strconv"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// kernelLitmus gives a side of a finding as a test that has no sizes, as the kernel's have none. It does without what herd7
// cannot read, wherever the states stay as they are. It gives "" if no test can say the program.
func kernelLitmus(ctx context.Context, f *findings.Finding, wantSource bool, globals []*emitted.Global) string {
	file, err := input.OfFinding(ctx, f, wantSource)
	if err != nil {
		return ""
	}
	model := f.TargetModel
	if wantSource {
		model = f.Model
	}
	count := func(p *lang.Program) int {
		b, err := model.Run(ctx, p, oracle.Options{Unroll: f.Unroll})
		if err != nil || b.Undefined {
			return -1
		}
		return b.Len()
	}
	states := count(file.Program)
	byVariable := func(p *lang.Program) *lang.Program { return unsizer{p, globals}.program() }
	for _, simplified := range []func(*lang.Program) *lang.Program{withoutChecks, byVariable, withoutCuts, withoutCopies} {
		if p := simplified(file.Program); count(p) == states {
			file.Program = p
		}
	}
	return litmusText(file)
}

// withoutChecks gives a program that does not test whether an address is wild.
func withoutChecks(p *lang.Program) *lang.Program {
	return program.Rewritten(p, func(_ int, s lang.Stmt) []lang.Stmt {
		if s.Op == lang.Assign && s.Reg == lang.Undefined && !program.IsConstant(s.Value) {
			return nil
		}
		return []lang.Stmt{s}
	})
}

// An unsizer makes each variable a location of its own. A later byte of one is the cell with that number, so a sum
// still gives the right address.
type unsizer struct {
	*lang.Program
	globals []*emitted.Global
}

func (u unsizer) name(object string, offset int64) string {
	for _, g := range u.globals {
		if g.Object == object && offset >= g.Offset && offset < g.Offset+g.Size {
			return lang.Cell(emitted.Identifier(g.Symbol), offset-g.Offset)
		}
	}
	return lang.Cell(object, offset)
}

func (u unsizer) cell(n lang.Name) lang.Name {
	if n.IsLocation() {
		at, _ := program.CellPlace(u.Program, n.ID)
		n.ID = u.name(at.Object, at.Offset)
	}
	return n
}

func (u unsizer) expr(e *lang.Expr) *lang.Expr {
	if e == nil {
		return nil
	}
	if program.IsConstant(e) {
		address := e.Eval(nil)
		for _, o := range u.Objects {
			if offset := address - lang.Address(o.Name); offset >= 0 && offset < 1<<16 {
				return lang.Pointer(u.name(o.Name, offset))
			}
		}
		return e
	}
	if e.Op == lang.Var {
		return &lang.Expr{Op: lang.Var, Name: u.cell(e.Name)}
	}
	return &lang.Expr{Op: e.Op, X: u.expr(e.X), Y: u.expr(e.Y)}
}

func (u unsizer) program() *lang.Program {
	p := program.Rewritten(u.Program, func(_ int, s lang.Stmt) []lang.Stmt {
		switch {
		case s.Span == nil || s.Span.Rest != nil:
		case s.Loc != "":
			at := program.PlaceOf(u.Program, &s, s.Loc)
			s.Loc, s.Span = u.name(at.Object, at.Offset), nil
		case s.Span.Offset == 0:
			s.Span = nil
		}
		return []lang.Stmt{s}
	})
	p.Walk(func(_ int, s *lang.Stmt) {
		s.Addr, s.Value = u.expr(s.Addr), u.expr(s.Value)
		s.Expected = u.expr(s.Expected)
	})
	p.Objects, p.Init = nil, nil
	for _, b := range u.Init {
		p.Init = append(p.Init, lang.Binding{Loc: u.cell(lang.Location(b.Loc)).ID, Value: u.expr(b.Value)})
	}
	p.Observe, p.Expect = slices.Clone(u.Observe), slices.Clone(u.Expect)
	for i, n := range p.Observe {
		p.Observe[i] = u.cell(n)
	}
	for i, e := range p.Expect {
		p.Expect[i].Cond = u.expr(e.Cond)
	}
	return p
}

// withoutCopies gives a program with no register that only passes on the value of another, and calls the rest r0, r1 and so on.
func withoutCopies(p *lang.Program) *lang.Program {
	p = p.Clone()
	for t := range p.Threads {
		for copied := firstCopy(p, t); copied != nil; copied = firstCopy(p, t) {
			reg, value := copied.Reg, copied.Value
			*copied = lang.Stmt{Op: lang.Skip}
			lang.Walk(p.Threads[t], func(s *lang.Stmt) {
				s.MapLeaves(func(e *lang.Expr) *lang.Expr {
					if e.Op == lang.Var && e.Name.ID == reg {
						return value
					}
					return e
				})
			})
		}
	}
	p = program.Rewritten(p, func(_ int, s lang.Stmt) []lang.Stmt {
		return slices.DeleteFunc([]lang.Stmt{s}, func(s lang.Stmt) bool { return s.Op == lang.Skip })
	})
	registers := slices.DeleteFunc(p.Names(), func(n lang.Name) bool { return n.IsLocation() || n.ID == lang.Undefined })
	return p.Rename(func(n lang.Name) string {
		if i := slices.Index(registers, n); i >= 0 {
			return "r" + strconv.Itoa(i)
		}
		return n.ID
	})
}

// firstCopy finds the only assignment to a register, of a constant or of a register that is not set again.
func firstCopy(p *lang.Program, thread int) *lang.Stmt {
	var all []*lang.Stmt
	lang.Walk(p.Threads[thread], func(s *lang.Stmt) { all = append(all, s) })
	for i, s := range all {
		isPlain := s.Op == lang.Assign && s.Value.X == nil && s.Reg != lang.Undefined
		if !isPlain || slices.Contains(p.Observe, lang.Name{Thread: thread, ID: s.Reg}) {
			continue
		}
		setsIt := func(other *lang.Stmt) bool { return other != s && other.Reg == s.Reg }
		setsItsValue := func(other *lang.Stmt) bool { return s.Value.Uses(other.Reg) }
		if !slices.ContainsFunc(all, setsIt) && !slices.ContainsFunc(all[i:], setsItsValue) {
			return s
		}
	}
	return nil
}
