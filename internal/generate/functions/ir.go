package functions

import (
	"fmt"
	"strconv"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// An irWriter writes LLVM IR with no stack slots but a function's own variables, so that a single pass has something to do.
type irWriter struct {
	*writer
	// values counts the names so far, and regs has that of each register.
	values int
	regs   map[int64]string
	// label is that of the block being written. sum and round are the latest values of those.
	label, sum, round string
}

func irType(t Type) string {
	if t.Float {
		return cType(t)
	}
	return "i" + strconv.Itoa(t.Bits)
}

var irOrders = map[lang.Mode]string{
	lang.UN: "unordered", lang.Rlx: "monotonic", lang.Acq: "acquire", lang.Rel: "release", lang.AcqRel: "acq_rel", lang.SC: "seq_cst",
}

// offset gives that of a variable in its struct. For -1 it gives the size of the struct.
func (w *irWriter) offset(home Home, variable int) (at int) {
	for i, v := range w.Variables {
		if v.Home != home {
			continue
		}
		at += -at & (v.Bits/8 - 1)
		if i == variable {
			break
		}
		at += v.bytes()
	}
	return at
}

func (v Variable) alignment() int {
	if v.Aligned {
		return min(v.bytes(), 64)
	}
	return v.Bits / 8
}

func (v Variable) inIR() string {
	if v.Length > 0 {
		return fmt.Sprintf("[%d x %s]", v.Length, irType(v.Type))
	}
	return irType(v.Type)
}

func (w *irWriter) function() {
	w.declare(fmt.Sprintf("target triple = %q", w.Triple))
	for i, v := range w.Variables {
		switch v.Home {
		case Extern:
			w.line("@%s = external global %s, align %d", w.name(i), v.inIR(), v.alignment())
		case Global, Static:
			w.line("@%s = %s global %s zeroinitializer, align %d", w.name(i), map[Home]string{Global: "dso_local", Static: "internal"}[v.Home], v.inIR(), v.alignment())
		}
	}
	if w.hasHome(Member) {
		w.line("@%ss = dso_local global [%d x i8] zeroinitializer, align 16", w.prefix, w.offset(Member, -1))
	}
	w.routines(w.routine)
}

func (w *irWriter) parameters(r role) string {
	pointer := func(variable int) string {
		return "ptr " + map[bool]string{true: "noalias "}[w.Variables[variable].Restrict] + "%" + w.name(variable)
	}
	return w.signature(r, pointer, "ptr %p", func(n int) string { return irType(w.Parameters[n]) + " noundef %" + parameterName(n) })
}

func (w *irWriter) routine(name string, r role, body []Stmt) {
	w.values, w.regs = 0, map[int64]string{}
	w.sum = "0"
	if r == helping {
		w.line("define internal i64 @%s(%s) noinline nounwind {", name, w.parameters(r))
	} else {
		w.line("define i64 @%s(%s) nounwind {", name, w.parameters(r))
	}
	w.enter("entry")
	w.nested(func() {
		for i := 0; r == tested && i < len(w.Variables); i++ {
			w.make(i)
		}
		w.block(body)
		w.line("ret i64 %s", w.sum)
	})
	w.line("}")
}

func (w *irWriter) make(variable int) {
	v, name := w.Variables[variable], w.name(variable)
	switch v.Home {
	case Local:
		w.line("%%%s = alloca %s, align %d", name, v.inIR(), v.alignment())
	case Heap:
		w.declare("declare noalias nonnull ptr @malloc(i64)")
		w.line("%%%s = call ptr @malloc(i64 %d)", name, v.bytes())
	default:
		return
	}
	w.fill("%"+name, 0, v.bytes())
}

func (w *irWriter) fill(address string, value int64, bytes int) {
	w.declare("declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)")
	w.line("call void @llvm.memset.p0.i64(ptr %s, i8 %d, i64 %d, i1 false)", address, int8(value), bytes)
}

func (w *irWriter) fresh(stem string) string {
	w.values++
	return stem + strconv.Itoa(w.values)
}

// let writes an instruction, and gives the name of its value.
func (w *irWriter) let(format string, args ...any) string {
	name := w.fresh("%t")
	w.line("%s = %s", name, fmt.Sprintf(format, args...))
	return name
}

func (w *irWriter) enter(label string) {
	w.label = label
	w.WriteString(label + ":\n")
}

func (w *irWriter) start(variable int) string {
	switch home := w.Variables[variable].Home; home {
	case Member:
		return w.let("getelementptr inbounds i8, ptr @%ss, i64 %d", w.prefix, w.offset(home, variable))
	case Field:
		return w.let("getelementptr inbounds i8, ptr %%p, i64 %d", w.offset(home, variable))
	case Extern, Global, Static:
		return "@" + w.name(variable)
	}
	return "%" + w.name(variable)
}

// place gives the address of an access, and the alignment that is known of it.
func (w *irWriter) place(s *Stmt) (address string, alignment int) {
	v := w.Variables[s.Variable]
	if s.Index == nil {
		return w.start(s.Variable), v.alignment()
	}
	index := w.subscript(s, w.count)
	if index.Op == Const && index.N == 0 {
		return w.start(s.Variable), v.alignment()
	}
	return w.let("getelementptr inbounds %s, ptr %s, i32 %s", irType(v.Type), w.start(s.Variable), w.expr(index)), v.Bits / 8
}

func (w *irWriter) block(block []Stmt) {
	for i := range block {
		w.statement(&block[i])
	}
}

func (w *irWriter) statement(s *Stmt) {
	switch s.Op {
	case Copy:
		w.declare("declare void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)")
		w.line("call void @llvm.memcpy.p0.p0.i64(ptr %s, ptr %s, i64 %d, i1 false)", w.start(s.Variable), w.start(s.From), w.copied(s))
	case Fill:
		w.fill(w.start(s.Variable), s.Value.N, w.copied(s))
	case Share:
		w.share(s)
	case Fence:
		w.line("fence %s", map[bool]string{true: `syncscope("singlethread") seq_cst`, false: irOrders[s.Order]}[s.Order == lang.NA])
	case Add:
		w.add(w.value(s.Value, word))
	case Call:
		w.declare("declare i64 @unknown(i64)")
		w.regs[int64(s.Reg)] = w.let("call i64 @unknown(i64 %s)", w.value(s.Value, word))
	case If:
		w.branch(s)
	case For:
		w.loop(s)
	case Helper:
		w.add(w.let("call i64 @%s(%s)", w.helper(s), w.parameters(helping)))
	case Wait:
		w.wait(s)
	default:
		w.access(s)
	}
}

func (w *irWriter) add(value string) {
	if w.sum != "0" {
		value = w.let("add i64 %s, %s", w.sum, value)
	}
	w.sum = value
}

func (w *irWriter) share(s *Stmt) {
	if s.Order == lang.NA {
		w.declare("declare void @share(ptr)")
		w.line("call void @share(ptr %s)", w.start(s.Variable))
		return
	}
	w.declare("@shared = external global ptr, align 8")
	w.line("store atomic ptr %s, ptr @shared %s, align 8", w.start(s.Variable), irOrders[s.Order])
}

func (w *irWriter) branch(s *Stmt) {
	then, end := w.fresh("then"), w.fresh("end")
	otherwise, before := end, w.sum
	if s.Else != nil {
		otherwise = w.fresh("else")
	}
	w.line("br i1 %s, label %%%s, label %%%s", w.value(s.Value, boolean), then, otherwise)
	incoming := func() string { return fmt.Sprintf("[%s, %%%s]", w.sum, w.label) }
	side := func(label string, block []Stmt) string {
		w.enter(label)
		w.sum = before
		w.block(block)
		w.line("br label %%%s", end)
		return incoming()
	}
	second := incoming()
	first := side(then, s.Body)
	if s.Else != nil {
		second = side(otherwise, s.Else)
	}
	w.enter(end)
	if has([]Stmt{*s}, func(s *Stmt) bool { return s.Op == Add || s.Op >= For }) {
		w.sum = w.let("phi i64 %s, %s", first, second)
	}
}

func (w *irWriter) loop(s *Stmt) {
	rounds, name := w.expr(w.rounds(s)), w.fresh("loop")
	from := w.label
	w.line("br label %%%s", name)
	w.enter(name)
	w.round, w.count = w.let("phi i32 [0, %%%s], [%%%s.i, %%%[2]s.next]", from, name), s.Count
	sum := w.let("phi i64 [%s, %%%s], [%%%s.sum, %%%[3]s.next]", w.sum, from, name)
	w.line("br i1 %s, label %%%s.body, label %%%[2]s.end", w.let("icmp slt i32 %s, %s", w.round, rounds), name)
	w.enter(name + ".body")
	w.sum = sum
	w.block(s.Body)
	w.line("br label %%%s.next", name)
	w.enter(name + ".next")
	w.line("%%%s.i = add nsw i32 %s, 1", name, w.round)
	w.line("%%%s.sum = add i64 %s, 0", name, w.sum)
	w.line("br label %%%s", name)
	w.enter(name + ".end")
	w.sum = sum
}

func (w *irWriter) wait(s *Stmt) {
	t, name := w.Variables[s.Variable].Type, w.fresh("wait")
	wanted := w.value(s.Value, t)
	w.line("br label %%%s", name)
	w.enter(name)
	w.access(&Stmt{Op: Load, Variable: s.Variable, Index: s.Index, Order: s.Order})
	w.line("br i1 %s, label %%%s.end, label %%%[2]s", w.let("icmp eq %s %s, %s", irType(t), w.regs[0], wanted), name)
	w.enter(name + ".end")
}

func (w *irWriter) punned(value string, from, to Type) string {
	if from.Float == to.Float {
		return value
	}
	return w.let("bitcast %s %s to %s", irType(from), value, irType(to))
}

func (w *irWriter) access(s *Stmt) {
	v := w.Variables[s.Variable]
	if s.Op == Update && v.Kind == Plain {
		load, value := w.updated(s)
		w.access(&load)
		w.access(&Stmt{Op: Store, Variable: s.Variable, Index: s.Index, Value: value})
		return
	}
	address, alignment := w.place(s)
	t, volatile := irType(v.Type), map[bool]string{true: "volatile "}[v.Volatile]
	atomic, end := "", fmt.Sprintf(", align %d", alignment)
	if v.Kind != Plain {
		atomic, end = "atomic ", " "+irOrders[s.Order]+end
	}
	var got string
	switch s.Op {
	case Load:
		got = w.punned(w.let("load %s%s%s, ptr %s%s", atomic, volatile, t, address, end), v.Type, v.integer())
	case Store:
		w.line("store %s%s%s %s, ptr %s%s", atomic, volatile, t, w.punned(w.value(s.Value, v.integer()), v.integer(), v.Type), address, end)
	case Update:
		operation := map[Operation]string{Exchange: "xchg"}[s.Operation]
		if operation == "" {
			operation = map[bool]string{true: "u"}[s.Operation >= Max && !v.Signed] + s.Operation.String()
		}
		got = w.let("atomicrmw %s%s ptr %s, %s %s%s", volatile, operation, address, t, w.value(s.Value, v.Type), end)
	default:
		weak := map[bool]string{true: "weak "}[s.Weak]
		both := w.let("cmpxchg %s%sptr %s, %s %s, %[4]s %[6]s %s %s, align %d", weak, volatile, address, t,
			w.value(s.Expected, v.Type), w.value(s.Value, v.Type), irOrders[s.Order], irOrders[s.Failure], alignment)
		got = w.let("extractvalue {%s, i1} %s, %d", t, both, map[bool]int{true: 1}[s.Other])
		if s.Other {
			got = w.let("zext i1 %s to i32", got)
		}
	}
	w.regs[int64(s.Reg)] = got
}

func (w *irWriter) value(e *Expr, t Type) string { return w.expr(w.typed(e, t)) }

var irOperators = map[Operator]string{
	Sum: "add", Difference: "sub", BitAnd: "and", BitOr: "or", BitXor: "xor", Left: "shl", Right: "lshr", Equal: "icmp eq", Unequal: "icmp ne", Less: "icmp ult",
}

func (w *irWriter) expr(e *Expr) string {
	switch {
	case e.Op == Least && e.Type.Bits == 128:
		return w.let("shl i128 1, 127")
	case e.Op == Const, e.Op == Least:
		return strconv.FormatInt((&Expr{Op: e.Op, N: e.N, Type: Type{Bits: e.Type.Bits, Signed: true}}).constant(), 10)
	case e.Op == Param:
		return w.punned("%"+parameterName(int(e.N)), w.Parameters[e.N], e.Type)
	case e.Op == Reg:
		return w.regs[e.N]
	case e.Op == Round:
		return w.round
	case e.Op == Cast:
		return w.converted(w.expr(e.X), e.X.Type, e.Type)
	case e.Op == Left, e.Op == Right:
		return w.let("%s %s %s, %d", irOperators[e.Op], irType(e.Type), w.expr(e.X), e.N)
	case e.Op == Select:
		return w.let("select i1 %s, %s %s, %[2]s %[4]s", w.expr(e.X), irType(e.Type), w.expr(e.Y), w.expr(e.Z))
	case e.Op == Less && e.X.Type.Signed:
		return w.let("icmp slt %s %s, %s", irType(e.X.Type), w.expr(e.X), w.expr(e.Y))
	}
	return w.let("%s %s %s, %s", irOperators[e.Op], irType(e.X.Type), w.expr(e.X), w.expr(e.Y))
}

func (w *irWriter) converted(value string, from, to Type) string {
	operation := "zext"
	switch {
	case from.Bits == to.Bits:
		return value
	case from.Bits > to.Bits:
		operation = "trunc"
	case from.Signed:
		operation = "sext"
	}
	return w.let("%s %s %s to %s", operation, irType(from), value, irType(to))
}
