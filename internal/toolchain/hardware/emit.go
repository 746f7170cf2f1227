package hardware

import (
	_ "embed"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"text/template"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
	"github.com/fencepost-fuzz/fencepost/lang"
)

//go:embed harness.c.tmpl
var harness string

// A page fills in the harness. Every name in it comes from a parser that allows
// only letters, digits and brackets, and reaches C only in a string or a comment.
type page struct {
	Listing, Names, Threads []string
	Owners                  []int
	Cells                   []cell
}

type cell struct{ name, Address, Initial string }

func literal(v int64) string {
	if v == int64(int32(v)) {
		return strconv.FormatInt(v, 10)
	}
	return fmt.Sprintf("(int64_t)%#xu", uint64(v))
}

var commentSafe = strings.NewReplacer("*/", "* /", "/*", "/ *", "│", "|")

// emit writes the C file for p, whose computed addresses can reach the cells extra.
func emit(p *lang.Program, extra []string, label func(lang.Name) string) (string, error) {
	pg := &page{}
	for _, line := range layout.Threads(p) {
		pg.Listing = append(pg.Listing, commentSafe.Replace(line))
	}
	for _, n := range slices.Concat(p.Names(), p.Observed()) {
		if n.IsLocation() {
			pg.cell(n.ID)
		}
	}
	for _, loc := range extra {
		pg.cell(loc)
	}
	for _, b := range p.Init {
		pg.Cells[pg.cell(b.Loc)].Initial = literal(b.Value.Eval(nil))
	}
	for _, n := range p.Observed() {
		owner := n.Thread
		if n.IsLocation() {
			owner = -1 - pg.cell(n.ID)
		} else if owner >= len(p.Threads) {
			owner = 0 // nobody sets it
		}
		pg.Names = append(pg.Names, label(n))
		pg.Owners = append(pg.Owners, owner)
	}
	for t := range p.Threads {
		pg.Threads = append(pg.Threads, pg.thread(p, t))
	}
	var b strings.Builder
	err := template.Must(template.New("harness").Parse(harness)).Execute(&b, pg)
	return b.String(), err
}

func (pg *page) cell(loc string) int {
	i := slices.IndexFunc(pg.Cells, func(c cell) bool { return c.name == loc })
	if i < 0 {
		address := lang.Address(strings.TrimPrefix(loc, "@")) // "@" is the engine's base for a bare number
		i = len(pg.Cells)
		pg.Cells = append(pg.Cells, cell{loc, literal(address), "0"})
	}
	return i
}

type function struct {
	*page
	strings.Builder
}

func (f *function) line(indent, format string, args ...any) {
	fmt.Fprintf(f, indent+format+"\n", args...)
}

// thread gives the body of the C function for thread t.
func (pg *page) thread(p *lang.Program, t int) string {
	f := &function{page: pg}
	declared := map[string]bool{}
	declare := func(reg string) {
		if !declared[reg] {
			declared[reg] = true
			f.line("  ", "int64_t r_%s = 0;", reg)
		}
	}
	for _, n := range slices.Concat(p.Names(), p.Observed()) {
		if n.Thread == t {
			declare(n.ID)
		}
	}
	lang.Walk(p.Threads[t], func(s *lang.Stmt) {
		if s.Op == lang.WeakCAS {
			declare(lang.Swapped)
		}
	})
	f.block(p.Threads[t], "  ")
	for i, n := range p.Observed() {
		if n.Thread == t {
			f.line("  ", "out->value[%d] = r_%s;", i, n.ID)
		}
	}
	return f.String()
}

func (f *function) block(block []lang.Stmt, indent string) {
	for i := range block {
		switch s := &block[i]; s.Op {
		case lang.Skip:
		case lang.Assign:
			f.result(indent, s, expr(s.Value))
		case lang.If:
			f.line(indent, "if (%s) {", expr(s.Value))
			f.block(s.Body, indent+"  ")
			if len(s.Else) > 0 {
				f.line(indent, "} else {")
				f.block(s.Else, indent+"  ")
			}
			f.line(indent, "}")
		case lang.While:
			f.line(indent, "for (int rounds = 0; %s; rounds++) {", expr(s.Value))
			f.line(indent, "  if (rounds == PATIENCE) { out->abandoned = 1; return; }")
			f.block(s.Body, indent+"  ")
			f.line(indent, "}")
		case lang.Break, lang.Continue:
			f.line(indent, "%s;", s.Op)
		case lang.Block, lang.Unordered: // the order written is one that is allowed
			f.block(s.Body, indent)
		default:
			f.memory(s, indent)
		}
	}
}

func (f *function) result(indent string, s *lang.Stmt, value string) {
	if s.Reg != "" {
		value = "r_" + s.Reg + " = " + value
	} else if s.Op.Reads() || s.Op == lang.Assign {
		value = "(void)" + value
	}
	f.line(indent, "%s;", value)
}

