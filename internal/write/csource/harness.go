package csource

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Harness runs threads on this machine. Its memory is cells of unsigned long, and an address is
// a number like any other, so every program can be written for it.
type Harness struct {
	// Cell spells a pointer to a location, and Pointee one to where a computed address leads.
	Cell    func(loc string) string
	Pointee func(address string) string
	// Bytes spells a pointer to those of an access with a size, given its computed address or "".
	Bytes func(s *lang.Stmt, address string) string
	// EachRound starts each round of a loop. It may read the count of them, called rounds.
	EachRound string
	// Result spells where the i-th observed name goes.
	Result func(i int) string
}

// Thread gives the body of the function for thread t, with its braces.
func (h *Harness) Thread(p *lang.Program, t int) (text string, err error) {
	defer textfile.Catch(&err)
	block := lang.CloneBlock(p.Threads[t])
	lang.Walk(block, func(s *lang.Stmt) {
		s.MapLeaves(asNumber)
		s.Mode = successOrder(s)
		s.Style = 0
	})
	w := &writer{survey: &survey{Program: p}, Spelling: Spelling{Width: Wide}, Dialect: Dialect{X86: true}}
	f := w.newFunction(t, registersOf(block))
	f.harness = h
	for _, n := range p.Observed() {
		if n.Thread == t && !slices.Contains(f.registers, n.ID) {
			f.registers = append(f.registers, n.ID)
		}
	}
	f.block(block)
	for i, n := range p.Observed() {
		if n.Thread == t {
			f.line("%s = %s;", h.Result(i), f.register(n.ID))
		}
	}
	return f.text(f.registers), nil
}

func asNumber(e *lang.Expr) *lang.Expr {
	if e.Op == lang.AddrOf {
		return lang.Int(e.Eval(nil))
	}
	return e
}

// successOrder is at least as strong as the order of a failure, as older compilers require.
func successOrder(s *lang.Stmt) lang.Mode {
	switch failure := FailureOrder(s); {
	case !s.Op.Compares() || failure.AtMost(s.Mode):
		return s.Mode
	case s.Mode.AtMost(failure):
		return failure
	}
	return lang.AcqRel
}

func (f *function) placeInHarness(s *lang.Stmt) place {
	if s.Span != nil {
		ctype, address := fmt.Sprint("bytes", s.Span.Size), ""
		if s.Addr != nil {
			address = f.number(s.Addr).text
		}
		return place{address: "((" + ctype + " *)" + f.harness.Bytes(s, address) + ")", ctype: ctype}
	}
	if s.Addr != nil {
		return place{address: f.harness.Pointee(f.number(s.Addr).text), ctype: wideType}
	}
	return place{address: f.harness.Cell(s.Loc), ctype: wideType}
}

// wide writes an access of sixteen bytes, by the harness's own functions. Those of C are as strong as any.
func (f *function) wide(s *lang.Stmt, p place) {
	joined := func(low, high *lang.Expr) string {
		return "join(" + f.number(low).text + ", " + f.number(high).text + ")"
	}
	upper := s.Rest()[0]
	f.line("{")
	f.depth++
	switch op, combines := s.Op.Combines(); {
	case s.Op == lang.Load && s.Mode.Asm():
		f.line("bytes16 seen = load16(%s);", p.address)
	case s.Op == lang.Store && s.Mode.Asm():
		f.line("%s16(%s, %s);", map[lang.Mode]string{lang.TSO: "store", lang.NT: "stream"}[s.Mode], p.address, joined(s.Value, upper.Value))
	case s.Op == lang.Load:
		f.line("bytes16 seen = swap16(%s, 0, 0);", p.address)
	case s.Op.Compares():
		f.line("bytes16 wanted = %s, seen = swap16(%s, wanted, %s);", joined(s.Expected, upper.Expected), p.address, joined(s.Value, upper.Value))
		if s.Op == lang.WeakCAS && slices.Contains(f.registers, lang.Swapped) {
			f.set(lang.Swapped, "seen == wanted")
		}
	default:
		value := joined(s.Value, upper.Value)
		if combines {
			value = "wanted " + op.String() + " " + value
		}
		f.line("bytes16 wanted, seen = 0;")
		f.line("do wanted = seen; while ((seen = swap16(%s, wanted, %s)) != wanted);", p.address, value)
	}
	for i, w := range s.Words() {
		if w.Reg != "" {
			f.set(w.Reg, fmt.Sprintf("seen >> %d", 64*i))
		}
	}
	f.depth--
	f.line("}")
}

// inBothSyntaxes gives an instruction's operands in AT&T's order and in Intel's, for -masm=intel.
func inBothSyntaxes(instruction string) string {
	at := strings.IndexByte(instruction, '%')
	if at < 0 {
		return instruction
	}
	first, second, _ := strings.Cut(instruction[at:], ", ")
	return instruction[:at] + "{" + first + ", " + second + "|" + second + ", " + first + "}"
}
