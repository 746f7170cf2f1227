package contexts

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Side says which program of a pair is wanted.
type Side struct {
	// Of picks the code of a function.
	Of func(*Function) *emitted.Open
	// Compile, if set, gives what one of the context's own accesses or fences becomes in assembly.
	Compile func(lang.Stmt) []lang.Stmt
	// KeepsVolatile says that both sides say which accesses are.
	KeepsVolatile bool
	// Fill, unless 0, is what a new object starts full of, and what a register that is not set holds.
	Fill int64
}

// junk is what a register holds when the function may not rely on it.
const junk = 0x5a5a5a5a5a5a5a5a

// An assembler puts a side's functions into a context.
type assembler struct {
	*Context
	Side
	*layout
	thread int
	// running is the function whose code is being copied.
	running *Function
	// calls counts those of functions so far, whose registers must not meet.
	calls    int
	observed []lang.Name
}

// Program gives the context with a side's functions in it. Its observe line has all that is compared.
func (c *Context) Program(side Side) *lang.Program {
	a := &assembler{Context: c, Side: side, layout: c.layOut()}
	p := &lang.Program{Objects: a.objects}
	if m := side.Of(c.scenario.Function).Machine; m != nil {
		p.Arch = m.Name
	}
	if side.Compile != nil { // a processor may read past the end of a variable
		p.Objects = withRoom(p.Objects)
	}
	cells, values := a.filled(c.initial(a.layout, side.Of))
	for i, at := range cells {
		p.Init = append(p.Init, lang.Binding{Loc: at.name, Value: a.initialValue(values[i])})
	}
	for a.thread = range c.Threads {
		p.Threads = append(p.Threads, a.actions(c.Threads[a.thread], prefixOfThread(a.thread), nil))
	}
	for _, at := range c.Watched {
		for _, cell := range a.cellsIn(at) {
			a.observe(lang.Location(cell.name))
		}
	}
	p.Observe = append([]lang.Name{}, a.observed...)
	return p
}

func withRoom(objects []lang.Object) []lang.Object {
	objects = slices.Clone(objects)
	for i, o := range objects {
		objects[i].Length = 0
		if o.Fields != nil {
			objects[i].Fields = append(slices.Clip(o.Fields), lang.Field{Name: "past"}, lang.Field{Name: "further"})
		}
	}
	return objects
}

func (a *assembler) observe(n lang.Name) {
	if !slices.Contains(a.observed, n) {
		a.observed = append(a.observed, n)
	}
}

// number writes an address by the name of its object.
func (a *assembler) number(n int64) *lang.Expr {
	name := a.names[symbolic.ObjectAt(n)]
	switch {
	case name == "":
		return lang.Int(n)
	case n == lang.Address(name):
		return lang.Pointer(name)
	}
	return lang.Binary(lang.Add, lang.Pointer(name), lang.Int(n-lang.Address(name)))
}

func (a *assembler) initialValue(n int64) *lang.Expr {
	if e := a.number(n); e.X == nil {
		return e
	}
	return lang.Int(n)
}

func prefixOfThread(t int) string { return fmt.Sprint("r", t, "_") }

// register names that into which a word of an action reads, or a word of the result of its call.
func register(prefix string, action, word int) string {
	return prefix + string(rune('a'+action%26)) + strings.Repeat("h", word)
}

// actions gives the statements of a list. In a body, arguments has those of the call.
func (a *assembler) actions(list []Action, prefix string, arguments []*lang.Expr) (code []lang.Stmt) {
	for i, act := range list {
		if act.Function != nil {
			code = append(code, a.call(act, func(word int) string { return register(prefix, i, word) })...)
			continue
		}
		s := lang.Stmt{Op: act.Op, Mode: act.Mode}
		if act.Op != lang.Fence {
			s.Loc, s.Span = act.Object, &lang.Span{Offset: int(act.Offset), Size: int(act.Size), Rest: make([]lang.Word, act.Size/16)}
		}
		switch {
		case act.Op == lang.Fence || act.Object != "":
		case arguments != nil:
			s.Addr = arguments[act.Argument]
		default:
			s.Addr = lang.Reg(register(prefix, i-1, 0))
		}
		code = append(code, a.own(a.withOperands(s, act, func(word int) string { return register(prefix, i, word) }))...)
		if act.Guard != 0 {
			rest := slices.Clone(list)
			clear(rest[:i+1])
			return append(code, lang.Stmt{Op: lang.If, Value: a.guard(act, prefix, i), Body: a.actions(rest, prefix, arguments)})
		}
	}
	return code
}

func (a *assembler) guard(act Action, prefix string, i int) *lang.Expr {
	test := lang.Binary(act.Guard, lang.Reg(register(prefix, i, 0)), a.number(act.Value[0]))
	if act.Size == 16 && act.Guard == lang.Eq {
		test = lang.Binary(lang.And, test, lang.Binary(lang.Eq, lang.Reg(register(prefix, i, 1)), a.number(act.Value[1])))
	}
	return test
}

func (a *assembler) withOperands(s lang.Stmt, act Action, name func(word int) string) lang.Stmt {
	words := s.Words()
	for i := range words {
		if s.Op.Writes() {
			words[i].Value = a.number(act.Value[i])
		}
		if s.Op.Reads() {
			words[i].Reg = name(i)
			a.observe(lang.Name{Thread: a.thread, ID: name(i)})
		}
	}
	s.Reg, s.Value = words[0].Reg, words[0].Value
	copy(s.Rest(), words[1:])
	return s
}