var (
	orders = map[lang.Mode]string{
		lang.Rlx: "__ATOMIC_RELAXED", lang.Acq: "__ATOMIC_ACQUIRE", lang.Rel: "__ATOMIC_RELEASE", lang.AcqRel: "__ATOMIC_ACQ_REL", lang.SC: "__ATOMIC_SEQ_CST",
	}
	builtins = map[lang.Op]string{
		lang.Load: "load_n", lang.Store: "store_n", lang.Fence: "thread_fence", lang.Xchg: "exchange_n",
		lang.FetchAdd: "fetch_add", lang.FetchAnd: "fetch_and", lang.FetchOr: "fetch_or", lang.FetchXor: "fetch_xor",
	}
)

func (f *function) memory(s *lang.Stmt, indent string) {
	var args []string
	if s.Addr != nil {
		args = append(args, "pointee(m, "+expr(s.Addr)+", out)")
	} else if s.Op != lang.Fence {
		args = append(args, fmt.Sprintf("&m[%d].value /* %s */", f.cell(s.Loc), s.Loc))
	}
	if s.Op.Compares() {
		f.compareAndSwap(s, args[0], indent)
		return
	}
	if s.Value != nil {
		args = append(args, expr(s.Value))
	}
	list := strings.Join(args, ", ")
	switch {
	case s.Width != 0, s.Op.Chooses():
		f.fetchByLoop(s, args[0], args[1], indent)
	case s.Mode == lang.NA:
		f.result(indent, s, "*"+strings.Join(args, " = "))
	case s.Mode == lang.NT:
		f.result(indent, s, "asm_stream("+list+")")
	case s.Mode == lang.TSO:
		f.result(indent, s, "asm_"+s.Op.String()+"("+list+")")
	case s.Mode.Asm():
		f.result(indent, s, "asm_"+s.Mnemonic()+"()")
	default:
		f.result(indent, s, "__atomic_"+builtins[s.Op]+"("+strings.Join(append(args, orders[s.Mode]), ", ")+")")
	}
}

// fetchByLoop is for an update that C has no builtin for, on a cell of 64 bits.
func (f *function) fetchByLoop(s *lang.Stmt, place, operand, indent string) {
	next := expr(program.Fetched(s, lang.Reg("0old"), lang.Reg("0operand")))
	f.line(indent, "{")
	f.line(indent, "  int64_t *place = %s, r_0operand = %s, r_0old = 0, seen;", place, operand)
	f.line(indent, "  while ((seen = asm_cas(place, r_0old, %s)) != r_0old) r_0old = seen;", next)
	f.result(indent+"  ", s, "r_0old")
	f.line(indent, "}")
}

func (f *function) compareAndSwap(s *lang.Stmt, place, indent string) {
	f.line(indent, "{")
	f.line(indent, "  int64_t old = %s, swapped;", expr(s.Expected))
	if s.Mode == lang.TSO {
		f.line(indent, "  int64_t expected = old;")
		f.line(indent, "  swapped = (old = asm_cas(%s, old, %s)) == expected;", place, expr(s.Value))
	} else {
		// C wants a failure that releases nothing, and that is no stronger than success.
		success, failure := s.Mode, s.FailMode
		if failure == lang.NoMode {
			failure = success
		}
		if weaker, releases := map[lang.Mode]lang.Mode{lang.Rel: lang.Rlx, lang.AcqRel: lang.Acq}[failure]; releases {
			failure = weaker
		}
		if success == lang.Rel && failure == lang.Acq {
			success = lang.AcqRel
		} else if !failure.AtMost(success) {
			success = failure
		}
		f.line(indent, "  swapped = __atomic_compare_exchange_n(%s, &old, %s, %d, %s, %s);", place, expr(s.Value), s.Op-lang.CAS, orders[success], orders[failure])
	}
	if s.Op == lang.WeakCAS {
		f.line(indent, "  r_%s = swapped;", lang.Swapped)
	} else {
		f.line(indent, "  (void)swapped;")
	}
	f.result(indent+"  ", s, "old")
	f.line(indent, "}")
}

// expr spells e in C that is defined for every value, as .fp is.
func expr(e *lang.Expr) string {
	switch e.Op {
	case lang.Const, lang.AddrOf:
		return literal(e.Eval(nil))
	case lang.Var:
		return "r_" + e.Name.ID
	case lang.Not:
		return "!" + expr(e.X)
	case lang.Neg:
		return "WRAP(0, -, " + expr(e.X) + ")"
	}
	x, y := expr(e.X), expr(e.Y)
	switch e.Op {
	case lang.Add, lang.Sub, lang.Mul:
		return fmt.Sprintf("WRAP(%s, %s, %s)", x, e.Op, y)
	case lang.Div:
		return fmt.Sprintf("quotient(%s, %s)", x, y)
	case lang.Mod:
		return fmt.Sprintf("modulus(%s, %s)", x, y)
	case lang.Shl:
		return fmt.Sprintf("WRAP(%s, <<, %s & 63)", x, y)
	case lang.Shr:
		return fmt.Sprintf("((int64_t)%s >> (%s & 63))", x, y)
	}
	return fmt.Sprintf("(%s %s %s)", x, e.Op, y)
}
