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
	libraryCall   = textfile.Pattern(`^(mem(cpy|move|set)$|strlen$|__)`)
	// irRemarks are the intrinsics that only tell the optimiser something.
	irRemarks = []string{"lifetime.start", "lifetime.end", "experimental.noalias.scope.decl", "dbg.value", "dbg.declare", "dbg.label", "prefetch"}
)

func (f *irFrame) call(reg string) {
	before := f.tokens
	t := f.flaggedType()
	before = before[:len(before)-len(f.tokens)]
	reg = cmp.Or(reg, f.register("the unused result"))
	if f.accept("asm") {
		if f.opening == nil {
			f.fail("inline assembly in IR is not supported")
		}
		f.inlineAssembly(reg, t)
		return
	}
	name, callee := f.callee()
	direct := callee == nil
	intrinsic := ""
	if parts := intrinsicName().FindStringSubmatch(name); parts != nil {
		intrinsic = parts[1]
	}
	if slices.Contains(irRemarks, intrinsic) {
		return
	}
	items, rest := f.bracketed(f.tokens)
	arguments := f.arguments(items)
	if isMemoryIntrinsic(name) && len(items) > 2 {
		f.noteAccess(max(numberIn(items[2]), 0), alignmentIn(items[1]), alignmentIn(items[0]))
	}
	switch op := f.intrinsic(intrinsic, t, arguments); {
	case intrinsic == "assume" && len(arguments) == 1:
		f.need(f.word(arguments[0]))
		f.TrapIf(program.Not(arguments[0].parts[0]))
	case intrinsic == "trap":
		f.TrapIf(lang.Int(1))
	case op != nil:
		f.finish(reg, op)
	case strings.HasPrefix(intrinsic, "masked.") && f.masked(intrinsic, reg, arguments):
	case direct && f.module.functions[name] != nil:
		f.inline(f.module.functions[name], arguments, reg, f.module.conductIn(rest))
	case direct && f.callLibrary(cmp.Or(strings.TrimSuffix(intrinsic, ".inline"), name), reg, t, arguments):
	case f.opening != nil && f.openIntrinsic(intrinsic, reg, arguments):
	case f.opening != nil && intrinsic == "":
		f.callUnknown(name, callee, reg, f.module.signature(f.cursor, before, items, rest), arguments)
	default:
		f.fail("a call of %.60s is not supported", name)
	}
	f.keep(f.promiseIn(before), t, reg)
	f.keep(f.attached(), t, reg)
}

// callee reads what is called: a name, or else program.Indirect and an address.
func (f *irFrame) callee() (name string, address *lang.Expr) {
	if f.accept("bitcast") { // before pointers lost their types
		cast, rest := f.bracketed(f.tokens)
		at := slices.IndexFunc(slices.Concat(cast...), func(token string) bool { return token[0] == '@' })
		f.tokens = rest
		return symbolName(slices.Concat(cast...)[max(at, 0)]), nil
	}
	if strings.HasPrefix(f.peek(), "@") {
		return symbolName(f.next()), nil
	}
	address = f.parts(pointerType)[0]
	if name, known := f.functionAt(address); known {
		return name, nil
	}
	return program.Indirect, address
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
	if f.opening != nil && !libraryCall().MatchString(name) {
		return false
	}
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
	if f.opening != nil { // which may have thousands
		f.Forget(callee.prefix())
	}
}
