package contexts

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// prefixOf starts the names of the registers of an unknown function's body.
func (c *Context) prefixOf(name string, thread int) string {
	return fmt.Sprintf("f%d_%d_", slices.Index(slices.Sorted(maps.Keys(c.Bodies)), name)+1, thread)
}

// granted gives the bytes that an allocation has. To machine code they are whole words: a processor that has no
// atomics on bytes updates the word around one.
func (a *assembler) granted(size *lang.Expr) *lang.Expr {
	const word = 4
	switch {
	case a.Compile == nil:
		return size
	case size.Op == lang.Const:
		return lang.Int((size.Value + word - 1) &^ (word - 1))
	}
	return lang.Binary(lang.BitAnd, lang.Binary(lang.Add, size, lang.Int(word-1)), lang.Int(-word))
}

// body gives what a call of an unknown function does.
func (a *assembler) body(call lang.Stmt) (code []lang.Stmt) {
	var arguments []*lang.Expr
	for _, w := range call.Words() {
		if w.Value != nil {
			arguments = append(arguments, w.Value)
		}
	}
	switch emitted.RoleOf(call.Kind) {
	case emitted.Standard:
		return a.excused()
	case emitted.Allocates:
		if call.Kind == "calloc" && len(arguments) > 1 {
			return []lang.Stmt{{Op: lang.Alloc, Reg: call.Reg, Value: a.granted(lang.Binary(lang.Mul, arguments[0], arguments[1]))}}
		}
		return a.allocation(lang.Stmt{Op: lang.Alloc, Reg: cmp.Or(call.Reg, "_new"), Value: a.granted(arguments[0])})
	case emitted.Frees:
		return a.free(arguments[0])
	}
	if call.Kind == program.Indirect {
		code = append(code, program.Assign(lang.Undefined, a.isNotOurs(arguments[0])))
	}
	b, prefix := cmp.Or(a.Bodies[call.Kind], &Body{}), a.prefixOf(call.Kind, a.thread)
	count := lang.Reg(prefix + "calls")
	slots := compared(a.running.Source, call.Kind)
	for i := 0; i < min(len(arguments), len(slots)) && b.Logs; i++ {
		code = append(code, program.Assign(prefix+program.Argument(i), withoutPadding(slots[i], arguments[i])))
		a.observe(lang.Name{Thread: a.thread, ID: prefix + program.Argument(i)})
	}
	if b.Logs {
		a.observe(lang.Name{Thread: a.thread, ID: count.Name.ID})
	}
	if a.running == a.scenario.Function || !slices.ContainsFunc(b.Actions, func(act Action) bool { return act.Function == nil && act.Object == "" }) {
		code = append(code, a.actions(b.Actions, prefix, append(arguments, nil))...)
	}
	for i, w := range call.Words() {
		if w.Reg != "" {
			code = append(code, program.Assign(w.Reg, a.result(b, i, count)))
		}
	}
	if b.Logs || len(b.Results) > 1 {
		code = append(code, program.Assign(count.Name.ID, lang.Binary(lang.Add, count, lang.Int(1))))
	}
	return code
}

// compared lists the arguments that every call of a name has, with the pointer through which it goes.
func compared(source *emitted.Open, name string) []emitted.Slot {
	slots := cmp.Or(source.Calls[name], &emitted.Signature{}).Parameters
	if name == program.Indirect {
		return slices.Concat([]emitted.Slot{{Bits: 64, Pointer: true}}, slots)
	}
	return slots
}

// excused is for a call of which the compiler knows more than we do. A run of the source that makes it says
// nothing. The target may make it early, and then not use the result.
func (a *assembler) excused() []lang.Stmt {
	if a.Of(a.scenario.Function) != a.scenario.Source {
		return nil
	}
	return []lang.Stmt{program.Assign(lang.Undefined, lang.Int(1))}
}

// isNotOurs is true of a pointer through which a call cannot reach a body of the context: null, or a
// function with a name, which the compiler may have guessed and inlined.
func (a *assembler) isNotOurs(callee *lang.Expr) *lang.Expr {
	test := program.Not(callee)
	for _, o := range a.objects {
		if a.globals[o.Name] != nil {
			test = lang.Binary(lang.Or, test, lang.Binary(lang.Eq, callee, lang.Pointer(o.Name)))
		}
	}
	return test
}

// result gives a word of what a body returns, after so many calls.
func (a *assembler) result(b *Body, word int, count *lang.Expr) *lang.Expr {
	e := lang.Int(0)
	for n, results := range b.Results {
		test := lang.Eq
		if n == len(b.Results)-1 {
			test = lang.Ge
		}
		switch {
		case word >= len(results):
		case len(b.Results) == 1:
			e = a.number(results[word])
		default:
			e = lang.Binary(lang.Add, e, lang.Binary(lang.Mul, lang.Binary(test, count, lang.Int(int64(n))), a.number(results[word])))
		}
	}
	return e
}

// free races as a store to all of an object does, and leaves nothing in it to compare.
func (a *assembler) free(address *lang.Expr) (code []lang.Stmt) {
	for _, o := range a.objects {
		if a.globals[o.Name] != nil || strings.HasPrefix(o.Name, spare) {
			continue
		}
		var stores []lang.Stmt
		for _, at := range a.cellsIn(program.Place{Object: o.Name, Size: min(a.sizes[o.Name]-slack, maxFilled)}) {
			span := &lang.Span{Offset: int(at.Offset), Size: int(at.Size)}
			stores = append(stores, a.own(lang.Stmt{Op: lang.Store, Mode: lang.NA, Loc: o.Name, Span: span, Value: lang.Int(0)})...)
		}
		if stores != nil {
			code = append(code, lang.Stmt{Op: lang.If, Value: lang.Binary(lang.Eq, address, lang.Pointer(o.Name)), Body: stores})
		}
	}
	return code
}

// IsOpaque reports whether a value is an address that the two sides need not agree on: that of a new
// object, a constant or a static.
func (c *Context) IsOpaque(value int64) bool {
	if name, found := lang.Pointee(nil, value); found {
		base, _ := lang.SplitCell(name)
		return lang.Object{Name: base}.Allocated()
	}
	for _, f := range c.Functions() {
		for _, g := range slices.Concat(f.Source.Globals, f.Target.Globals) {
			if g.Kind != emitted.Exported && value>>16 == g.Address()>>16 {
				return true
			}
		}
	}
	return false
}
