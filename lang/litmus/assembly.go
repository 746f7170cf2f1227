package litmus

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// columns reads the table of instructions.
func (p *parser) columns() {
	p.Syntax = p.isa.Syntax
	p.Seek(p.Tok.Pos)
	p.Accept(";")
	p.unit = &asm.Unit{ISA: p.isa, File: p.File, Wraps: &p.wraps, Init: p.Program.Init, InBytes: p.inBytes, Declared: map[string]lang.Width{}}
	p.unit.AtomicPairs = p.atomicPairs
	p.declared = maps.Clone(p.types)
	for n, t := range p.types {
		if n.IsLocation() && t.integer() {
			p.unit.Declared[n.ID] = t.width
		}
	}
	for more := true; more; more = p.Accept("|") {
		if n, ok := threadNumber(p.Tok.Text); !ok || n != len(p.threads) {
			p.Expected("the next thread's name, such as P0")
		}
		p.Next()
		p.threads = append(p.threads, p.unit.NewThread(slices.Concat(p.registers[everyThread], p.registers[len(p.threads)])))
	}
	p.Expect(";")
	for p.Tok.Kind != textfile.EOF && !slices.Contains(trailers, strings.ToLower(p.Tok.Text)) {
		for t := 0; t == 0 || p.Accept("|"); t++ {
			if t == len(p.threads) {
				p.Fail("this row has more columns than there are threads")
			}
			p.threads[t].Decode(p.Scanner)
		}
		if !p.Accept(";") {
			p.Expected(`"|" or ";"`)
		}
	}
	p.Program.Threads = make([][]lang.Stmt, len(p.threads))
}

// assemble comes after the question, which says what registers are needed at the end.
func (p *parser) assemble() {
	asked := slices.Clone(p.Program.Observe)
	p.Filter.Leaves(func(e *lang.Expr) { asked = append(asked, e.Name) })
	p.Program.Threads = p.unit.Lower(asked)
	if p.inBytes {
		p.declareObjects(asked)
	} else {
		for loc, width := range p.unit.Held {
			p.types[lang.Location(loc)] = cType{width: width}
		}
	}
	p.Cond, p.Filter = p.eitherSign(p.Cond), p.eitherSign(p.Filter)
	p.showRegisters()
}

// declareObjects gives each location of a test in bytes its type. As in herd, one that has none is
// an int, unless it is accessed as something wider or starts as an address.
func (p *parser) declareObjects(asked []lang.Name) {
	for i, b := range p.Program.Init {
		base, _ := lang.SplitCell(b.Loc)
		if target, index := lang.SplitCell(b.Value.Name.ID); b.Value.Op == lang.AddrOf {
			p.unit.Held[base] = 64
			bytes := cmp.Or(p.unit.Declared[target], cInt.width).Bits() / 8
			p.Program.Init[i].Value = lang.Pointer(lang.Cell(target, index*int64(bytes)))
		}
	}
	var names []string
	for _, n := range append(p.Program.Names(), asked...) {
		if base, _ := lang.SplitCell(n.ID); n.IsLocation() && base != "" {
			names = append(names, base)
		}
	}
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		n := lang.Location(name)
		switch t, declared := p.types[n]; {
		case t.integer():
		case declared:
			p.types[n] = cType{width: -64}
		default:
			p.types[n] = cType{width: -max(p.unit.Held[name], 32)}
		}
		p.Program.Objects = append(p.Program.Objects, lang.Object{Name: name, Element: p.types[n].width})
	}
}

// askAbout gives a register in the question its type, unless it is declared. As in herd
// that is int, unless on x86 the thread names all 64 bits of it and the question does.
func (p *parser) askAbout(n lang.Name, size int) {
	if _, typed := p.types[n]; typed || n.Thread >= len(p.threads) {
		return
	}
	if used := p.threads[n.Thread].Widest[n.ID]; (p.isa.Machine != nil || size == 8 && used > 0 && used < 8) && p.startsSmall(n) {
		size = 4
	}
	p.types[n] = sized(size, true)
}

func (p *parser) startsSmall(n lang.Name) bool {
	return !slices.ContainsFunc(p.registers[n.Thread], func(s lang.Stmt) bool {
		return s.Reg == n.ID && (s.Value.Op != lang.Const || s.Value.Value != int64(int32(s.Value.Value)))
	})
}

// eitherSign reads each number in a condition as the bits that it is, if nothing declares
// the sign of the name that it is compared with.
func (p *parser) eitherSign(e *lang.Expr) *lang.Expr {
	if e == nil || e.X == nil {
		return e
	}
	if e.Op != lang.Eq {
		return lang.Binary(e.Op, p.eitherSign(e.X), p.eitherSign(e.Y))
	}
	n := e.X.Name
	n.ID, _ = lang.SplitCell(n.ID)
	width := p.types[n].width
	if _, declared := p.declared[n]; declared || e.Y.Op != lang.Const || e.Y.Value>>width.Bits() != 0 {
		return e
	}
	return lang.Binary(e.Op, e.X, width.Wrap(e.Y))
}

// showRegisters ends each thread by giving its registers their types. An address is kept
// whole, since tests seldom declare the register that holds one.
func (p *parser) showRegisters() {
	for _, n := range slices.SortedFunc(maps.Keys(p.types), p.compare) {
		if n.IsLocation() || n.Thread >= len(p.threads) {
			continue
		}
		whole := lang.Reg(n.ID)
		shown := p.convert(value{whole, cType{width: p.isa.Word}}, p.types[n]).Expr
		if _, named := p.threads[n.Thread].Widest[n.ID]; !named || shown.Op == lang.Var {
			continue
		}
		if _, declared := p.declared[n]; !declared && p.isa.Machine != nil {
			shown = program.Select(program.Wild(whole), shown, whole)
		}
		p.Program.Threads[n.Thread] = append(p.Program.Threads[n.Thread], program.Assign(n.ID, shown))
	}
}

// registerOrder is a register's place in herd's output.
func (p *parser) registerOrder(reg string) int {
	if p.isa.Machine == nil {
		whole, _, _ := asm.X86_64.Register(reg)
		return slices.Index(asm.X86Registers, whole)
	}
	number, _ := threadNumber("P" + reg[1:])
	return number
}
