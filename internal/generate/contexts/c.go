package contexts

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A cWriter writes a context as C that links with the function. Its names are those of the program.
type cWriter struct {
	*Context
	*layout
	// registers has the variables that it has used, and used the objects.
	registers []string
	used      map[string]bool
}

// InC gives the context as a file of C. probes is more C, by which a harness resets it and reads some names.
func (c *Context) InC(names []lang.Name, label func(lang.Name) string) (text, probes string) {
	w := &cWriter{Context: c, layout: c.layOut(), used: map[string]bool{}}
	var code strings.Builder
	for _, name := range slices.Sorted(maps.Keys(c.Bodies)) {
		code.WriteString(w.definition(name))
	}
	code.WriteString("void setup(void) {" + block(w.initialisers()) + "}\n")
	for t, thread := range c.Threads {
		fmt.Fprintf(&code, "void P%d(void) {%s}\n", t, block(w.actions(thread, prefixOfThread(t), nil)))
	}
	probes = w.probes(names, label)
	text = "// setup runs first. Then each of P0, P1 and so on runs once, on a thread of its own.\n#include <stdint.h>\n\n"
	return text + w.declarations() + code.String(), probes
}

func block(lines []string) string {
	if len(lines) == 0 {
		return ""
	}
	return "\n  " + strings.Join(lines, "\n  ") + "\n"
}

func unsigned(bytes int64) string {
	if bytes > 8 {
		return "unsigned __int128"
	}
	return fmt.Sprintf("uint%d_t", 8*bytes)
}

// cName spells a symbol that C may not be able to. linked then gives what says its real name.
func cName(symbol string) string {
	if name := emitted.ObjectName(symbol); !slices.Contains(strings.Fields("setup main free int long char float double do for case default auto void"), name) {
		return name
	}
	return symbol + "_"
}

func linked(symbol string) string {
	if cName(symbol) == symbol {
		return ""
	}
	return " __asm__(" + strconv.QuoteToASCII(symbol) + ")"
}

// variableAt gives the one of the file's that has a byte of an object, or nil.
func (w *cWriter) variableAt(object string, offset int64) *emitted.Global {
	for _, g := range w.globals[object] {
		if g.Kind == emitted.Exported && offset >= g.Offset && (offset < g.Offset+g.Size || g.Size == 0 && len(w.globals[object]) <= 2) {
			return g
		}
	}
	return nil
}

// start gives the address of the variable that has a byte, and how far into it that is.
func (w *cWriter) start(object string, offset int64) (name string, into int64) {
	if g := w.variableAt(object, offset); g != nil {
		w.used[g.Symbol] = true
		return cName(g.Symbol), offset - g.Offset
	}
	w.used[object] = true
	return object, offset
}

// isWhole reports whether a variable is declared as one number of some size.
func (w *cWriter) isWhole(object string, offset, size int64) bool {
	g := w.variableAt(object, offset)
	if g == nil {
		return strings.HasPrefix(object, spare) && w.globals[object] == nil
	}
	return g.Offset == offset && g.Size == size && size&(size-1) == 0 && (size <= 8 || slices.Contains(w.places(), program.Place{Object: object, Offset: offset, Size: 16}))
}

func (w *cWriter) pointer(at program.Place, base string) string {
	offset := at.Offset
	if at.Object != "" {
		base, offset = w.start(at.Object, at.Offset)
		base = "&" + base
	}
	switch {
	case at.Object != "" && w.isWhole(at.Object, at.Offset, at.Size):
		return base
	case offset == 0:
		return fmt.Sprintf("(%s *)%s", unsigned(at.Size), base)
	}
	return fmt.Sprintf("(%s *)((char *)%s + %d)", unsigned(at.Size), base, offset)
}

func lvalue(pointer string) string {
	if name, isAddress := strings.CutPrefix(pointer, "&"); isAddress {
		return name
	}
	return "*" + pointer
}

