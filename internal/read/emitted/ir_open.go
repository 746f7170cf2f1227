package emitted

import (
	"math"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

func (m *module) enterOpen(t *translation) (results []*lang.Expr) {
	o, f := t.opening, m.newFrame(t)
	function := m.functions[o.function]
	f.read(function.lines[0])
	o.Start = function.lines[0].pos
	before, items, after := f.heading()
	o.Signature = m.signature(f.cursor, before, items, after)
	if o.source != nil && !o.source.Passes(o.Signature) {
		f.fail("the source takes or gives other types than this")
	}
	for i := 0; f.fromC && i < len(o.Results); i++ {
		o.Results[i].Padding = o.ResultType().padding(o.Results[i])
	}
	var arguments []irValue
	given := 0
	for _, item := range items {
		if item[0] == "..." {
			continue
		}
		f.tokens = item
		v := irValue{irType: f.flaggedType()}
		for _, l := range f.leaves(v.irType) {
			v.parts = append(v.parts, l.held(t.Given(program.Argument(given))))
			f.clean[program.Argument(given)] = true
			given++
		}
		arguments = append(arguments, v)
	}
	f.run(function, arguments)
	t.Label(returned)
	for i, s := range o.Results {
		e := lang.Reg(part(f.result, i))
		if len(o.Results) == 1 { // a struct may have a member that is never set
			f.need(e)
		}
		results = append(results, s.value(e))
	}
	return results
}

// callUnknown adds a call of a function that has no body here. name is program.Indirect if callee computes it.
func (f *irFrame) callUnknown(name string, callee *lang.Expr, reg string, s *Signature, arguments []irValue) {
	if source := f.opening.source; source != nil && source.Calls[name] == nil && (RoleOf(name) == Standard || strings.HasPrefix(name, "__")) {
		f.fail("this calls %.80s, and the source does not", name) // it may do just what the source does
	}
	if declared := f.module.declarations[name]; declared.text != "" {
		_, _, after := f.module.newCursor(declared, nil).heading()
		s.Limited = s.Limited || f.module.conductIn(after).limited
	}
	var words []*lang.Expr
	for _, v := range arguments {
		words = append(words, v.parts...)
	}
	for i, slot := range s.Parameters {
		if slot.Copied > 0 {
			f.fail("passing a struct by value to a function that is not known is not supported")
		}
		words[i] = slot.value(words[i])
		if f.fromC && f.module.marksDefined && !slot.defined && !slot.Pointer && slot.Extension == "" { // it is part of a struct
			s.Parameters[i].Padding = math.MaxUint64
		}
	}
	if callee != nil {
		f.needDefined(callee)
		words = slices.Insert(words, 0, callee)
	}
	for i, e := range f.translation.callUnknown(name, s, words) {
		f.Assign(part(reg, i), s.Results[i].irType().held(e))
		f.clean[part(reg, i)] = true
	}
}

// openMetadata is what only an open function may have. Its context keeps the promises, or they narrow a value.
var openMetadata = strings.Fields(`!align !dereferenceable !dereferenceable_or_null !invariant.load !invariant.group !nontemporal !callees
	!captures !alloc_token !inline_history !callee_type !make.implicit !nofree !llvm.mem.parallel_loop_access`)

// farthest is more bytes than any object has.
const farthest = 1 << 47

// checkIndex makes it undefined to index far outside an array, as it is in C. An array at the end of a
// struct may be longer than it says, so a short one is left alone.
func (c *cursor) checkIndex(t irType, base, index *lang.Expr) {
	switch {
	case !c.inSource, index.Op == lang.Const && index.Value >= 0:
	case c.fromC && t.count > 1 && !t.vector && index.Op != lang.Const:
		c.traps = append(c.traps, program.Below(lang.Int(t.count), index))
	case slices.Contains(c.line, "inbounds"):
		c.checkBounds(base, index, max(t.offset(1), 1))
	}
}

// checkBounds notes the ways to leave an object that show without knowing it: by going too far, from null, or down to null.
func (c *cursor) checkBounds(base, index *lang.Expr, size int64) {
	most, down := farthest/size, lang.Binary(lang.Mul, index, lang.Int(-size))
	c.poisons = append(c.poisons, lang.Binary(lang.And, folded(negative(index)), program.Not(program.Below(down, base))))
	if index.Op != lang.Const {
		c.poisons = append(c.poisons, program.Below(lang.Int(2*most), lang.Binary(lang.Add, index, lang.Int(most))))
		c.poisons = append(c.poisons, lang.Binary(lang.And, program.Not(base), index))
	}
	c.poisonIf("nuw", folded(negative(index)))
}

// openIntrinsic adds a call of one that only real code has, and reports whether it knows the name.
func (f *irFrame) openIntrinsic(name, reg string, arguments []irValue) bool {
	switch {
	case slices.Contains(strings.Fields("x86.sse2.pause x86.sse2.lfence aarch64.hint riscv.pause invariant.end stackrestore donothing sideeffect fake.use"), name):
	case name == "x86.sse2.mfence":
		f.Fence(lang.MF)
	case name == "x86.sse.sfence":
		f.Fence(lang.SF)
	case name == "ubsantrap", name == "debugtrap":
		f.TrapIf(lang.Int(1))
	case name == "is.constant", name == "invariant.start", name == "stacksave":
		f.define(reg, lang.Int(0))
	case name == "objectsize" && len(arguments) > 1: // it is not known, which is 0 for a least size and -1 for a greatest
		f.define(reg, lang.Binary(lang.Sub, f.word(arguments[1]), lang.Int(1)))
	case strings.HasSuffix(name, ".invariant.group") && len(arguments) == 1, name == "expect.with.probability" && len(arguments) > 0:
		f.define(reg, f.word(arguments[0]))
	case name == "ptrmask" && len(arguments) == 2:
		f.define(reg, lang.Binary(lang.BitAnd, f.word(arguments[0]), f.word(arguments[1])))
	default:
		return false
	}
	return true
}
