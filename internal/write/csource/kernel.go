package csource

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// kernelFences has the kernel's macro for each tag of a fence, in lower case.
var kernelFences = map[string]string{
	"mb": "smp_mb", "rmb": "smp_rmb", "wmb": "smp_wmb", "barrier": "barrier",
	"before_atomic": "smp_mb__before_atomic", "after_atomic": "smp_mb__after_atomic", "after_spinlock": "smp_mb__after_spinlock",
	"after_unlock_lock": "smp_mb__after_unlock_lock", "after_srcu_read_unlock": "smp_mb__after_srcu_read_unlock",
	"rcu_lock": "rcu_read_lock", "rcu_unlock": "rcu_read_unlock", "sync_rcu": "synchronize_rcu",
}

// kernelAccesses has the format for each access, of its pointer, its value and what it expects.
var kernelAccesses = func() map[string]string {
	table := map[string]string{
		"load.na": "*%[1]s", "load.once": "READ_ONCE(*%[1]s)", "load.acquire": "smp_load_acquire(%[1]s)", "load.srcu_lock": "srcu_read_lock(%[1]s)",
		"store.na": "*%[1]s = %[2]s", "store.once": "WRITE_ONCE(*%[1]s, %[2]s)", "store.release": "smp_store_release(%[1]s, %[2]s)",
		"store.srcu_unlock": "srcu_read_unlock(%[1]s, %[2]s)", "srcu.sync_srcu": "synchronize_srcu(%[1]s)",
		"lock": "spin_lock(%[1]s)", "trylock": "spin_trylock(%[1]s)", "unlock": "spin_unlock(%[1]s)", "islocked": "spin_is_locked(%[1]s)",
		"fadd.noreturn": "atomic_add(%[2]s, %[1]s)",
	}
	for tag, suffix := range map[string]string{"once": "_relaxed", "acquire": "_acquire", "release": "_release", "mb": ""} {
		table["xchg."+tag] = "xchg" + suffix + "(%[1]s, %[2]s)"
		table["cas."+tag] = "cmpxchg" + suffix + "(%[1]s, %[3]s, %[2]s)"
		table["fadd."+tag] = "atomic_fetch_add" + suffix + "(%[2]s, %[1]s)"
	}
	return table
}()

// kernel writes a memory statement of a test for Linux.
func (w *herdThread) kernel(s *lang.Stmt) {
	call := w.kernelCall(s)
	switch {
	case s.Reg != "":
		w.line("%s = %s;", s.Reg, call)
	case s.Op.Reads() && (s.Mode != lang.Spin || s.Op != lang.Xchg) && !strings.EqualFold(s.Kind, "noreturn"):
		w.line("int unused%s = %s;", strconv.Itoa(w.body.Len()), call) // herd7 takes no such call as a statement
	default:
		w.line("%s;", call)
	}
}

// kernelCall takes herd's own primitive where the kernel has no macro.
func (w *herdThread) kernelCall(s *lang.Stmt) string {
	tag := "{" + strings.ReplaceAll(s.Kind, "_", "-") + "}"
	if s.Op == lang.Fence {
		if name := kernelFences[strings.ToLower(s.Kind)]; name != "" {
			return name + "()"
		}
		return "__fence" + tag
	}
	operands := []any{"", "", ""}
	if s.Addr == nil {
		operands[0] = w.pointer(s.Loc)
	}
	for i, e := range []*lang.Expr{s.Addr, s.Value, s.Expected} {
		if e != nil {
			operands[i] = w.expr(e)
		}
	}
	format := kernelAccesses[strings.ToLower(s.Mnemonic())]
	switch op, fetches := s.Op.Combines(); {
	case fetches && s.Expected != nil:
		w.Caveat = cmp.Or(w.Caveat, "atomic_add_unless says only whether it wrote")
		format = "atomic_add_unless(%[1]s, %[2]s, %[3]s)"
	case format != "":
	case fetches:
		format = "__atomic_fetch_op" + tag + "(%[1]s, " + op.String() + ", %[2]s)"
	case s.Mode == lang.SRCU:
		format = "__srcu" + tag + "(%[1]s)"
	default:
		primitive := map[lang.Op]string{lang.Load: "__load%s(*%%[1]s)", lang.Store: "__store%s(*%%[1]s, %%[2]s)", lang.Xchg: "__xchg%s(%%[1]s, %%[2]s)"}
		format = fmt.Sprintf(cmp.Or(primitive[s.Op], "__cmpxchg%s(%%[1]s, %%[3]s, %%[2]s)"), tag)
	}
	return fmt.Sprintf(format, operands...)
}
