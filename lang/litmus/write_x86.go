package litmus

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/source"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

var (
	// cmpxchg needs rax, and expressions need the others.
	scratchRegisters = []string{"%r15", "%r14", "%r13"}
	programRegisters = strings.Fields("rbx rcx rdx rsi rdi r8 r9 r10 r11 r12")
)

// An x86Writer spells one thread in the instructions that herd7 has.
type x86Writer struct {
	code   []string
	labels *int
	// test and end are where continue and break go, in the nearest loop.
	test, end string
}

func lacks(what string) { panic(source.Usagef("herd7's x86 has no %s", what)) }

func (t *Test) writeX86() (text string, err error) {
	defer source.Catch(&err)
	names := t.names()
	used := map[int]int{}
	assigned := map[lang.Name]string{}
	var legend, declared []string
	for _, n := range names {
		if n.IsLocation() {
			continue
		}
		if used[n.Thread] == len(programRegisters) {
			lacks("room for so many registers")
		}
		assigned[n] = programRegisters[used[n.Thread]]
		used[n.Thread]++
		legend = append(legend, fmt.Sprintf("%d:%s is %s", n.Thread, assigned[n], n.ID))
		declared = append(declared, fmt.Sprintf(" int64_t %d:%s;", n.Thread, assigned[n]))
	}
	location := safeNames(names, func(n lang.Name) bool {
		_, _, isRegister := asm.X86_64.Register(n.ID)
		return isRegister || slices.Contains(asm.X86Mnemonics, strings.ToLower(n.ID))
	})
	t = t.renamed(func(n lang.Name) string {
		if n.IsLocation() {
			return location(n)
		}
		return assigned[n]
	})
	text = t.header("X86_64")
	if len(legend) > 0 {
		text += "(* " + strings.Join(legend, ", ") + " *)\n"
	}
	columns, labels := make([][]string, len(t.Program.Threads)), 0
	for i, block := range t.Program.Threads {
		w := x86Writer{code: []string{"P" + strconv.Itoa(i)}, labels: &labels}
		w.block(block)
		columns[i] = w.code
	}
	return text + "{" + t.declarations(func(string) string { return "int64_t" }) + strings.Join(declared, "") + " }\n\n" + table(columns) + t.trailer(), nil
}

func table(columns [][]string) string {
	rows, widths := 2, make([]int, len(columns))
	for i, column := range columns {
		for _, cell := range column {
			widths[i] = max(widths[i], len(cell))
		}
		rows = max(rows, len(column))
	}
	var b strings.Builder
	for row := range rows {
		cells := make([]string, len(columns))
		for i, column := range columns {
			if row < len(column) {
				cells[i] = column[row]
			}
			cells[i] = fmt.Sprintf("%-*s", widths[i], cells[i])
		}
		b.WriteString(" " + strings.Join(cells, " | ") + " ;\n")
	}
	return b.String()
}

func (w *x86Writer) emit(mnemonic string, operands ...string) {
	w.code = append(w.code, strings.TrimSpace(mnemonic+" "+strings.Join(operands, ",")))
}

func (w *x86Writer) label(prefix string) string {
	*w.labels++
	return prefix + strconv.Itoa(*w.labels)
}

func (w *x86Writer) block(block []lang.Stmt) {
	for i := range block {
		switch s := &block[i]; s.Op {
		case lang.Skip:
		case lang.Block:
			w.block(s.Body)
		case lang.Unordered:
			lacks("unordered statements")
		case lang.Assign:
			w.result(w.operand(s.Value, 0), s.Reg)
		case lang.If:
			otherwise, end := w.label("LC"), w.label("LC")
			w.unless(s.Value, otherwise, 0)
			w.block(s.Body)
			if len(s.Else) > 0 {
				w.emit("jmp", end)
			}
			w.emit(otherwise + ":")
			w.block(s.Else)
			if len(s.Else) > 0 {
				w.emit(end + ":")
			}
		case lang.While:
			w.loop(s)
		case lang.Break:
			w.emit("jmp", w.end)
		case lang.Continue:
			w.test = cmp.Or(w.test, w.label("LC"))
			w.emit("jmp", w.test)
		case lang.Fence:
			w.emit(map[bool]string{true: "sfence", false: "mfence"}[s.Mode == lang.SF])
		default:
			w.access(s)
		}
	}
}

func (w *x86Writer) result(from, reg string) {
	if reg != "" {
		w.emit("movq", from, "%"+reg)
	}
}

var x86Operators = map[lang.Operator]string{lang.Add: "addq", lang.BitAnd: "and", lang.BitOr: "orq", lang.BitXor: "xorq"}

// loop tests at the foot, so that a loop that only waits still looks like one.
func (w *x86Writer) loop(s *lang.Stmt) {
	outerTest, outerEnd := w.test, w.end
	again := w.label("LC")
	w.test, w.end = "", w.label("LC")
	w.unless(s.Value, w.end, 0)
	w.emit(again + ":")
	w.block(s.Body)
	if w.test != "" {
		w.emit(w.test + ":")
	}
	w.unless(not(s.Value), again, 0)
	w.emit(w.end + ":")
	w.test, w.end = outerTest, outerEnd
}

