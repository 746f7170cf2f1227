package emitted_test

import (
	"math/rand/v2"
	"strconv"

	"github.com/fencepost-fuzz/fencepost/internal/generate/variant"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/internal/write/csource"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A subject is a program of one thread, with a way to write it.
type subject struct {
	*lang.Program
	spelling csource.Spelling
}

// subjects draws some that end, and are defined in C. Half are threads of a campaign, and half
// compute with every operator on awkward numbers.
func subjects(seed uint64, n int, d csource.Dialect) (list []subject) {
	r := rand.New(rand.NewPCG(seed, 0))
	model := testkit.Model("rc11ex86")
	g := variant.New(func(op lang.Op, m lang.Mode) bool { return model.Accepts(op, m) && (d.X86 || !m.Asm()) }, d, false)
	for len(list) < n {
		f := g.Family(r.Uint64())
		for range 3 {
			threads := [][]lang.Stmt{f.All.Threads[r.IntN(len(f.All.Threads))]}
			s := subject{&lang.Program{Init: f.All.Init, Threads: threads}, f.Spelling}
			if b := s.meaning(d); b.Complete() && !b.Undefined && !b.Hangs {
				sums := subject{calculator{r, r.IntN(2) == 0}.program(), f.Spelling}
				if !sums.spelling.Fits(sums.Program) { // an int may not overflow, but it may be given a wider value
					sums.spelling.Width = csource.Mixed
				}
				list = append(list, s, sums)
			}
		}
	}
	return list[:n]
}

func (s subject) unit(d csource.Dialect, n int) *csource.Unit {
	return testkit.Must(csource.Write(s.Program, s.spelling, d, "p"+strconv.Itoa(n)+"_"))
}

// compared lists what a run of a unit leaves, with the variable and the cell that has each.
func compared(u *csource.Unit) (names []lang.Name, cells []string) {
	for _, v := range u.Threads[0].Outputs {
		names = append(names, lang.Name{ID: v.Name})
		cells = append(cells, v.Symbol+"[0]")
	}
	for _, v := range u.Variables {
		for i := 0; i < v.Cells && v.Compared; i++ {
			names = append(names, lang.Location(lang.Cell(v.Name, int64(i))))
			cells = append(cells, v.Symbol+"["+strconv.Itoa(i)+"]")
		}
	}
	return names, cells
}

// behaviours keeps to a budget, since loops of exclusives have many paths. With one thread, the
// first has the state.
func behaviours(model string, p *lang.Program, u *csource.Unit) *engine.Result {
	names, _ := compared(u)
	var r engine.Result
	err := engine.Of(testkit.Model(model)).Explore(background, engine.Query{Program: p, Names: names, Unroll: 2, Hangs: true, Budget: 20_000}, &r)
	r.CutShort = r.CutShort || err != nil
	return &r
}

func (s subject) meaning(d csource.Dialect) *engine.Result {
	u := s.unit(d, 0)
	return behaviours("rc11ex86", &lang.Program{Init: s.Init, Threads: [][]lang.Stmt{u.Threads[0].Meaning}}, u)
}

type calculator struct {
	*rand.Rand
	small bool
}

var (
	registers = []string{"a", "b", "c"}
	locations = []string{"x", "y", "z"}
)

func (c calculator) number() *lang.Expr {
	if c.small {
		return lang.Int(int64(c.IntN(15) - 5))
	}
	return lang.Int(sample.Value(c.IntN, nil))
}

func (c calculator) expression(depth int) *lang.Expr {
	switch kind := c.IntN(12); {
	case depth == 0 && kind < 4:
		return c.number()
	case depth == 0 || kind == 0:
		return lang.Reg(registers[c.IntN(3)])
	case kind == 1:
		return &lang.Expr{Op: lang.Neg + lang.Operator(c.IntN(2)), X: c.expression(depth - 1)}
	}
	return lang.Binary(lang.Mul+lang.Operator(c.IntN(int(lang.Or-lang.Mul+1))), c.expression(depth-1), c.expression(c.IntN(depth)))
}

func (c calculator) statement(depth int) lang.Stmt {
	s := program.Assign(registers[c.IntN(3)], c.expression(1+c.IntN(2)))
	switch kind := c.IntN(8); {
	case kind < 2 && depth > 0:
		s = lang.Stmt{Op: lang.If, Value: s.Value, Body: []lang.Stmt{c.statement(depth - 1)}, Else: []lang.Stmt{c.statement(depth - 1)}}
	case kind == 2:
		s = lang.Stmt{Op: lang.Store, Mode: lang.NA, Loc: locations[c.IntN(3)], Value: s.Value}
	case kind == 3:
		s.Op, s.Mode = program.Updates[c.IntN(len(program.Updates))], lang.Rlx+lang.Mode(c.IntN(5))
		s.Loc = locations[c.IntN(3)]
		if s.Op.Compares() {
			s.Expected = c.expression(0)
		}
	}
	s.Style = int16(c.IntN(csource.Unobserved))
	return s
}

func (c calculator) program() *lang.Program {
	p := &lang.Program{Threads: make([][]lang.Stmt, 1)}
	for i, loc := range locations {
		p.Init = append(p.Init, lang.Binding{Loc: loc, Value: c.number()})
		p.Threads[0] = append(p.Threads[0], lang.Stmt{Op: lang.Load, Mode: lang.NA, Loc: loc, Reg: registers[i]})
	}
	for range 1 + c.IntN(3) {
		p.Threads[0] = append(p.Threads[0], c.statement(2))
	}
	return p
}
