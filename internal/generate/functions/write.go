package functions

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A File is some functions in one language.
type File struct {
	Text string
	// Names has those of each function: its own, and then those that get and set its statics.
	Names [][]string
}

// Write gives each of several functions names of its own. One that is alone is called f.
func (d Dialect) Write(list ...*Function) File {
	var file File
	w := &writer{Dialect: d}
	for i, f := range list {
		w.typer, w.prefix = newTyper(f), ""
		if len(list) > 1 {
			w.prefix = "n" + strconv.Itoa(i) + "_"
		}
		w.helpers = nil
		walk(f.Body, func(s *Stmt) {
			if s.Op == Helper {
				w.helpers = append(w.helpers, s)
			}
		})
		[]func(){cWriter{w}.function, rustWriter{w}.function, (&irWriter{writer: w}).function}[d.Language]()
		names := []string{w.prefix + "f"}
		for n, v := range f.Variables {
			if v.Home == Static {
				names = append(names, w.accessor("get", n), w.accessor("set", n))
			}
		}
		file.Names = append(file.Names, names)
	}
	file.Text = strings.Join(w.declared, "") + w.String()
	return file
}

// A writer has what the languages share.
type writer struct {
	Dialect
	strings.Builder
	typer
	prefix  string
	helpers []*Stmt
	// declared has the lines that start the file.
	declared []string
	// depth is that of the block being written, and count is the Count of the loop around it.
	depth, count int
}

func (w *writer) line(format string, args ...any) {
	w.WriteString(strings.Repeat("  ", w.depth))
	fmt.Fprintf(&w.Builder, format+"\n", args...)
}

func (w *writer) declare(line string) {
	if !slices.Contains(w.declared, line+"\n") {
		w.declared = append(w.declared, line+"\n")
	}
}

// nested writes something one level further in.
func (w *writer) nested(write func()) {
	w.depth++
	write()
	w.depth--
}

// name is that of a variable, without its struct.
func (w *writer) name(variable int) string {
	name := string("xyzuvw"[variable%6]) + strings.Repeat("2", variable/6)
	if home := w.Variables[variable].Home; home <= Global || home == Static {
		return w.prefix + name
	}
	return name
}

func (w *writer) accessor(verb string, variable int) string {
	return w.prefix + verb + "_" + strings.TrimPrefix(w.name(variable), w.prefix)
}

func (w *writer) helper(s *Stmt) string {
	return w.prefix + "helper" + strings.Repeat("_", slices.Index(w.helpers, s))
}

func parameterName(n int) string { return "a" + strconv.Itoa(n+1) }

func (w *writer) hasHome(home Home) bool {
	return slices.ContainsFunc(w.Variables, func(v Variable) bool { return v.Home == home })
}

// accessors gives the bodies of the functions that get and set a static. A context can reach it only through those.
func (w *writer) accessors(variable int) (get, set *Function) {
	v := w.Variables[variable]
	load, store := Stmt{Op: Load, Variable: variable, Reg: 1}, Stmt{Op: Store, Variable: variable, Value: &Expr{Op: Param}}
	for _, s := range []*Stmt{&load, &store} {
		s.Order = orders[len(orders)-1]
		s.tidyOrders(v.Kind)
	}
	get = &Function{Variables: w.Variables, Body: []Stmt{load, {Op: Add, Value: &Expr{Op: Reg, N: 1}}}}
	return get, &Function{Parameters: []Type{{Bits: min(v.Bits, 64), Signed: v.Signed}}, Variables: w.Variables, Body: []Stmt{store}}
}

// A role says why a routine is written.
type role uint8

const (
	tested role = iota
	helping
	accessing
)

// routines has each of a function's written, a callee before its caller.
func (w *writer) routines(write func(name string, r role, body []Stmt)) {
	own := w.typer
	for i, v := range own.Variables {
		if v.Home != Static {
			continue
		}
		get, set := w.accessors(i)
		w.typer = newTyper(get)
		write(w.accessor("get", i), accessing, get.Body)
		w.typer = newTyper(set)
		write(w.accessor("set", i), accessing, set.Body)
	}
	w.typer = own
	for _, s := range w.helpers {
		write(w.helper(s), helping, s.Body)
	}
	write(w.prefix+"f", tested, own.Body)
}

// signature lists the parameters of a routine, each as a language spells it. A helper has all of its caller's.
func (w *writer) signature(r role, pointee func(variable int) string, structure string, value func(n int) string) string {
	var list []string
	for i, v := range w.Variables {
		if v.Home == Pointee && r != accessing {
			list = append(list, pointee(i))
		}
	}
	if w.hasHome(Field) && r != accessing {
		list = append(list, structure)
	}
	for n := range w.Parameters {
		list = append(list, value(n))
	}
	return strings.Join(list, ", ")
}

// copied is the bytes of a Copy or a Fill.
func (w *writer) copied(s *Stmt) int {
	return min(w.Variables[s.Variable].bytes(), w.Variables[s.From].bytes())
}

var symbols = map[Operator]string{Sum: "+", Difference: "-", BitAnd: "&", BitOr: "|", BitXor: "^", Left: "<<", Right: ">>", Equal: "==", Unequal: "!=", Less: "<"}

// operatorOf is for an operation from Plus to Xor.
func operatorOf(o Operation) Operator {
	return map[Operation]Operator{Plus: Sum, Minus: Difference, Or: BitOr, And: BitAnd, Xor: BitXor}[o]
}

// updated splits a plain Update into a load of register 0, and the value to store.
func (w *writer) updated(s *Stmt) (load Stmt, value *Expr) {
	const spare = 0 // which no statement has
	w.registers[spare] = w.Variables[s.Variable].integer()
	load = Stmt{Op: Load, Variable: s.Variable, Index: s.Index}
	return load, &Expr{Op: operatorOf(s.Operation), X: &Expr{Op: Reg, N: spare}, Y: s.Value}
}