// own compiles a statement of the context, if the side is assembly.
func (a *assembler) own(s lang.Stmt) []lang.Stmt {
	switch {
	case s.Op == 0: // it came before a guard
		return nil
	case a.Compile != nil:
		code := a.Compile(s)
		lang.Walk(code, func(made *lang.Stmt) { made.Pos = 0 }) // which was in the mapping
		return code
	}
	return []lang.Stmt{s}
}

// call gives the code of a function, between its arguments and its results.
func (a *assembler) call(act Action, result func(word int) string) (code []lang.Stmt) {
	f, caller := a.Of(act.Function), a.running
	a.running = act.Function
	defer func() { a.running = caller }()
	a.calls++
	rename := a.renamer()
	for i, n := range act.Arguments {
		code = append(code, program.Assign(rename(program.Argument(i)), a.number(n)))
	}
	unset := map[string]bool{}
	body := a.instantiate(f.Code, func(reg string) string {
		unset[rename(reg)] = strings.HasPrefix(reg, program.JunkPrefix)
		return rename(reg)
	})
	for _, reg := range slices.Sorted(maps.Keys(unset)) {
		if unset[reg] {
			code = append(code, program.Assign(reg, lang.Int(cmp.Or(a.Fill, junk))))
		}
	}
	code = append(code, body...)
	for i, slot := range act.Function.Source.Results {
		code = append(code, program.Assign(result(i), withoutPadding(slot, lang.Reg(rename(program.Result(i))))))
		if vague := a.scenario.vague; i >= len(vague) && !hasFloats(act.Function) || i < len(vague) && !vague[i] {
			a.observe(lang.Name{Thread: a.thread, ID: result(i)})
		}
	}
	return code
}

func withoutPadding(s emitted.Slot, e *lang.Expr) *lang.Expr {
	if s.Padding == 0 {
		return e
	}
	return lang.Binary(lang.BitAnd, e, lang.Int(int64(^s.Padding)))
}

func hasFloats(f *Function) (has bool) {
	lang.Walk(f.Source.Code, func(s *lang.Stmt) { has = has || program.HasFloats(s) })
	return has
}

// renamer keeps apart the registers of calls, but for those of the first.
func (a *assembler) renamer() func(string) string {
	suffix := fmt.Sprint("_", a.calls)
	return func(reg string) string {
		if suffix == "_1" || reg == "" || reg == lang.Undefined || reg == lang.Swapped {
			return reg
		}
		return reg + suffix
	}
}

// instantiate copies some code of a function, with names for its addresses and bodies for its calls.
func (a *assembler) instantiate(block []lang.Stmt, rename func(string) string) (code []lang.Stmt) {
	for _, s := range block {
		address := s.Addr
		s.MapLeaves(func(e *lang.Expr) *lang.Expr {
			if e.Op == lang.Var {
				return lang.Reg(rename(e.Name.ID))
			}
			return a.number(e.Value)
		})
		s.Reg = rename(s.Reg)
		s.MapRest(func(w *lang.Word) { w.Reg = rename(w.Reg) })
		s.Volatile = s.Volatile && a.KeepsVolatile
		switch {
		case s.Op.Compound():
			s.Body, s.Else = a.instantiate(s.Body, rename), a.instantiate(s.Else, rename)
			code = append(code, s)
		case s.Op == lang.AnyRun:
			code = append(code, a.body(s)...)
		case s.Op == lang.Alloc:
			code = append(code, a.allocation(s)...)
		case s.Op.Access():
			code = append(code, a.placed(s, address)...)
		default:
			code = append(code, s)
		}
	}
	return code
}

// placed has an access name its object. If its address is computed, it is undefined unless that lies in one.
func (a *assembler) placed(s lang.Stmt, address *lang.Expr) []lang.Stmt {
	name := a.names[symbolic.ObjectAt(address.Value)]
	if offset := address.Value - lang.Address(name); address.Op == lang.Const && name != "" && offset >= 0 {
		s.Loc, s.Addr = name, nil
		s.Span = &lang.Span{Offset: int(offset), Size: s.Span.Size, Rest: s.Span.Rest}
		return []lang.Stmt{s}
	}
	check := program.Assign(lang.Undefined, program.Wild(s.Addr))
	check.Pos = s.Pos
	return []lang.Stmt{check, s}
}

// maxFilled bounds the bytes of a new object that are given the side's Fill. With a Fill it also lies elsewhere, by aside.
const maxFilled, aside = 128, 240

func (a *assembler) allocation(s lang.Stmt) []lang.Stmt {
	if a.Fill == 0 {
		return []lang.Stmt{s}
	}
	size := s.Value
	s.Value = lang.Int(aside + size.Value)
	if size.Op != lang.Const {
		s.Value = lang.Binary(lang.Add, size, lang.Int(aside))
	}
	code := []lang.Stmt{s, s, program.Assign(s.Reg, lang.Binary(lang.Add, lang.Reg(s.Reg), lang.Int(aside)))}
	for at := int64(0); size.Op == lang.Const && at < min(size.Value, maxFilled); at += 8 {
		span := &lang.Span{Offset: int(at), Size: int(min(size.Value-at, 8))}
		code = append(code, lang.Stmt{Op: lang.Store, Mode: lang.NA, Addr: lang.Reg(s.Reg), Span: span, Value: lang.Int(a.Fill)})
	}
	return code
}
