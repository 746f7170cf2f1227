package litmus

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/source"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A cWriter spells one thread in the part of C that herd7 reads.
type cWriter struct {
	strings.Builder
	*cStyle
	thread int
	params []string
	// plain holds the locations that the thread accesses with "*".
	plain map[string]bool
}

// A cStyle is what the threads of one test share.
type cStyle struct {
	// integer is the type of registers, and of the locations that narrow has not.
	integer string
	narrow  map[string]lang.Width
	// caveat says what herd7 would not read, or would read otherwise.
	caveat string
}

func styleOf(p *lang.Program) *cStyle {
	style := &cStyle{integer: "int64_t", narrow: map[string]lang.Width{}}
	if bound, _ := program.Magnitude(p); bound <= math.MaxInt32 {
		style.integer = "int"
	} else {
		style.caveat = "a value may need more than the 32 bits in which herd7 computes C"
	}
	p.Walk(func(_ int, s *lang.Stmt) {
		if s.Width == 0 {
			return
		}
		base, _ := lang.SplitCell(s.Loc)
		if s.Addr != nil || cmp.Or(style.narrow[base], s.Width) != s.Width {
			panic(source.Usagef("in a litmus test a location has one type, so it cannot say %s here", s.Mnemonic()))
		}
		style.narrow[base] = s.Width
		style.caveat = "every write to " + base + " now wraps, and not only " + s.Mnemonic()
	})
	return style
}

func (style *cStyle) typeOf(loc string) string {
	w, narrow := style.narrow[loc]
	switch {
	case !narrow:
		return style.integer
	case w.Signed():
		return fmt.Sprintf("int%d_t", w.Bits())
	}
	return fmt.Sprintf("uint%d_t", w.Bits())
}

func (t *Test) writeC() (text, caveat string) {
	names := t.names()
	has := setOf(names)
	t = t.renamed(safeNames(names, func(n lang.Name) bool { return !n.IsLocation() && has[lang.Location(n.ID)] }))
	style, registers := styleOf(t.Program), map[int][]string{}
	for _, n := range t.names() {
		registers[n.Thread] = append(registers[n.Thread], n.ID)
	}
	var b strings.Builder
	b.WriteString(t.header("C") + "{" + t.declarations(style.typeOf) + " }\n")
	for i, block := range t.Program.Threads {
		w := &cWriter{cStyle: style, thread: i, plain: map[string]bool{}}
		for _, reg := range registers[i] {
			w.line("  ", "%s %s = 0;", style.integer, reg)
		}
		w.block(block, "  ")
		w.fillSince(0, "  ")
		fmt.Fprintf(&b, "\nP%d (%s) {\n%s}\n", i, w.parameters(), w.String())
	}
	return b.String() + t.trailer(), style.caveat
}

func (w *cWriter) parameters() string {
	list := make([]string, len(w.params))
	for i, name := range w.params {
		kind := w.typeOf(name)
		if kind == "int" && !w.plain[name] {
			kind = "atomic_int"
		}
		list[i] = kind + "* " + name
	}
	return strings.Join(list, ", ")
}

func (w *cWriter) line(indent, format string, args ...any) {
	fmt.Fprintf(w, indent+format+"\n", args...)
}

func (w *cWriter) pointer(loc string) string {
	base, index := lang.SplitCell(loc)
	if !slices.Contains(w.params, base) {
		w.params = append(w.params, base)
	}
	if index != 0 {
		return fmt.Sprintf("(%s + %d)", base, index)
	}
	return base
}

func (w *cWriter) block(block []lang.Stmt, indent string) {
	for i := range block {
		switch s := &block[i]; s.Op {
		case lang.Skip:
		case lang.Assign:
			if s.Reg != "" {
				w.line(indent, "%s = %s;", s.Reg, w.expr(s.Value))
			}
		case lang.If, lang.While:
			if s.Inner && s.Op == lang.If {
				w.caveat = cmp.Or(w.caveat, `"when" is written as "if", which adds ctrl edges`)
			}
			w.nested(s.Op.String()+" ("+w.expr(s.Value)+") ", s.Body, indent)
			if len(s.Else) > 0 {
				w.nested("else ", s.Else, indent)
			}
		case lang.Break, lang.Continue:
			w.caveat = cmp.Or(w.caveat, "herd7 does not read "+s.Op.String())
			w.line(indent, "%s;", s.Op)
		case lang.Block:
			w.block(s.Body, indent)
		case lang.Unordered:
			w.caveat = "herd7 does not read unordered blocks"
			w.line(indent, "unordered {")
			for j := range s.Body {
				w.nested("", s.Body[j:j+1], indent+"  ")
			}
			w.line(indent, "}")
		default:
			w.memory(s, indent)
		}
	}
}

func (w *cWriter) nested(head string, body []lang.Stmt, indent string) {
	w.line(indent, "%s{", head)
	before := w.Len()
	w.block(body, indent+"  ")
	w.fillSince(before, indent+"  ")
	w.line(indent, "}")
}

// fillSince writes a statement if there is none after start, since herd7 refuses empty braces.
func (w *cWriter) fillSince(start int, indent string) {
	if w.Len() == start {
		w.line(indent, "int _empty = 0;")
	}
}

// keyOf returns the least key that has the value.
func keyOf[V comparable](table map[string]V, value V) (key string) {
	for k, v := range table {
		if v == value && (key == "" || k < key) {
			key = k
		}
	}
	return key
}

