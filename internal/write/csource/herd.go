package csource

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Functions has those of a litmus test.
var Functions = map[string]lang.Op{
	"atomic_load": lang.Load, "atomic_store": lang.Store, "atomic_exchange": lang.Xchg,
	"atomic_fetch_add": lang.FetchAdd, "atomic_fetch_sub": lang.FetchAdd, "atomic_fetch_and": lang.FetchAnd,
	"atomic_fetch_or": lang.FetchOr, "atomic_fetch_xor": lang.FetchXor,
	"atomic_fetch_max": lang.FetchMax, "atomic_fetch_min": lang.FetchMin, "atomic_signal_fence": lang.Fence,
	"atomic_compare_exchange_strong": lang.CAS, "atomic_compare_exchange_weak": lang.WeakCAS,
	"atomic_thread_fence": lang.Fence, "atomic_init": lang.Store,
	"_mm_stream_si32": lang.Store, "_mm_stream_si64": lang.Store, "_mm_sfence": lang.Fence, "_mm_mfence": lang.Fence,
}

// FixedModes holds those of the functions that take no memory order.
var FixedModes = map[string]lang.Mode{
	"atomic_init": lang.NA, "_mm_stream_si32": lang.NT, "_mm_stream_si64": lang.NT, "_mm_sfence": lang.SF, "_mm_mfence": lang.MF,
}

// MemoryOrders has their orders. memory_order_tso is ours: it spells an access in inline assembly.
var MemoryOrders = map[string]lang.Mode{
	"memory_order_relaxed": lang.Rlx, "memory_order_acquire": lang.Acq, "memory_order_release": lang.Rel,
	"memory_order_acq_rel": lang.AcqRel, "memory_order_seq_cst": lang.SC, "memory_order_tso": lang.TSO,
}

// ExpectedPrefix starts the location that holds what a compare-exchange expects. herd7 takes no
// address of a local there, so a reader turns the location back into a register.
const ExpectedPrefix = "fp_expected"

// A Herd writes the threads of one litmus test.
type Herd struct {
	// Caveat says what herd7 would not read, or would read otherwise.
	Caveat string
	// integer is the type of registers, and of the locations that narrow has not.
	integer string
	narrow  map[string]lang.Width
	// locks is set for a test of Linux. It has the type of each lock and each SRCU struct.
	locks map[string]string
}

// NewHerd chooses the types for a program. It panics with a *textfile.Error if there are none.
func NewHerd(p *lang.Program) *Herd {
	h := &Herd{integer: "int64_t", narrow: map[string]lang.Width{}}
	if bound, _ := program.Magnitude(p); bound <= math.MaxInt32 {
		h.integer = "int"
	} else {
		h.Caveat = "a value may need more than the 32 bits in which herd7 computes C"
	}
	if p.Arch == arch.Linux.Name {
		h.integer, h.locks = "int", map[string]string{} // herd7 has no other integer there
		p.Walk(func(_ int, s *lang.Stmt) {
			if program.IsLock(s) {
				h.locks[s.Loc] = map[lang.Mode]string{lang.Spin: "spinlock_t", lang.SRCU: "struct srcu_struct"}[s.Mode]
			}
		})
	}
	for _, o := range p.Objects {
		h.narrow[o.Name], h.integer = o.Element, "int64_t"
	}
	p.Walk(func(_ int, s *lang.Stmt) {
		if s.Width == 0 {
			return
		}
		base, _ := lang.SplitCell(s.Loc)
		if s.Addr != nil || cmp.Or(h.narrow[base], s.Width) != s.Width {
			panic(textfile.Usagef("in a litmus test a location has one type, so it cannot say %s here", s.Mnemonic()))
		}
		h.narrow[base] = s.Width
		h.Caveat = "every write to " + base + " now wraps, and not only " + s.Mnemonic()
	})
	return h
}

// TypeOf is that of a location. It is "" for a lock, which a test does not declare.
func (h *Herd) TypeOf(loc string) string {
	w, narrow := h.narrow[loc]
	switch {
	case h.locks[loc] != "":
		return ""
	case !narrow:
		return h.integer
	case w.Signed():
		return fmt.Sprintf("int%d_t", w.Bits())
	}
	return fmt.Sprintf("uint%d_t", w.Bits())
}

// Thread gives the function for thread t, which has some registers.
func (h *Herd) Thread(t int, block []lang.Stmt, registers []string) string {
	w := &herdThread{Herd: h, thread: t, plain: map[string]bool{}}
	w.words = w
	w.filler = "int _empty = 0;" // herd7 refuses empty braces
	for _, reg := range registers {
		w.line("%s %s = 0;", h.integer, reg)
	}
	w.block(block)
	w.fillSince(0)
	return fmt.Sprintf("\nP%d (%s) {\n%s}\n", t, w.parameters(), w.body.String())
}

