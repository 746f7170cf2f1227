package contexts

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// This file has where the C of a context meets the function's file: calls, declarations, and probes.

func cType(s emitted.Slot) string {
	switch {
	case s.Pointer:
		return "void *"
	case s.Float && s.Bits == 32:
		return "float "
	case s.Float:
		return "double "
	case s.Extension == "signext":
		return fmt.Sprintf("int%d_t ", max(s.Bits, 8))
	case s.Bits&(s.Bits-1) != 0:
		return "uint64_t "
	}
	return unsigned(s.Bytes()) + " "
}

// resultType names that of a function. Several words are a struct.
func resultType(name string, s *emitted.Signature) string {
	switch len(s.Results) {
	case 0:
		return "void "
	case 1:
		return cType(s.Results[0])
	}
	return "struct " + name + "_result "
}

// prototype gives a function's, after any struct that it needs.
func prototype(symbol string, s *emitted.Signature) (types, heading string) {
	name, parameters := cName(symbol), []string{}
	for i, slot := range s.Parameters {
		parameters = append(parameters, cType(slot)+program.Argument(i))
	}
	if len(parameters) == 0 {
		parameters = append(parameters, "void")
	}
	for i, slot := range s.Results {
		// Each has a register of its own, however small it is.
		types += fmt.Sprintf(" _Alignas(%d) %s%s;", map[bool]int{true: 4, false: 8}[slot.Vector], cType(slot), program.Result(i))
	}
	heading = resultType(name, s) + name + "(" + strings.Join(parameters, ", ") + ")"
	if len(s.Results) < 2 {
		return "", heading
	}
	return resultType(name, s) + "{" + types + " };\n", heading
}

// typed writes a number as a slot has it.
func (w *cWriter) typed(s emitted.Slot, n int64) string {
	value := math.Float64frombits(uint64(n))
	if s.Bits == 32 {
		value = float64(math.Float32frombits(uint32(n)))
	}
	switch text := w.number(n); {
	case s.Pointer && strings.HasPrefix(text, "(uintptr_t)") && !strings.Contains(text, "+"):
		return strings.TrimPrefix(text, "(uintptr_t)")
	case s.Pointer:
		return "(void *)(" + text + ")"
	case !s.Float:
		return text
	case math.IsNaN(value) || math.IsInf(value, 0):
		return fmt.Sprintf("((union { %s bits; %svalue; }){%s}).value", unsigned(s.Bytes()), cType(s), text)
	}
	return strconv.FormatFloat(value, 'x', -1, 64)
}

// bits gives those of a value that a slot has.
func bits(s emitted.Slot, value string) string {
	switch {
	case s.Padding != 0:
		kept := ^s.Padding
		s.Padding = 0
		return fmt.Sprintf("%s & %#x", bits(s, value), kept)
	case s.Pointer:
		return "(uintptr_t)" + value
	case s.Float:
		return fmt.Sprintf("((union { %svalue; %s bits; }){%s}).bits", cType(s), unsigned(s.Bytes()), value)
	case s.Extension == "signext":
		return "(" + unsigned(s.Bytes()) + ")" + value
	}
	return value
}

func (w *cWriter) call(a Action, result func(word int) string) string {
	f := a.Function.Source
	var arguments []string
	for i, n := range a.Arguments {
		arguments = append(arguments, w.typed(f.Parameters[i], n))
	}
	text := cName(f.Name) + "(" + strings.Join(arguments, ", ") + ")"
	switch len(f.Results) {
	case 0:
		return text + ";"
	case 1:
		return result(0) + " = " + bits(f.Results[0], text) + ";"
	}
	text = "{ " + resultType(cName(f.Name), f.Signature) + "all = " + text + ";"
	for i, slot := range f.Results {
		text += " " + result(i) + " = " + bits(slot, "all."+program.Result(i)) + ";"
	}
	return text + " }"
}