func (w *cWriter) memory(s *lang.Stmt, indent string) {
	var args []string
	if s.Mode == lang.NA {
		base, _ := lang.SplitCell(s.Loc)
		w.plain[base] = true
		s.Addr.Leaves(func(e *lang.Expr) { w.plain[e.Name.ID] = true })
	}
	switch {
	case s.Addr != nil:
		args = append(args, w.expr(s.Addr))
	case s.Op != lang.Fence:
		args = append(args, w.pointer(s.Loc))
	}
	dest := w.integer + " _unused" + strconv.Itoa(w.Len()) + " = "
	if !s.Op.Reads() {
		dest = ""
	} else if s.Reg != "" {
		dest = s.Reg + " = "
	}
	if s.Op.Compares() {
		args = append(args, w.pointer(fmt.Sprintf("%s%d_%d", expectedPrefix, w.thread, len(w.params))))
		w.line(indent, "*%s = %s;", args[1], w.expr(s.Expected))
	}
	if s.Op.Writes() {
		args = append(args, w.expr(s.Value))
	}
	if s.Op.Chooses() {
		w.caveat = cmp.Or(w.caveat, "herd7 does not read "+keyOf(functions, s.Op))
	}
	name := keyOf(functions, s.Op) + "_explicit"
	switch {
	case s.Mode == lang.NA && s.Op == lang.Load:
		w.line(indent, "%s*%s;", dest, args[0])
		return
	case s.Mode == lang.NA:
		w.line(indent, "*%s = %s;", args[0], args[1])
		return
	case keyOf(fixedModes, s.Mode) != "":
		w.line(indent, "%s(%s);", keyOf(fixedModes, s.Mode), strings.Join(args, ", "))
		return
	case s.Op == lang.Fence:
		name = "atomic_thread_fence"
	case s.Op == lang.Store:
		name = "atomic_store_explicit"
	}
	call := name + "(" + strings.Join(append(args, keyOf(orders, s.Mode)), ", ")
	if !s.Op.Compares() {
		w.line(indent, "%s%s);", dest, call)
		return
	}
	failure, flag := s.Mode, "int _succeeded"+strconv.Itoa(w.Len())
	if s.FailMode != lang.NoMode {
		failure = s.FailMode
	}
	if s.Op == lang.WeakCAS {
		flag = lang.Swapped
	}
	w.line(indent, "%s = %s, %s);", flag, call, keyOf(orders, failure))
	if s.Reg != "" {
		w.line(indent, "%s = *%s;", s.Reg, args[1])
	}
}

// expr does without the operators that herd7 lacks.
func (w *cWriter) expr(e *lang.Expr) string {
	truth := func(e *lang.Expr) *lang.Expr { return lang.Binary(lang.Ne, e, lang.Int(0)) }
	switch e.Op {
	case lang.Const:
		if e.Value == math.MinInt64 { // whose magnitude would be unsigned
			return fmt.Sprintf("(0 - %d - 1)", math.MaxInt64)
		}
		if e.Value < 0 {
			return fmt.Sprintf("(0 - %d)", -e.Value)
		}
		return e.String()
	case lang.Var:
		return e.Name.ID
	case lang.AddrOf:
		return w.pointer(e.Name.ID)
	case lang.Neg:
		e = lang.Binary(lang.Sub, lang.Int(0), e.X)
	case lang.Not:
		e = lang.Binary(lang.Eq, e.X, lang.Int(0))
	case lang.And:
		e = lang.Binary(lang.BitAnd, truth(e.X), truth(e.Y))
	case lang.Or:
		e = lang.Binary(lang.BitOr, truth(e.X), truth(e.Y))
	case lang.Mod:
		e = lang.Binary(lang.Sub, e.X, lang.Binary(lang.Mul, lang.Binary(lang.Div, e.X, e.Y), e.Y))
	case lang.Div:
		if e.Y.Op != lang.Const || e.Y.Value == 0 || e.Y.Value == -1 {
			return w.quotient(w.expr(e.X), w.expr(e.Y))
		}
	case lang.Shl, lang.Shr:
		if e.Op == lang.Shl && e.Y.Op == lang.Const {
			e = lang.Binary(lang.Mul, e.X, lang.Int(lang.Shl.Apply(1, e.Y.Value)))
		} else if e.Y.Op != lang.Const || uint64(e.Y.Value) > 31 {
			return fmt.Sprintf("((int64_t)%s %s (%s & 63))", w.expr(e.X), e.Op, w.expr(e.Y))
		}
	}
	if isConstant(e) && e.X.Op != lang.AddrOf && e.Y.Op != lang.AddrOf { // C would compute it in int
		return w.expr(lang.Int(e.Eval(nil)))
	}
	text := "(" + w.expr(e.X) + " " + e.Op.String() + " " + w.expr(e.Y) + ")"
	return limited(text)
}

// quotient divides as a .fp file does, without dividing by 0 or by -1.
func (w *cWriter) quotient(x, y string) string {
	return limited(fmt.Sprintf("((%[1]s / (%[2]s + (%[2]s == 0) + 2 * (%[2]s == 0 - 1))) * ((%[2]s != 0) - 2 * (%[2]s == 0 - 1)))", x, y))
}

func limited(text string) string {
	if len(text) > source.MaxSize {
		panic(source.Usagef("as a litmus test, the program is over the limit of 1 MiB"))
	}
	return text
}
