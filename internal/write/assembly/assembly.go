// Package assembly writes a program as a litmus test has it, with the same dependencies. Control
// flow and registers are handled once, and a dialect for each instruction set spells the rest.
package assembly

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Listing is a machine's program as assembly, with the same dependencies.
type Listing struct {
	Threads [][]string
	// Registers gives the machine's name for each of the program's, and Pointers the
	// location whose address each of some others must start with.
	Registers map[lang.Name]string
	Pointers  []Pointer
	// Bytes is the size of every register, and of every location unless InBytes.
	Bytes int
	// InBytes says that each access has a size of its own, and AtomicPairs that one needs LSE2.
	InBytes, AtomicPairs bool
	// Beyond names an instruction that herd7 lacks, or is "".
	Beyond string
}

// A Pointer is a register that holds the address of a location throughout.
type Pointer struct {
	Register lang.Name
	Loc      string
}

// A writer spells one thread.
type writer struct {
	*dialect
	*Listing
	isa    *asm.ISA
	thread int
	code   []string
	labels *int
	// free holds the registers that stand for nothing. The last used of them hold the
	// parts of the current statement.
	free []string
	used int
	// addresses has the register for each location, and pointers the program's own
	// registers that may hold one.
	addresses map[string]string
	pointers  map[string]bool
	// again and done are where continue and break go.
	again, done string
	// inFlags is the status of an exclusive store that is still only in the flags.
	inFlags string
}

// Write spells p, with a register for each of names. Its errors say what no instruction
// can do.
func Write(p *lang.Program, names []lang.Name) (l *Listing, err error) {
	defer textfile.Catch(&err)
	machine := arch.Named(p.Arch)
	d := dialects[machine]
	l = &Listing{Registers: map[lang.Name]string{}, Bytes: 8}
	if d.prefersWords && program.Fits(p, 32) {
		l.Bytes = 4
	}
	l.InBytes = program.InBytes(p)
	if l.InBytes {
		p, d = sized(p, d), new(*d)
		d.direct = false
		names = slices.Concat(names, slices.DeleteFunc(p.Names(), func(n lang.Name) bool { return slices.Contains(names, n) }))
	}
	labels := 0
	for t, block := range p.Threads {
		w := &writer{dialect: d, isa: asm.Of(machine), Listing: l, thread: t, labels: &labels, addresses: map[string]string{}}
		w.allocate(block, names)
		w.block(block)
		l.Threads = append(l.Threads, w.code)
	}
	return l, nil
}

func lacks(what string) { panic(textfile.Usagef("there is no way to write %s as assembly", what)) }

// allocate leaves a register its name if the machine has it.
func (w *writer) allocate(block []lang.Stmt, names []lang.Name) {
	own := slices.DeleteFunc(slices.Clone(names), func(n lang.Name) bool { return n.Thread != w.thread || n.ID == lang.Undefined })
	w.free = slices.DeleteFunc(slices.Clone(w.registers), func(reg string) bool {
		return slices.Contains(own, lang.Name{Thread: w.thread, ID: reg})
	})
	take := func() (reg string) {
		if len(w.free) == 0 {
			lacks("a thread with so many registers")
		}
		reg, w.free = w.free[0], w.free[1:]
		return reg
	}
	for _, n := range own {
		w.Registers[n] = n.ID
		if !slices.Contains(w.registers, n.ID) {
			w.Registers[n] = take()
		}
	}
	if w.direct {
		return
	}
	point := func(loc string) {
		if base, _ := lang.SplitCell(loc); base != "" && w.addresses[base] == "" {
			w.addresses[base] = take()
			w.Pointers = append(w.Pointers, Pointer{lang.Name{Thread: w.thread, ID: w.addresses[base]}, base})
		}
	}
	lang.Walk(block, func(s *lang.Stmt) {
		point(s.Loc)
		s.Leaves(func(e *lang.Expr) {
			if e.Op == lang.AddrOf {
				point(e.Name.ID)
			}
		})
	})
	w.findPointers(block)
}

// findPointers notes the registers that are given an address, or that one starts from.
func (w *writer) findPointers(block []lang.Stmt) {
	w.pointers = map[string]bool{}
	for known := -1; known < len(w.pointers); {
		known = len(w.pointers)
		lang.Walk(block, func(s *lang.Stmt) {
			start := s.Addr
			if s.Op == lang.Assign && (w.pointers[s.Reg] || w.isPointer(s.Value)) {
				w.pointers[s.Reg], start = true, s.Value
			}
			if start == nil || w.isPointer(start) {
				return
			}
			for start.Op == lang.Add {
				start = start.X
			}
			if start.Op == lang.Var {
				w.pointers[start.Name.ID] = true
			}
		})
	}
}

func (w *writer) isPointer(e *lang.Expr) bool {
	switch e.Op {
	case lang.Var:
		return w.pointers[e.Name.ID]
	case lang.Add:
		return w.isPointer(e.X) || w.isPointer(e.Y)
	case lang.Sub:
		return w.isPointer(e.X) && !w.isPointer(e.Y)
	}
	return e.Op == lang.AddrOf
}

func (w *writer) emit(format string, operands ...string) {
	args := make([]any, len(operands))
	for i, operand := range operands {
		args[i] = operand
	}
	line := fmt.Sprintf(format, args...)
	if mnemonic, _, _ := strings.Cut(line, " "); slices.Contains(w.beyond, mnemonic) {
		w.Beyond = cmp.Or(w.Beyond, mnemonic)
	}
	w.code = append(w.code, line)
}

func (w *writer) label() string {
	*w.labels++
	return "L" + strconv.Itoa(*w.labels)
}

