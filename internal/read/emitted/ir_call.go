package emitted

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

var (
	intrinsicName = textfile.Pattern(`^llvm\.(.*?)(?:\.[ipvf]\d\w*)*$`)
	// irRemarks are the intrinsics that only tell the optimiser something.
	irRemarks = []string{"lifetime.start", "lifetime.end", "experimental.noalias.scope.decl", "dbg.value", "dbg.declare", "dbg.label", "prefetch"}
)

func (f *irFrame) call(reg string) {
	if slices.Contains(f.tokens, "asm") {
		f.fail("inline assembly in IR is not supported")
	}
	before := f.tokens
	t := f.flaggedType()
	promised := f.promiseIn(before[:len(before)-len(f.tokens)])
	name, direct := strings.CutPrefix(f.must(), "@")
	intrinsic := ""
	if parts := intrinsicName().FindStringSubmatch(name); parts != nil {
		intrinsic = parts[1]
	}
	if slices.Contains(irRemarks, intrinsic) {
		return
	}
	items, rest := f.bracketed(f.tokens)
	arguments := f.arguments(items)
	reg = cmp.Or(reg, f.register("the unused result"))
	switch op := f.intrinsic(intrinsic, t, arguments); {
	case intrinsic == "assume" && len(arguments) == 1:
		f.need(f.word(arguments[0]))
		f.TrapIf(program.Not(arguments[0].parts[0]))
	case intrinsic == "trap", name == "abort":
		f.TrapIf(lang.Int(1))
	case op != nil:
		f.finish(reg, op)
	case strings.HasPrefix(intrinsic, "masked.") && f.masked(intrinsic, reg, arguments):
	case direct && f.module.functions[name] != nil:
		f.inline(f.module.functions[name], arguments, reg, f.module.conductIn(rest))
	case !direct || !f.callLibrary(cmp.Or(strings.TrimSuffix(intrinsic, ".inline"), name), reg, t, arguments):
		f.fail("a call of %.60s is not supported", name)
	}
	f.keep(promised, t, reg)
	f.keep(f.attached(), t, reg)
}

// arguments gives each a register, held to what its attributes promise.
func (f *irFrame) arguments(items [][]string) (list []irValue) {
	for i, item := range items {
		f.tokens = item
		v := f.value()
		if p := f.promiseIn(item); p.defined || p.nonNull || p.ranges != nil {
			reg := f.register(fmt.Sprint("argument ", i, " at ", f.pos))
			for n, e := range v.parts {
				f.define(part(reg, n), e)
				v.parts[n] = lang.Reg(part(reg, n))
			}
			f.keep(p, v.irType, reg)
		}
		list = append(list, v)
	}
	return list
}

// callLibrary reports whether the function is known. Sixteen bytes may be one argument, or two.
func (f *irFrame) callLibrary(name, reg string, result irType, arguments []irValue) bool {
	var rest []*lang.Expr
	for _, v := range arguments {
		for i, l := range f.leaves(v.irType) {
			f.need(v.parts[i])
			rest = append(rest, l.unsigned(v.parts[i]))
		}
	}
	if strings.HasPrefix(name, "mem") && len(arguments) == 4 && !rest[3].Equal(lang.Int(0)) {
		f.fail("a volatile %s is not supported", name)
	}
	parts, known := f.library(name, func(bytes int) (words []*lang.Expr) {
		n := (bytes + 7) / 8
		words, rest = f.counted(rest[:min(n, len(rest))], n), rest[min(n, len(rest)):]
		return words
	})
	for i, l := range f.leaves(result) {
		if known && i < len(parts) {
			f.Assign(part(reg, i), l.held(parts[i]))
			f.clean[part(reg, i)] = true
		}
	}
	return known
}

func (f *irFrame) inline(function *irFunction, arguments []irValue, result string, promised conduct) {
	callee := &irFrame{translation: f.translation, module: f.module, result: result, calls: f.calls + 1, top: f.top, clean: f.clean, selected: f.selected}
	callee.conduct = promised.and(conduct{neverWrites: f.neverWrites})
	callee.hasStack = f.hasStack
	callee.exit = "back" + f.enter(f.calls)
	callee.run(function, arguments)
	f.Label(callee.exit)
}
