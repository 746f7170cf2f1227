package apply

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/law/rules"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Compilation is one pass of a scheme over a program.
type Compilation struct {
	Scheme
	// variant has a digit for each instruction to come that a mix can map in several ways.
	variant uint64
	// exact keeps every conversion to 32 bits. Otherwise, spared notes those left out.
	exact  bool
	spared program.Wraps
	used   []int
	// stuck says that an instruction had no row.
	stuck bool
}

func (c *Compilation) run(p *lang.Program) law.Rewrite {
	target := &lang.Program{Objects: p.Objects, Init: p.Init, Threads: make([][]lang.Stmt, len(p.Threads))}
	if c.Machine != nil {
		target.Arch = c.Machine.Name
	}
	c.used = make([]int, 0, 12)
	for t, block := range p.Threads {
		target.Threads[t] = c.Flatten(make([]lang.Stmt, 0, len(block)+1), block, func(out []lang.Stmt, s *lang.Stmt) []lang.Stmt {
			in := rules.Scene{P: p, Thread: t}
			return c.Emit(out, c.choose(in, s), in, s)
		})
	}
	if c.stuck {
		return law.Rewrite{}
	}
	return law.Rewrite{Target: target, Used: c.used}
}

// Flatten appends block to out with each memory statement mapped. A processor has
// no unordered statements, so they are taken in the order written. A machine has to
// branch for a "when".
func (c *Compilation) Flatten(out, block []lang.Stmt, mapping func([]lang.Stmt, *lang.Stmt) []lang.Stmt) []lang.Stmt {
	for i := range block {
		switch s := &block[i]; {
		case s.Op.Memory():
			out = mapping(out, s)
		case s.Op == lang.Unordered || s.Op == lang.Block:
			out = c.Flatten(out, s.Body, mapping)
		default:
			out = append(out, *s)
			last := &out[len(out)-1]
			last.Inner = s.Inner && (s.Op != lang.If || c.Machine == nil)
			last.Body, last.Else = c.Flatten(nil, s.Body, mapping), c.Flatten(nil, s.Else, mapping)
		}
	}
	return out
}

// choose gives the row of the next instruction.
func (c *Compilation) choose(in rules.Scene, s *lang.Stmt) row {
	if c.Mixed == nil {
		only, found := c.Row(0, in, s)
		c.stuck = c.stuck || !found
		return only
	}
	rows := c.rows(in, s)
	if len(rows) == 0 {
		c.stuck = true
		return row{Index: unchanged}
	}
	digit := c.variant % uint64(len(rows))
	c.variant /= uint64(len(rows))
	return rows[digit]
}

// Emit appends what s becomes by a row.
func (c *Compilation) Emit(out []lang.Stmt, by row, in rules.Scene, s *lang.Stmt) []lang.Stmt {
	if by.Index == unchanged {
		return append(out, *s)
	}
	c.used = append(c.used, by.Index)
	code := by.Rule.Code
	if code == nil {
		by.NameTemporaries(in.P)
		return by.Build(out, by.Rule.Right, s)
	}
	c.spared.Include(code.Spared)
	use := by.Use(in.Thread)
	use.Exact = c.exact
	return code.Expand(out, use, s)
}

// listing spells each thread of the target: the source's control flow, around the
// assembly that the rows have.
func (c *Compilation) listing(p *lang.Program) [][]string {
	threads := make([][]string, len(p.Threads))
	for t, block := range p.Threads {
		threads[t] = c.spell(block, rules.Scene{P: p, Thread: t}, "")
	}
	return threads
}

func (c *Compilation) spell(block []lang.Stmt, in rules.Scene, indent string) (lines []string) {
	add := func(more ...string) {
		for _, line := range more {
			lines = append(lines, indent+line)
		}
	}
	for i := range block {
		switch s := &block[i]; {
		case s.Op.Memory():
			add(c.spellRow(c.choose(in, s), in, s)...)
		case s.Op == lang.If, s.Op == lang.While:
			add(s.Op.String() + " " + s.Value.String() + " {")
			add(c.spell(s.Body, in, "  ")...)
			if len(s.Else) > 0 {
				add("} else {")
				add(c.spell(s.Else, in, "  ")...)
			}
			add("}")
		case s.Op.Compound():
			add(c.spell(s.Body, in, "")...)
		default:
			add(s.String())
		}
	}
	return lines
}

func (c *Compilation) spellRow(by row, in rules.Scene, s *lang.Stmt) (lines []string) {
	if by.Index != unchanged && by.Rule.Code != nil {
		return by.Rule.Code.Spell(by.Use(in.Thread))
	}
	for _, made := range c.Emit(nil, by, in, s) {
		lines = append(lines, strings.Split(made.String(), "\n")...)
	}
	return lines
}
