package litmus

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/source"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A cWriter spells one thread in the part of C that herd7 reads.
type cWriter struct {
	strings.Builder
	thread    int
	params    []string
	unordered bool
}

func (t *Test) writeC() (text string, unordered bool) {
	names := t.names()
	t = t.renamed(safeNames(names, func(n lang.Name) bool { return !n.IsLocation() && slices.Contains(names, lang.Location(n.ID)) }))
	text = t.header("C") + "{" + t.declarations("int") + " }\n"
	for i, block := range t.Program.Threads {
		w := &cWriter{thread: i}
		for _, n := range t.names() {
			if n.Thread == i {
				w.line("  ", "int %s = 0;", n.ID)
			}
		}
		w.block(block, "  ")
		for j, name := range w.params {
			w.params[j] = "atomic_int* " + name
		}
		text += fmt.Sprintf("\nP%d (%s) {\n%s}\n", i, strings.Join(w.params, ", "), w.String())
		unordered = unordered || w.unordered
	}
	return text + t.trailer(), unordered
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
			w.nested(s.Op.String()+" ("+w.expr(s.Value)+") ", s.Body, indent)
			if len(s.Else) > 0 {
				w.nested("else ", s.Else, indent)
			}
		case lang.Block:
			w.block(s.Body, indent)
		case lang.Unordered:
			w.unordered = true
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
	if w.block(body, indent+"  "); w.Len() == before {
		w.line(indent, "  int _empty = 0;") // herd refuses an empty body
	}
	w.line(indent, "}")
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
	switch {
	case s.Addr != nil:
		args = append(args, w.expr(s.Addr))
	case s.Op != lang.Fence:
		args = append(args, w.pointer(s.Loc))
	}
	dest := "int _unused" + strconv.Itoa(w.Len()) + " = "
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
	if w.line(indent, "%s = %s, %s);", flag, call, keyOf(orders, failure)); s.Reg != "" {
		w.line(indent, "%s = *%s;", s.Reg, args[1])
	}
}

// expr does without the operators that herd7 lacks.
func (w *cWriter) expr(e *lang.Expr) string {
	truth := func(e *lang.Expr) *lang.Expr { return lang.Binary(lang.Ne, e, lang.Int(0)) }
	switch e.Op {
	case lang.Const:
		if e.Value < 0 {
			return fmt.Sprintf("(0 - %d)", uint64(-e.Value))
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
	case lang.Shl:
		if e.Y.Op == lang.Const {
			e = lang.Binary(lang.Mul, e.X, lang.Int(lang.Shl.Apply(1, e.Y.Value)))
		}
	}
	text := "(" + w.expr(e.X) + " " + e.Op.String() + " " + w.expr(e.Y) + ")"
	if len(text) > source.MaxSize {
		panic(source.Usagef("as a litmus test, the program is over the limit of 1 MiB"))
	}
	return text
}
