package functions

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A cWriter writes C that includes no header, so that any cross compiler takes it.
type cWriter struct{ *writer }

func cType(t Type) string {
	name := map[int]string{1: "int", 8: "char", 16: "short", 32: "int", 64: "long", 128: "__int128"}[t.Bits]
	switch {
	case t.Float && t.Bits == 32:
		return "float"
	case t.Float:
		return "double"
	case t.Bits == 8 && t.Signed:
		return "signed char"
	case t.Signed || t == boolean:
		return name
	}
	return strings.TrimSuffix("unsigned "+name, " int")
}

var cOrders = map[lang.Mode]string{
	lang.Rlx: "__ATOMIC_RELAXED", lang.Acq: "__ATOMIC_ACQUIRE", lang.Rel: "__ATOMIC_RELEASE", lang.AcqRel: "__ATOMIC_ACQ_REL", lang.SC: "__ATOMIC_SEQ_CST",
}

func (w cWriter) element(variable int) string {
	v := w.Variables[variable]
	text := cType(v.Type)
	if v.Kind == Qualified {
		text = "_Atomic " + text
	}
	if v.Volatile {
		text = "volatile " + text
	}
	return text
}

func (w cWriter) declaration(variable int) string {
	v := w.Variables[variable]
	text := w.element(variable) + " " + w.name(variable)
	switch {
	case v.Width > 0:
		return fmt.Sprintf("%s : %d", text, v.Width)
	case v.Aligned:
		return fmt.Sprintf("_Alignas(%d) %s[%d]", min(v.bytes(), 64), text, v.Length)
	case v.Length > 0:
		return fmt.Sprintf("%s[%d]", text, v.Length)
	}
	return text
}

func (w cWriter) members(home Home) string {
	var list []string
	for i, v := range w.Variables {
		if v.Home == home {
			list = append(list, w.declaration(i)+";")
		}
	}
	return strings.Join(list, " ")
}

func (w cWriter) function() {
	for i, v := range w.Variables {
		if storage, isGlobal := map[Home]string{Extern: "extern ", Global: "", Static: "static "}[v.Home]; isGlobal {
			w.line("%s%s;", storage, w.declaration(i))
		}
	}
	if i := w.followed(); i >= 0 {
		w.line("extern %s *volatile %spointer, %[2]sknown[%d];", w.element(i), w.prefix, max(w.Variables[i].Length, 1))
	}
	if w.hasHome(Member) {
		w.line("struct { %s } %ss;", w.members(Member), w.prefix)
	}
	if w.hasHome(Field) {
		w.line("struct %st { %s };", w.prefix, w.members(Field))
	}
	w.routines(w.routine)
}

func (w cWriter) routine(name string, r role, body []Stmt) {
	pointer := func(variable int) string {
		if w.Variables[variable].Restrict {
			return w.element(variable) + " *restrict " + w.name(variable)
		}
		return w.element(variable) + " *" + w.name(variable)
	}
	parameters := w.signature(r, pointer, "struct "+w.prefix+"t *p", func(n int) string { return cType(w.Parameters[n]) + " " + parameterName(n) })
	heading, sums := "void", hasOp(body, Add)
	if sums {
		heading = cType(word)
	}
	if r == helping {
		heading = "__attribute__((noinline)) static " + heading
	}
	w.line("%s %s(%s) {", heading, name, cmp.Or(parameters, "void"))
	w.nested(func() {
		last := len(body) - 1
		isResult := sums && body[last].Op == Add && !hasOp(body[:last], Add)
		if sums && !isResult {
			w.line("%s sum = 0;", cType(word))
		}
		for i := 0; r == tested && i < len(w.Variables); i++ {
			w.make(i, map[bool]string{true: " 0"}[sums])
		}
		switch {
		case isResult:
			w.block(body[:last])
			w.line("return %s;", w.value(body[last].Value, word))
		case sums:
			w.block(body)
			w.line("return sum;")
		default:
			w.block(body)
		}
	})
	w.line("}")
}