func (w *x86Writer) access(s *lang.Stmt) {
	if s.Addr != nil || strings.Contains(s.Loc, "[") {
		lacks("arrays that we can write")
	}
	if s.Op.Chooses() {
		lacks("instruction for " + s.Op.String())
	}
	if s.Width != 0 {
		lacks("narrow updates that we can write")
	}
	place := "(" + s.Loc + ")"
	switch {
	case s.Op == lang.Load && s.Reg == "":
		w.emit("movq", place, "%rax")
	case s.Op == lang.Load:
		w.emit("movq", place, "%"+s.Reg)
	case s.Mode == lang.NT:
		w.emit("movntiq", w.register(s.Value, 0), place)
	case s.Op == lang.Store:
		w.emit("movq", w.operand(s.Value, 0), place)
	case s.Op == lang.Xchg:
		w.emit("xchgq", place, w.register(s.Value, 0))
		w.result(scratchRegisters[0], s.Reg)
	case s.Op == lang.CAS:
		w.emit("movq", w.operand(s.Expected, 0), "%rax")
		w.emit("lock cmpxchgq", place, w.register(s.Value, 0))
		w.result("%rax", s.Reg)
	case s.Op == lang.WeakCAS:
		lacks("weak compare-and-swap")
	default:
		op, _ := s.Op.Combines()
		value := w.operand(s.Value, 1)
		if s.Reg == "" {
			w.emit("lock "+x86Operators[op], value, place)
			return
		}
		again := w.label(asm.FetchLabel)
		w.emit(again + ":")
		w.emit("movq", "%rax", scratchRegisters[0])
		w.emit(x86Operators[op], value, scratchRegisters[0])
		w.emit("lock cmpxchgq", place, scratchRegisters[0])
		w.emit("jne", again)
		w.result("%rax", s.Reg)
	}
}

// operand computes e, in the scratch registers from depth up if it needs any.
func (w *x86Writer) operand(e *lang.Expr, depth int) string {
	switch e.Op {
	case lang.Const:
		if e.Value<<1>>1 != e.Value {
			lacks("constant of 64 bits")
		}
		return "$" + e.String()
	case lang.Var:
		return "%" + e.Name.ID
	}
	return w.register(e, depth)
}

// register computes e in scratch register number depth.
func (w *x86Writer) register(e *lang.Expr, depth int) string {
	if depth == len(scratchRegisters) {
		lacks("room for so deep an expression")
	}
	reg := scratchRegisters[depth]
	switch mnemonic := x86Operators[e.Op]; {
	case e.Op == lang.Const, e.Op == lang.Var:
		w.emit("movq", w.operand(e, depth), reg)
	case mnemonic != "":
		w.register(e.X, depth)
		w.emit(mnemonic, w.operand(e.Y, depth+1), reg)
	case e.Op == lang.Neg:
		w.register(e.X, depth)
		w.emit("xorq", "$-1", reg)
		w.emit("addq", "$1", reg)
	case e.Op == lang.Sub:
		w.register(lang.Binary(lang.Add, &lang.Expr{Op: lang.Neg, X: e.Y}, e.X), depth)
	case e.Op == lang.Not, e.Op == lang.And, e.Op == lang.Or, program.Opposite(e.Op) != 0:
		otherwise, end := w.label("LC"), w.label("LC")
		w.unless(e, otherwise, depth)
		w.emit("movq", "$1", reg)
		w.emit("jmp", end)
		w.emit(otherwise + ":")
		w.emit("movq", "$0", reg)
		w.emit(end + ":")
	default:
		lacks("operator " + e.Op.String())
	}
	return reg
}

var x86Jumps = map[lang.Operator]string{lang.Eq: "je", lang.Ne: "jne", lang.Ge: "jge", lang.Le: "jle", lang.Gt: "jgt"}

// unless jumps to label if cond is false.
func (w *x86Writer) unless(cond *lang.Expr, label string, depth int) {
	switch {
	case cond.Op == lang.And:
		w.unless(cond.X, label, depth)
		w.unless(cond.Y, label, depth)
	case cond.Op == lang.Or:
		holds := w.label("LC")
		w.unless(not(cond.X), holds, depth)
		w.unless(cond.Y, label, depth)
		w.emit(holds + ":")
	case cond.Op == lang.Not && program.Opposite(cond.X.Op) != 0:
		w.unless(lang.Binary(program.Opposite(cond.X.Op), cond.X.X, cond.X.Y), label, depth)
	case cond.Op == lang.Not:
		w.unless(lang.Binary(lang.Eq, cond.X, lang.Int(0)), label, depth)
	case program.Opposite(cond.Op) == 0:
		w.unless(lang.Binary(lang.Ne, cond, lang.Int(0)), label, depth)
	case cond.Op == lang.Ge: // herd7 takes jlt on equal values too
		w.unless(lang.Binary(lang.Le, cond.Y, cond.X), label, depth)
	default:
		left := w.register(cond.X, depth)
		w.emit("cmpq", w.operand(cond.Y, depth+1), left)
		w.emit(x86Jumps[program.Opposite(cond.Op)], label)
	}
}
