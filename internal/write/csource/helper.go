package csource

import (
	"fmt"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// mentions counts the places at which some statements set or use a register.
func mentions(block []lang.Stmt, reg string) (uses, sets int) {
	lang.Walk(block, func(s *lang.Stmt) {
		if s.Reg == reg || s.Op == lang.WeakCAS && reg == lang.Swapped {
			sets++
		}
		if program.Uses(s, reg) {
			uses++
		}
	})
	return uses, sets
}

// outline writes a run as a helper, and calls it. The helper returns the first register
// that it sets for its caller, and takes any others by address.
func (f *function) outline(run []lang.Stmt) {
	h := f.newFunction(f.thread, f.registers)
	h.isHelper = true
	h.indirect = map[string]bool{}
	var parameters, arguments, own []string
	returned := ""
	for _, reg := range f.registers {
		uses, sets := mentions(run, reg)
		allUses, allSets := mentions(f.Threads[f.thread], reg)
		ctype, argument := f.typeOf(reg), f.local(reg)
		switch {
		case uses+sets == 0:
			continue
		case uses+sets == allUses+allSets && f.loops == 0 && !f.observes(f.thread, reg):
			own = append(own, reg)
			continue
		case sets > 0 && returned == "":
			returned = reg
		case sets > 0:
			h.indirect[reg] = true
			ctype, argument = declared(ctype, "*"), "&"+argument
		}
		parameters = append(parameters, declared(ctype, f.local(reg)))
		arguments = append(arguments, argument)
	}
	f.lent = append(f.lent, own...)
	h.block(run)
	for _, v := range h.reached {
		parameters = append(parameters, declared(declared(f.qualified(v.ctype), "*"), "to_"+v.Name))
		arguments = append(arguments, f.start(v))
	}
	if len(parameters) == 0 {
		parameters = []string{"void"}
	}

	name := fmt.Sprintf("%shelper%d_%d", f.prefix, f.thread, len(f.helpers))
	call, result := name+"("+strings.Join(arguments, ", ")+")", "void"
	if returned == "" {
		f.line("%s;", call)
	} else {
		result = f.typeOf(returned)
		h.line("return %s;", f.local(returned))
		f.set(returned, call)
	}
	head := "static __attribute__((noinline)) " + declared(result, name) + "(" + strings.Join(parameters, ", ") + ")"
	f.helpers = append(f.helpers, head+h.text(own))
}