// A herdThread is one that is being written.
type herdThread struct {
	*Herd
	flow
	thread int
	params []string
	// plain holds the locations that the thread accesses with "*".
	plain map[string]bool
}

func (w *herdThread) parameters() string {
	list := make([]string, len(w.params))
	for i, name := range w.params {
		kind := cmp.Or(w.locks[name], w.TypeOf(name))
		if kind == "int" && !w.plain[name] && w.locks == nil {
			kind = "atomic_int"
		}
		list[i] = kind + "* " + name
	}
	return strings.Join(list, ", ")
}

func (w *herdThread) pointer(loc string) string {
	base, index := lang.SplitCell(loc)
	if !slices.Contains(w.params, base) {
		w.params = append(w.params, base)
	}
	if index != 0 {
		return fmt.Sprintf("(%s + %d)", base, index)
	}
	return base
}

func (w *herdThread) condition(e *lang.Expr) string { return w.expr(e) }

func (w *herdThread) simple(s *lang.Stmt) {
	switch {
	case s.Op != lang.Assign && w.locks != nil:
		w.kernel(s)
	case s.Op != lang.Assign:
		w.memory(s)
	case s.Reg != "":
		w.line("%s = %s;", s.Reg, w.expr(s.Value))
	}
}

// special keeps unordered statements so, and notes what herd7 lacks.
func (w *herdThread) special(block []lang.Stmt) int {
	switch s := &block[0]; {
	case s.Op == lang.If && s.Inner:
		w.Caveat = cmp.Or(w.Caveat, `"when" is written as "if", which adds ctrl edges`)
	case s.Op == lang.Break, s.Op == lang.Continue:
		w.Caveat = cmp.Or(w.Caveat, "herd7 does not read "+s.Op.String())
	case s.Op == lang.Unordered:
		w.Caveat = "herd7 does not read unordered blocks"
		w.line("unordered {")
		w.depth++
		for i := range s.Body {
			w.line("{")
			w.nested(s.Body[i : i+1])
			w.line("}")
		}
		w.depth--
		w.line("}")
		return 1
	}
	return 0
}

// keyOf returns the least key that has the value.
func keyOf[V comparable](table map[string]V, value V) (key string) {
	for k, v := range table {
		if v == value && (key == "" || k < key) {
			key = k
		}
	}
	return key
}

func (w *herdThread) memory(s *lang.Stmt) {
	var args []string
	if s.Mode == lang.NA {
		base, _ := lang.SplitCell(s.Loc)
		w.plain[base] = true
		s.Addr.Leaves(func(e *lang.Expr) { w.plain[e.Name.ID] = true })
	}
	switch {
	case s.Addr != nil:
		args = append(args, w.expr(s.Addr))
	case s.Op != lang.Fence:
		args = append(args, w.pointer(s.Loc))
	}
	dest := w.integer + " _unused" + strconv.Itoa(w.body.Len()) + " = "
	if !s.Op.Reads() {
		dest = ""
	} else if s.Reg != "" {
		dest = s.Reg + " = "
	}
	if s.Op.Compares() {
		args = append(args, w.pointer(fmt.Sprintf("%s%d_%d", ExpectedPrefix, w.thread, len(w.params))))
		w.line("*%s = %s;", args[1], w.expr(s.Expected))
	}
	if s.Op.Writes() {
		args = append(args, w.expr(s.Value))
	}
	if s.Op.Chooses() {
		w.Caveat = cmp.Or(w.Caveat, "herd7 does not read "+keyOf(Functions, s.Op))
	}
	name := keyOf(Functions, s.Op) + "_explicit"
	switch {
	case s.Mode == lang.NA && s.Op == lang.Load:
		w.line("%s*%s;", dest, args[0])
		return
	case s.Mode == lang.NA:
		w.line("*%s = %s;", args[0], args[1])
		return
	case keyOf(FixedModes, s.Mode) != "":
		w.line("%s(%s);", keyOf(FixedModes, s.Mode), strings.Join(args, ", "))
		return
	case s.Op == lang.Fence:
		name = "atomic_thread_fence"
	case s.Op == lang.Store:
		name = "atomic_store_explicit"
	}
	call := name + "(" + strings.Join(append(args, keyOf(MemoryOrders, s.Mode)), ", ")
	if !s.Op.Compares() {
		w.line("%s%s);", dest, call)
		return
	}
	failure, flag := s.Mode, "int _succeeded"+strconv.Itoa(w.body.Len())
	if s.FailMode != lang.NoMode {
		failure = s.FailMode
	}
	if s.Op == lang.WeakCAS {
		flag = lang.Swapped
	}
	w.line("%s = %s, %s);", flag, call, keyOf(MemoryOrders, failure))
	if s.Reg != "" {
		w.line("%s = *%s;", s.Reg, args[1])
	}
}
