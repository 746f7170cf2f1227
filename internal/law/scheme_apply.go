package law

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A compilation is one pass of a scheme over a program.
type compilation struct {
	scheme
	// variant has a digit for each instruction to come that a mix can map in several ways.
	variant uint64
	// exact keeps every conversion to 32 bits. Otherwise, spared notes those left out.
	exact  bool
	spared program.Wraps
	used   []int
	// stuck says that an instruction had no row.
	stuck bool
}

func (c *compilation) run(p *lang.Program) Rewrite {
	target := &lang.Program{Init: p.Init, Threads: make([][]lang.Stmt, len(p.Threads))}
	if c.Machine != nil {
		target.Arch = c.Machine.Name
	}
	c.used = make([]int, 0, 12)
	for t, block := range p.Threads {
		target.Threads[t] = c.flatten(make([]lang.Stmt, 0, len(block)+1), block, func(out []lang.Stmt, s *lang.Stmt) []lang.Stmt {
			in := scene{p: p, thread: t}
			return c.emit(out, c.choose(in, s), in, s)
		})
	}
	if c.stuck {
		return Rewrite{}
	}
	return Rewrite{Target: target, Used: c.used}
}

// flatten appends block to out with each memory statement mapped. A processor has
// no unordered statements, so they are taken in the order written. A machine has to
// branch for a "when".
func (c *compilation) flatten(out, block []lang.Stmt, mapping func([]lang.Stmt, *lang.Stmt) []lang.Stmt) []lang.Stmt {
	for i := range block {
		switch s := &block[i]; {
		case s.Op.Memory():
			out = mapping(out, s)
		case s.Op == lang.Unordered || s.Op == lang.Block:
			out = c.flatten(out, s.Body, mapping)
		default:
			out = append(out, *s)
			last := &out[len(out)-1]
			last.Inner = s.Inner && (s.Op != lang.If || c.Machine == nil)
			last.Body, last.Else = c.flatten(nil, s.Body, mapping), c.flatten(nil, s.Else, mapping)
		}
	}
	return out
}

// choose gives the row of the next instruction.
func (c *compilation) choose(in scene, s *lang.Stmt) row {
	if c.Mixed == nil {
		only, found := c.row(0, in, s)
		c.stuck = c.stuck || !found
		return only
	}
	rows := c.rows(in, s)
	if len(rows) == 0 {
		c.stuck = true
		return row{index: unchanged}
	}
	digit := c.variant % uint64(len(rows))
	c.variant /= uint64(len(rows))
	return rows[digit]
}

// emit appends what s becomes by a row.
func (c *compilation) emit(out []lang.Stmt, by row, in scene, s *lang.Stmt) []lang.Stmt {
	if by.index == unchanged {
		return append(out, *s)
	}
	c.used = append(c.used, by.index)
	code := by.rule.code
	if code == nil {
		by.nameTemporaries(in.p)
		return by.build(out, by.rule.right, s)
	}
	c.spared.Include(code.Spared)
	use := by.use(in.thread)
	use.Exact = c.exact
	return code.Expand(out, use, s)
}

// listing spells each thread of the target: the source's control flow, around the
// assembly that the rows have.
func (c *compilation) listing(p *lang.Program) [][]string {
	threads := make([][]string, len(p.Threads))
	for t, block := range p.Threads {
		threads[t] = c.spell(block, scene{p: p, thread: t}, "")
	}
	return threads
}

func (c *compilation) spell(block []lang.Stmt, in scene, indent string) (lines []string) {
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

func (c *compilation) spellRow(by row, in scene, s *lang.Stmt) (lines []string) {
	if by.index != unchanged && by.rule.code != nil {
		return by.rule.code.Spell(by.use(in.thread))
	}
	for _, made := range c.emit(nil, by, in, s) {
		lines = append(lines, strings.Split(made.String(), "\n")...)
	}
	return lines
}