// make writes what a variable of the function's own needs first. nothing is what the function then returns, if it must.
func (w cWriter) make(variable int, nothing string) {
	switch v, name := w.Variables[variable], w.name(variable); {
	case v.Home == Followed:
		w.line("%s *%s = %spointer;", w.element(variable), name, w.prefix)
	case v.Home == Local && v.Length > 0:
		w.line("%s = {0};", w.declaration(variable))
	case v.Home == Local:
		w.line("%s = 0;", w.declaration(variable))
	case v.Home == Heap:
		w.line("%s *%s = __builtin_malloc(%d);", w.element(variable), name, v.bytes())
		w.line("if (!%s) return%s;", name, nothing)
		w.line("__builtin_memset(%s, 0, %d);", name, v.bytes())
	}
}

// whole names all of a variable, or a pointer to it.
func (w cWriter) whole(variable int) (name string, isPointer bool) {
	v := w.Variables[variable]
	name = map[Home]string{Member: w.prefix + "s.", Field: "p->"}[v.Home] + w.name(variable)
	return name, v.Home == Pointee || v.Home == Followed || v.Home == Heap || v.Length > 0
}

func (w cWriter) start(variable int) string {
	name, isPointer := w.whole(variable)
	if isPointer {
		return name
	}
	return "&" + name
}

// place gives what a statement accesses, and its address.
func (w cWriter) place(s *Stmt) (lvalue, address string) {
	name, isPointer := w.whole(s.Variable)
	switch {
	case s.Index != nil:
		name += "[" + w.bare(w.subscript(s, w.count)) + "]"
	case isPointer:
		return "*" + name, name
	}
	return name, "&" + name
}

func (w cWriter) block(block []Stmt) {
	for i := range block {
		w.statement(&block[i])
	}
}

func (w cWriter) braces(heading string, block []Stmt) {
	w.line("%s {", heading)
	w.nested(func() { w.block(block) })
}

func (w cWriter) statement(s *Stmt) {
	switch s.Op {
	case Copy:
		w.line("__builtin_memcpy(%s, %s, %d);", w.start(s.Variable), w.start(s.From), w.copied(s))
	case Fill:
		w.line("__builtin_memset(%s, %d, %d);", w.start(s.Variable), s.Value.N, w.copied(s))
	case Share:
		w.share(s)
	case Fence:
		w.fence(s.Order)
	case Add:
		w.line("sum += %s;", w.value(s.Value, word))
	case Call:
		w.declare("unsigned long unknown(unsigned long);")
		w.result(s, "unknown("+w.value(s.Value, word)+")")
	case If:
		w.braces("if ("+w.value(s.Value, boolean)+")", s.Body)
		if s.Else != nil {
			w.braces("} else", s.Else)
		}
		w.line("}")
	case For:
		w.count = s.Count
		w.braces("for (int i = 0; i < "+w.operand(w.implicit(w.rounds(s)))+"; i++)", s.Body)
		w.line("}")
	case Helper:
		w.line("%s%s(%s);", map[bool]string{true: "sum += "}[hasOp(s.Body, Add)], w.helper(s), w.signature(helping, w.name, "p", parameterName))
	default:
		[]func(*Stmt){w.plain, w.atomic, w.plain, w.assembly}[w.Variables[s.Variable].Kind](s)
	}
}

func (w cWriter) share(s *Stmt) {
	if s.Order == lang.NA {
		w.declare("void share(void *);")
		w.line("share(%s);", w.start(s.Variable))
		return
	}
	w.declare("extern void *shared;")
	w.line("__atomic_store_n(&shared, %s, %s);", w.start(s.Variable), cOrders[s.Order])
}

func (w cWriter) fence(m lang.Mode) {
	if cOrders[m] != "" {
		w.line("__atomic_thread_fence(%s);", cOrders[m])
	} else {
		w.line(`__asm__ volatile("%s" ::: "memory");`, map[lang.Mode]string{lang.SF: "sfence", lang.MF: "mfence"}[m])
	}
}