// definition gives that of an unknown function. The library's own allocate and free.
func (w *cWriter) definition(symbol string) string {
	b, s := w.Bodies[symbol], w.scenario.Source.Calls[symbol]
	prefix := w.prefixOf(symbol, 0)
	switch role := emitted.RoleOf(symbol); {
	case role == emitted.Allocates:
		return ""
	case symbol == program.Indirect:
		return "// A function that is called through a pointer is left out.\n"
	}
	var arguments, lines []string
	for i, slot := range s.Parameters {
		arguments = append(arguments, program.Argument(i))
		if b.Logs {
			lines = append(lines, w.register(prefix+program.Argument(i))+" = "+bits(slot, arguments[i])+";")
		}
	}
	lines = append(lines, w.actions(b.Actions, prefix, append(arguments, ""))...)
	if b.Logs || len(b.Results) > 1 {
		lines = append(lines, w.register(prefix+"calls")+"++;")
	}
	for n, results := range b.Results {
		var words []string
		for i, slot := range s.Results {
			words = append(words, w.typed(slot, append(slices.Clip(results), make([]int64, len(s.Results))...)[i]))
		}
		line := "return " + strings.Join(words, "") + ";"
		if len(words) > 1 {
			line = "return (" + resultType(cName(symbol), s) + "){" + strings.Join(words, ", ") + "};"
		}
		if n < len(b.Results)-1 {
			line = fmt.Sprintf("if (%scalls == %d) %s", prefix, n+1, line)
		}
		if words != nil {
			lines = append(lines, line)
		}
	}
	types, heading := prototype(symbol, s)
	if label := linked(symbol); label != "" {
		types += heading + label + ";\n"
	}
	return types + heading + " {" + block(lines) + "}\n"
}

func (w *cWriter) declarations() string {
	var b strings.Builder
	for _, f := range w.Functions() {
		types, heading := prototype(f.Source.Name, f.Source.Signature)
		b.WriteString(types + heading + linked(f.Source.Name) + ";\n")
	}
	declared := map[string]bool{}
	for _, o := range w.objects {
		for _, g := range w.globals[o.Name] {
			if g.Kind == emitted.Exported && !declared[g.Symbol] && (w.used[g.Symbol] || g.Data == nil && g.Size > 0) {
				declared[g.Symbol] = true
				b.WriteString(w.variable(g))
			}
		}
		switch {
		case w.globals[o.Name] != nil || !w.used[o.Name]:
		case w.isWhole(o.Name, 0, 4):
			fmt.Fprintf(&b, "uint32_t %s;\n", o.Name)
		default:
			fmt.Fprintf(&b, "_Alignas(64) char %s[%d];\n", o.Name, w.sizes[o.Name])
		}
	}
	if w.registers != nil {
		b.WriteString("uint64_t " + strings.Join(w.registers, ", ") + ";\n")
	}
	return b.String() + "\n"
}

// variable declares one of the file's. It defines one that the file only declares.
func (w *cWriter) variable(g *emitted.Global) string {
	storage := "extern "
	if g.Data == nil {
		storage = "_Alignas(16) "
	}
	if w.isWhole(g.Object, g.Offset, g.Size) {
		return storage + unsigned(g.Size) + " " + cName(g.Symbol) + linked(g.Symbol) + ";\n"
	}
	return fmt.Sprintf("%schar %s[%d]%s;\n", storage, cName(g.Symbol), max(g.Size, w.sizes[g.Object]-g.Offset), linked(g.Symbol))
}

// probes lists what a harness needs, as macros. It is "" if none could run the context twice.
func (w *cWriter) probes(names []lang.Name, label func(lang.Name) string) string {
	hasState := func(g *emitted.Global) bool { return g.Kind == emitted.Static || g.Kind == emitted.ThreadLocal }
	if w.Bodies[program.Indirect] != nil || slices.ContainsFunc(slices.Concat(slices.Collect(maps.Values(w.globals))...), hasState) {
		return ""
	}
	var threads, shown, memory strings.Builder
	for t := range w.Threads {
		fmt.Fprintf(&threads, " X(P%d)", t)
	}
	for _, n := range names {
		var value string
		if base, index := lang.SplitCell(n.ID); n.IsLocation() {
			offset, t := w.object(base).Cell(index)
			value = fmt.Sprintf("(int%d_t)%s", t.Bits(), lvalue(w.pointer(program.Place{Object: base, Offset: offset, Size: int64(t.Bits() / 8)}, "")))
		} else {
			value = w.register(n.ID)
		}
		fmt.Fprintf(&shown, " X(%q, %s)", label(n), value)
	}
	for _, o := range w.objects {
		for _, g := range w.globals[o.Name] {
			if g.Kind == emitted.Exported && g.Size > 0 {
				w.used[g.Symbol] = true
				fmt.Fprintf(&memory, " X(%s, %d)", cName(g.Symbol), g.Address())
			}
		}
		if w.globals[o.Name] == nil && w.used[o.Name] {
			fmt.Fprintf(&memory, " X(%s, %d)", o.Name, lang.Address(o.Name))
		}
	}
	for _, reg := range w.registers {
		fmt.Fprintf(&memory, " X(%s, 0)", reg)
	}
	return "#define THREADS(X)" + threads.String() + "\n#define NAMES(X)" + shown.String() + "\n#define MEMORY(X)" + memory.String() + "\n"
}