func (w *cWriter) number(n int64) string {
	name := w.names[symbolic.ObjectAt(n)]
	switch {
	case name != "" && (w.globals[name] == nil || w.variableAt(name, n-lang.Address(name)) != nil):
		base, offset := w.start(name, n-lang.Address(name))
		return strings.TrimSuffix(fmt.Sprintf("(uintptr_t)&%s + %d", base, offset), " + 0")
	case n > -1000 && n < 1000:
		return fmt.Sprint(n)
	}
	return fmt.Sprintf("%#x", uint64(n))
}

func (w *cWriter) value(v Value, size int64) string {
	if size > 8 && v[1] != 0 {
		return fmt.Sprintf("(unsigned __int128)%s << 64 | (uint64_t)%s", w.number(v[1]), w.number(v[0]))
	}
	return w.number(v[0])
}

func (w *cWriter) initialisers() (lines []string) {
	memory := w.initial(w.layout, func(f *Function) *emitted.Open { return f.Source })
	places := w.places()
	filled, _ := w.filled(memory) // which has the copies of objects too
	for _, cell := range filled {
		places = append(places, cell.Place)
	}
	for _, at := range places {
		for _, cell := range w.cellsIn(at) {
			g, v := w.variableAt(at.Object, cell.Offset), valueAt(memory, cell.Place)
			if g == nil && (w.globals[at.Object] != nil || v[0] == 0) || g != nil && v[0] == 0 && strings.Trim(string(g.Data), "\x00") == "" {
				continue
			}
			if line := lvalue(w.pointer(cell.Place, "")) + " = " + w.value(v, cell.Size) + ";"; !slices.Contains(lines, line) {
				lines = append(lines, line)
			}
		}
	}
	return lines
}

var cOrders = map[lang.Mode]string{lang.Rlx: "RELAXED", lang.Acq: "ACQUIRE", lang.Rel: "RELEASE", lang.AcqRel: "ACQ_REL", lang.SC: "SEQ_CST"}

func (w *cWriter) register(name string) string {
	if !slices.Contains(w.registers, name) {
		w.registers = append(w.registers, name)
	}
	return name
}

func (w *cWriter) actions(list []Action, prefix string, arguments []string) (lines []string) {
	for i, a := range list {
		if a.Function != nil {
			lines = append(lines, w.call(a, func(word int) string { return w.register(register(prefix, i, word)) }))
			continue
		}
		base := register(prefix, i-1, 0)
		if arguments != nil {
			base = arguments[a.Argument]
		}
		lines = append(lines, w.access(a, base, func(word int) string { return w.register(register(prefix, i, word)) }))
		if a.Guard != 0 {
			test := fmt.Sprintf("%s %s %s", register(prefix, i, 0), program.Opposite(a.Guard), w.number(a.Value[0]))
			if a.Size > 8 && a.Guard == lang.Eq {
				test += fmt.Sprintf(" || %s != %s", register(prefix, i, 1), w.number(a.Value[1]))
			}
			lines = append(lines, "if ("+test+") return;")
		}
	}
	return lines
}

func (w *cWriter) access(a Action, base string, result func(word int) string) string {
	order := "__ATOMIC_" + cOrders[a.Mode]
	if a.Op == lang.Fence {
		return "__atomic_thread_fence(" + order + ");"
	}
	var text string
	at := w.pointer(a.Place, base)
	switch {
	case a.Op == lang.Store && a.Mode == lang.NA:
		return lvalue(at) + " = " + w.value(a.Value, a.Size) + ";"
	case a.Op == lang.Store:
		return fmt.Sprintf("__atomic_store_n(%s, %s, %s);", at, w.value(a.Value, a.Size), order)
	case a.Mode == lang.NA:
		text = lvalue(at)
	case a.Op == lang.Load:
		text = fmt.Sprintf("__atomic_load_n(%s, %s)", at, order)
	default:
		text = fmt.Sprintf("__atomic_exchange_n(%s, %s, %s)", at, w.value(a.Value, a.Size), order)
	}
	if a.Size > 8 {
		return fmt.Sprintf("{ unsigned __int128 both = %s; %s = both; %s = both >> 64; }", text, result(0), result(1))
	}
	return result(0) + " = " + text + ";"
}