// result writes something that gives a statement's.
func (w cWriter) result(s *Stmt, text string) {
	switch {
	case s.Reg != 0:
		w.line("%s r%d = %s;", cType(w.resultOf(s)), s.Reg, text)
	case s.Op == Load:
		w.line("(void)%s;", text)
	default:
		w.line("%s;", text)
	}
}

// punned gives the bits of one type as another.
func punned(text string, from, to Type) string {
	if from.Float == to.Float {
		return text
	}
	return fmt.Sprintf("(union { %s from; %s to; }){%s}.to", cType(from), cType(to), text)
}

// stored is the value that a statement writes.
func (w cWriter) stored(s *Stmt) string {
	t := w.Variables[s.Variable].Type
	return punned(w.value(s.Value, t.integer()), t.integer(), t)
}

// plain is also for _Atomic, whose operators are the same.
func (w cWriter) plain(s *Stmt) {
	lvalue, _ := w.place(s)
	switch t := w.Variables[s.Variable].Type; s.Op {
	case Load:
		w.result(s, punned(lvalue, t, t.integer()))
	case Store:
		w.line("%s = %s;", lvalue, w.stored(s))
	case Update: // an unsigned operand keeps it from overflowing
		w.line("%s %s= %s;", lvalue, symbols[operatorOf(s.Operation)], w.bare(w.typed(s.Value, Type{Bits: max(t.Bits, 32)})))
	default:
		w.line("while (%s != %s) {}", lvalue, w.operand(w.typed(s.Value, t)))
	}
}

func (w cWriter) atomic(s *Stmt) {
	_, address := w.place(s)
	t, order := w.Variables[s.Variable].Type, cOrders[s.Order]
	switch load := "__atomic_load_n(" + address + ", " + order + ")"; {
	case s.Op == Load && t.Float:
		w.result(s, punned(fmt.Sprintf("({ %s got; __atomic_load(%s, &got, %s); got; })", cType(t), address, order), t, t.integer()))
	case s.Op == Load:
		w.result(s, load)
	case s.Op == Wait:
		w.line("while (%s != %s) {}", load, w.operand(w.typed(s.Value, t)))
	case s.Op == Store && t.Float:
		w.line("__atomic_store(%s, &(%s){%s}, %s);", address, cType(t), w.stored(s), order)
	case s.Op == Store:
		w.line("__atomic_store_n(%s, %s, %s);", address, w.stored(s), order)
	case s.Op == Compare:
		w.compare(s, address)
	case s.Legacy && s.Other:
		w.result(s, fmt.Sprintf("__sync_%s_and_fetch(%s, %s)", s.Operation, address, w.stored(s)))
	case s.Legacy:
		w.result(s, fmt.Sprintf("__sync_fetch_and_%s(%s, %s)", s.Operation, address, w.stored(s)))
	case s.Operation == Exchange:
		w.result(s, fmt.Sprintf("__atomic_exchange_n(%s, %s, %s)", address, w.stored(s), order))
	case s.Other:
		w.result(s, fmt.Sprintf("__atomic_%s_fetch(%s, %s, %s)", s.Operation, address, w.stored(s), order))
	default:
		w.result(s, fmt.Sprintf("__atomic_fetch_%s(%s, %s, %s)", s.Operation, address, w.stored(s), order))
	}
}

func (w cWriter) compare(s *Stmt, address string) {
	t := w.Variables[s.Variable].Type
	expected := w.value(s.Expected, t)
	call := func(expected string) string {
		weak := map[bool]int{true: 1}[s.Weak]
		return fmt.Sprintf("__atomic_compare_exchange_n(%s, &%s, %s, %d, %s, %s)", address, expected, w.stored(s), weak, cOrders[s.Order], cOrders[s.Failure])
	}
	switch {
	case s.Legacy:
		w.result(s, fmt.Sprintf("__sync_%s_compare_and_swap(%s, %s, %s)", map[bool]string{true: "bool", false: "val"}[s.Other], address, expected, w.stored(s)))
	case s.Other || s.Reg == 0:
		w.result(s, call("("+cType(t)+"){"+expected+"}"))
	default:
		w.result(s, expected)
		w.line("%s;", call("r"+strconv.Itoa(s.Reg)))
	}
}