// named gives the machine's name for a register of the program, and for "" one whose
// value goes nowhere.
func (w *writer) named(reg string) string {
	if reg == "" && w.zero == "" {
		return w.temporary()
	}
	return cmp.Or(w.Registers[lang.Name{Thread: w.thread, ID: reg}], w.zero)
}

func (w *writer) temporary() string {
	if w.used == len(w.free) {
		lacks("a thread with so many registers")
	}
	w.used++
	return w.free[w.used-1]
}

func (w *writer) block(block []lang.Stmt) {
	for i := range block {
		w.used = 0
		switch s := &block[i]; {
		case s.Op == lang.Assign && s.Reg != "" && s.Reg != lang.Undefined: // a reader makes its own checks
			w.compute(s.Value, w.named(s.Reg))
		case s.Op == lang.If && s.Inner && !w.isa.LacksDependencies:
			w.selection(s)
		case s.Op == lang.If:
			w.conditional(s)
		case s.Op == lang.While:
			w.loop(s)
		case s.Op == lang.Break:
			w.emit(w.jump, w.done)
		case s.Op == lang.Continue:
			w.emit(w.jump, w.again)
		case s.Op == lang.Fence:
			w.emit("%s", w.fence(s))
		case s.Op == lang.Unordered:
			lacks("unordered statements")
		case s.Op.Access():
			w.memory(s, block[i+1:])
		default:
			w.block(s.Body)
		}
	}
}

func (w *writer) memory(s *lang.Stmt, rest []lang.Stmt) {
	if s.Width != 0 && s.Width.Bits() != 8*w.sizeOf(s) {
		lacks("a narrow update")
	}
	if w.direct {
		w.access(w, s, s.Loc)
		return
	}
	w.access(w, s, w.value(cmp.Or(s.Addr, lang.Pointer(s.Loc))))
	if w.inFlags == "" {
		return
	}
	// The reader gives a status only to the branch that comes next, if there is one.
	tested := len(rest) > 0 && rest[0].Op == lang.If && !rest[0].Inner && rest[0].Value.X.Equal(lang.Reg(s.Reg))
	switch {
	case s.Reg == asm.Status && tested:
	case s.Reg == asm.Status && !slices.ContainsFunc(rest, func(later lang.Stmt) bool { return later.Value.Uses(asm.Status) }):
		w.inFlags = ""
	default:
		stored := w.label()
		w.emit(w.constant, w.named(s.Reg), "0")
		w.branch(w, lang.Eq, lang.Reg(s.Reg), lang.Int(0), stored)
		w.emit(w.constant, w.named(s.Reg), "1")
		w.emit("%s:", stored)
	}
}

// jumpIf goes to a label if cond holds. It reads all of cond, as a statement does.
func (w *writer) jumpIf(cond *lang.Expr, label string) {
	if program.Opposite(cond.Op) == lang.Const {
		cond = lang.Binary(lang.Ne, cond, lang.Int(0))
	}
	w.branch(w, cond.Op, cond.X, cond.Y, label)
}

// jumpOf gives the operation of the one statement in a branch, if s is such a branch.
func jumpOf(s *lang.Stmt) lang.Op {
	if s.Op != lang.If || s.Inner || len(s.Body) != 1 || len(s.Else) > 0 {
		return 0
	}
	return s.Body[0].Op
}

func (w *writer) conditional(s *lang.Stmt) {
	switch jumpOf(s) {
	case lang.Break:
		w.jumpIf(s.Value, w.done)
		return
	case lang.Continue:
		w.jumpIf(s.Value, w.again)
		return
	}
	otherwise := w.label()
	w.jumpIf(program.Not(s.Value), otherwise)
	w.block(s.Body)
	if len(s.Else) > 0 {
		after := w.label()
		w.emit(w.jump, after)
		w.emit("%s:", otherwise)
		w.block(s.Else)
		otherwise = after
	}
	w.emit("%s:", otherwise)
}

func (w *writer) loop(s *lang.Stmt) {
	outerAgain, outerDone := w.again, w.done
	w.again, w.done = w.label(), w.label()
	w.emit("%s:", w.again)
	if !s.Inner {
		w.jumpIf(program.Not(s.Value), w.done)
	}
	body, again := s.Body, lang.Int(1)
	if n := len(body) - 1; n >= 0 && jumpOf(&body[n]) == lang.Break {
		again = program.Not(body[n].Value)
		body = slices.Concat(body[:n], []lang.Stmt{{Op: lang.If, Value: again, Body: []lang.Stmt{{Op: lang.Continue}}}})
	}
	w.block(body)
	if again.Op == lang.Const {
		w.emit(w.jump, w.again)
	}
	if slices.ContainsFunc(w.code, func(line string) bool {
		return strings.HasSuffix(line, " "+w.done) || strings.HasSuffix(line, ","+w.done)
	}) {
		w.emit("%s:", w.done)
	}
	w.again, w.done = outerAgain, outerDone
}

// selection writes a choice between two values of one register.
func (w *writer) selection(s *lang.Stmt) {
	sides := slices.Concat(s.Body, s.Else)
	if w.choose == nil || len(sides) == 0 || len(s.Body) > 1 || len(s.Else) > 1 ||
		slices.ContainsFunc(sides, func(side lang.Stmt) bool { return side.Op != lang.Assign || side.Reg != sides[0].Reg }) {
		lacks(`this "when"`)
	}
	side := func(block []lang.Stmt) string {
		if len(block) == 0 {
			return w.named(sides[0].Reg)
		}
		return w.value(block[0].Value)
	}
	w.choose(w, s.Value, w.named(sides[0].Reg), side(s.Body), side(s.Else))
}
