package emitted

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// A pass that keeps every event can still do harm. If it marks
//
//	define i32 @get() { %a = load atomic i32, ptr @x acquire, align 4 ... }
//
// as nosync, each call of get is undefined. So a promise of the target must be the source's too, or be shown by
// the target's own instructions. For the promises of one access, see Access.

// AddedPromise describes one of a target that is neither, or gives "".
func (f *Open) AddedPromise(source *Open) (what string) {
	m, isIR := f.reader.(*module)
	sourceModule, isFromIR := source.reader.(*module)
	if !isIR || !isFromIR {
		return ""
	}
	var err error
	defer func() {
		if err != nil { // it is in code that cannot run, or the function would have been refused
			what = "what cannot be read"
		}
	}()
	defer textfile.Catch(&err)
	before := sourceModule.outlines(source.Name)
	for i, o := range m.outlines(f.Name) {
		at := slices.IndexFunc(before, func(old *outline) bool { return old.name == o.name })
		if i == 0 {
			at = 0
		}
		old := &outline{}
		if at >= 0 && len(before[at].parameters) == len(o.parameters) {
			old = before[at]
		}
		what = cmp.Or(o.addedToDefinition(old), o.addedToCalls(before), o.addedToSteps(before))
		if what != "" {
			return what
		}
	}
	return ""
}

func (o *outline) addedToDefinition(old *outline) string {
	now := o.behaviour()
	// The events are the source's, so what that promises of them holds. But a proof may add a fence.
	inherited := old.function
	if fence := (effect{act: fences}); slices.Contains(now.does, fence) && !slices.Contains(old.behaviour().does, fence) {
		inherited = slices.DeleteFunc(slices.Clone(inherited), func(a attribute) bool { return a.forbids(fence) })
	}
	open := allowed(now.does, inherited)
	for _, a := range o.function {
		if a.word != "noreturn" && !implies(inherited, a, open) { // a return is then a trap
			return fmt.Sprintf("%s of %s", a, o.name)
		}
	}
	for _, a := range o.result {
		if !implies(old.result, a, nil) && (a.word != "noalias" || !now.returnsFresh()) {
			return fmt.Sprintf("%s of the result of %s", a, o.name)
		}
	}
	for i, name := range o.parameters {
		for _, a := range o.parameter(i) {
			isShown := a.word == "returned" && o.returnsOnly(name) || a.word == "initializes" && o.initialises(name, a.detail)
			if !isShown && !implies(old.parameter(i), a, allowed(now.uses[name], old.parameter(i))) {
				return fmt.Sprintf("%s of argument %d of %s", a, i+1, o.name)
			}
		}
	}
	return ""
}

// implies reports whether some attributes, which leave some effects open, promise all that another does.
func implies(list []attribute, a attribute, open []effect) bool {
	if a.isAboutEffects() {
		return !slices.ContainsFunc(open, a.forbids)
	}
	return slices.ContainsFunc(list, func(b attribute) bool {
		isBound := a.word == "align" || strings.HasPrefix(a.word, "dereferenceable")
		return a == b || isBound && strings.HasPrefix(a.word, b.word) && b.number() >= a.number()
	})
}

func (a attribute) number() int64 {
	n, _ := strconv.ParseInt(a.detail, 10, 64) // 0 promises nothing
	return n
}

func (o *outline) returnsOnly(value string) bool {
	return !slices.ContainsFunc(o.steps, func(s *irStep) bool { return s.opcode == "ret" && o.operand(s.item(0)) != value })
}

// returnsFresh reports whether its result is null, or a new object that nothing else can reach.
func (b *behaviour) returnsFresh() bool {
	for origin, uses := range b.uses {
		if slices.Contains(uses, effect{act: isReturned}) && (!b.isFresh(origin) || slices.Contains(uses, effect{act: lendsForReading})) {
			return false
		}
	}
	return true
}

// addedToCalls requires of each that every call of that function in the source promises as much.
func (o *outline) addedToCalls(before []*outline) string {
	for _, s := range o.steps {
		if !s.isCall() || RoleOf(s.callee) != Unknown || strings.HasPrefix(s.callee, "__cxa_") || strings.HasPrefix(s.callee, "__atomic_") { // LLVM knows these libraries
			continue
		}
		// A definition has its own turn, and an intrinsic's declaration is LLVM's.
		var own contract
		if o.module.functions[s.callee] != nil || strings.HasPrefix(s.callee, "llvm.") {
			own = o.module.contractOfCallee(s.callee)
		}
		if isMemoryIntrinsic(s.callee) { // their alignment is that of an access
			reached := []attribute{{"dereferenceable", decimal(numberIn(s.item(2)))}, {"align", decimal(farthest)}}
			own = own.and(contract{parameters: [][]attribute{reached, reached}})
		}
		if s.opcode == "call" && hasWord(o.function, "nounwind") {
			own.function = append(own.function, attribute{word: "nounwind"})
		}
		var known []contract
		for _, old := range before {
			for _, call := range old.steps {
				if call.isCall() && call.callee == s.callee && len(call.items) == len(s.items) {
					known = append(known, old.promisedAt(call).and(own))
				}
			}
		}
		if known == nil {
			known = []contract{own}
		}
		for _, c := range known {
			if a, found := o.promisedAt(s).beyond(c); found {
				return fmt.Sprintf("%s of a call of %.60s", a, cmp.Or(s.callee, "a pointer"))
			}
		}
	}
	return ""
}

// beyond gives an attribute that another contract does not imply.
func (c contract) beyond(other contract) (attribute, bool) {
	for _, a := range c.function {
		if !implies(other.function, a, other.mayDo()) {
			return a, true
		}
	}
	for _, a := range c.result {
		if !implies(other.result, a, anyUse) {
			return a, true
		}
	}
	for i, list := range c.parameters {
		for _, a := range list {
			if !implies(other.parameter(i), a, other.mayUse(i)) {
				return a, true
			}
		}
	}
	return attribute{}, false
}

// addedToSteps requires the source to have each flag and each piece of metadata that no event or trap stands for.
func (o *outline) addedToSteps(before []*outline) string {
	for _, s := range o.steps {
		for _, mark := range o.marks(s) {
			hasIt := func(old *outline) bool {
				return slices.ContainsFunc(old.steps, func(s *irStep) bool { return slices.Contains(old.marks(s), mark) })
			}
			mayIdle := mark == mustProgress && hasWord(before[0].function, "mustprogress")
			if !mayIdle && !slices.ContainsFunc(before, hasIt) {
				return strings.Fields(mark)[0] + " of a " + s.opcode
			}
		}
	}
	return ""
}

const mustProgress = "llvm.loop.mustprogress"

func (o *outline) marks(s *irStep) []string {
	list := o.module.promisesIn(s.tokens)
	for i, token := range s.tokens {
		switch {
		case token != "samesign" && slices.Contains(irFastMath, token):
			list = append(list, token)
		case token == "!llvm.loop" && i+1 < len(s.tokens) && strings.Contains(o.module.spelled(s.tokens[i+1], 2), mustProgress):
			list = append(list, mustProgress)
		case token == "[" && s.callee == "llvm.assume":
			list = append(list, strings.Join(s.tokens[i+1:], " "))
		}
	}
	return list
}