// assembly has each statement in both of x86's syntaxes, since a flag may choose either.
func (w cWriter) assembly(s *Stmt) {
	lvalue, _ := w.place(s)
	t := w.Variables[s.Variable].Type
	load := fmt.Sprintf(`({ %s got; __asm__ volatile("mov {%%1, %%0|%%0, %%1}" : "=r"(got) : "m"(%s) : "memory"); got; })`, cType(t), lvalue)
	switch s.Op {
	case Load:
		w.result(s, load)
	case Wait:
		w.line("while (%s != %s) {}", load, w.operand(w.typed(s.Value, t)))
	case Store:
		mnemonic := map[lang.Mode]string{lang.TSO: "mov", lang.NT: "movnti"}[s.Order]
		w.line(`__asm__ volatile("%s {%%1, %%0|%%0, %%1}" : "=m"(%s) : "r"((%s)(%s)) : "memory");`, mnemonic, lvalue, cType(t), w.stored(s))
	default:
		mnemonic := map[Operation]string{Exchange: "xchg", Plus: "lock xadd"}[s.Operation]
		const update = `({ %s got = %s; __asm__ volatile("%s {%%0, %%1|%%1, %%0}" : "+r"(got), "+m"(%s) : : "memory"); got; })`
		w.result(s, fmt.Sprintf(update, cType(t), w.stored(s), mnemonic, lvalue))
	}
}

// value is for a place where C converts by itself.
func (w cWriter) value(e *Expr, t Type) string { return w.bare(w.implicit(w.typed(e, t))) }

func (w cWriter) implicit(e *Expr) *Expr {
	if e.Op == Cast {
		return e.X
	}
	if e.Op == Const && e.N == int64(int32(e.N)) {
		return &Expr{N: e.N, Type: usual}
	}
	return e
}

func (w cWriter) operand(e *Expr) string {
	if e.Op > Cast {
		return "(" + w.bare(e) + ")"
	}
	return w.bare(e)
}

func (w cWriter) bare(e *Expr) string {
	switch e.Op {
	case Const, Least:
		return cConstant(e)
	case Param:
		return punned(parameterName(int(e.N)), w.Parameters[e.N], e.Type)
	case Reg:
		return "r" + strconv.FormatInt(e.N, 10)
	case Round:
		return "i"
	case Leads:
		return "(" + w.name(w.followed()) + " == " + w.prefix + "known)"
	case Cast:
		return "(" + cType(e.Type) + ")" + w.operand(e.X)
	case Left, Right:
		return fmt.Sprintf("%s %s %d", w.operand(e.X), symbols[e.Op], e.N)
	case Select:
		return w.operand(e.X) + " ? " + w.operand(e.Y) + " : " + w.operand(e.Z)
	}
	return w.operand(e.X) + " " + symbols[e.Op] + " " + w.operand(e.Y)
}

// cConstant gives one whose type is its own, or is the int that its own is promoted to.
func cConstant(e *Expr) string {
	n, t := e.constant(), e.Type
	suffix := map[bool]string{false: "u"}[t.Signed || t.Bits < 32] + map[int]string{64: "l"}[t.Bits]
	switch {
	case t.Bits == 128 && e.Op == Least:
		return "(" + cType(t) + ")((unsigned __int128)1 << 127)"
	case t.Bits == 128:
		return "(" + cType(t) + ")" + cConstant(&Expr{N: e.N, Type: Type{Bits: 64, Signed: true}})
	case t.Signed && t.Bits >= 32 && n == -1<<(t.Bits-1):
		return fmt.Sprintf("(%d%s - 1)", n+1, suffix)
	case !t.Signed && (n < 0 || n > 255):
		return fmt.Sprintf("%#x%s", uint64(n), suffix)
	}
	return strconv.FormatInt(n, 10) + suffix
}
