package emitted_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// results lists what the function b may return while a runs beside it. Both get the address of x, which has two words,
// and then that of y.
func results(t *testing.T, target *emitted.Target, text string) (list []int64, undefined bool) {
	variables := []emitted.Variable{{Name: "x", Symbol: "x", Bytes: 8, Cells: 2}, {Name: "y", Symbol: "y", Bytes: 8, Cells: 1}}
	out := emitted.Parse(target, &textfile.File{Text: text})
	linked := out.Link(variables, nil, emitted.Exclusives)
	var threads []*emitted.Thread
	for _, name := range []string{"a", "b"} {
		call := &emitted.Call{Function: name, Arguments: []*lang.Expr{lang.Pointer("x"), lang.Pointer("y")}, Returns: emitted.Variable{Name: name, Bytes: 8}}
		threads = append(threads, linked.Thread(call))
		if err := threads[len(threads)-1].Err; err != nil {
			t.Fatal(err)
		}
	}
	p := linked.Program(threads)
	p.Observe = []lang.Name{{Thread: 1, ID: "b"}}
	b := testkit.Must(testkit.Model(out.Model).Run(t.Context(), p, oracle.Options{}))
	if !b.Complete && !b.Undefined {
		t.Errorf("%s, for\n%s", b.Limit, p)
	}
	for i := range b.Len() {
		state, _ := b.State(i)
		list = append(list, state[0])
	}
	return list, b.Undefined
}

// In each, b returns 1 only if it has seen a tear, or a flag without its data.
func TestWideAccessesAreAsAtomicAsTheirInstructions(t *testing.T) {
	arm := func(store, load string) string {
		return "a: mov x2, 1; mov x3, 1; mov x4, 0; mov x5, 0; " + store + "; ret\nb: mov x2, 7; mov x3, 7; " + load + "; eor x0, x2, x3; ret\n"
	}
	x86 := func(store, load string) string {
		return "a: movl $1, %ebx; movl $1, %ecx; xorl %eax, %eax; xorl %edx, %edx; movq %rbx, %xmm0; punpcklqdq %xmm0, %xmm0; " + store + "; ret\n" +
			"b: " + load + " (%rdi), %xmm0; movq %xmm0, %rax; pextrq $1, %xmm0, %rdx; xorq %rdx, %rax; ret\n"
	}
	power := func(between string) string {
		return "a: li 5,1; std 5,0(3); lwsync; std 5,0(4); blr\n" +
			"b: li 7,0; 1: ldarx 5,0,4; stdcx. 7,0,4; bne 0,1b; " + between + "; ld 6,0(3); andc 3,5,6; blr\n"
	}
	library := func(order string) string {
		return "a: li a2, 1; sd a2, 0(a0); mv a0, a1; li a1, 1; li a2, " + order + "; tail __atomic_store_8\n" +
			"b: ld a2, 0(a1); fence r, r; ld a3, 0(a0); andn a0, a2, a3; ret\n"
	}
	published := func(object, store string) string {
		return "a: mov x19, x1; " + object + "; mov x2, 1; str x2, [x0]; " + store + " x0, [x19]; ret\n" +
			"b: ldr x0, [x1]; cbz x0, 1f; ldr x0, [x0]; eor x0, x0, 1; 1: ret\n"
	}
	const lse2, casp = ".arch armv8.4-a\n", "casp x4, x5, x2, x3, [x0]"
	for name, c := range map[string]struct {
		target *emitted.Target
		text   string
		sees   bool
	}{
		"a pair":                     {emitted.AArch64, arm("stp x2, x3, [x0]", "ldp x2, x3, [x0]"), true},
		"a pair under LSE2":          {emitted.AArch64, lse2 + arm("stp x2, x3, [x0]", "ldp x2, x3, [x0]"), false},
		"a vector under LSE2":        {emitted.AArch64, lse2 + arm("dup v0.2d, x2; str q0, [x0]", "ldp x2, x3, [x0]"), true},
		"RCpc3":                      {emitted.AArch64, arm("stilp x2, x3, [x0]", "ldiapp x2, x3, [x0]"), false},
		"LSE128":                     {emitted.AArch64, arm("swpp x2, x3, [x0]", "mov x2, 0; mov x3, 0; ldsetp x2, x3, [x0]"), false},
		"an exclusive load alone":    {emitted.AArch64, arm(casp, "ldxp x2, x3, [x0]"), true},
		"one with its store":         {emitted.AArch64, arm(casp, "1: ldxp x2, x3, [x0]; stxp w9, x2, x3, [x0]; cbnz w9, 1b"), false},
		"cmpxchg16b":                 {emitted.X86, x86("lock cmpxchg16b (%rdi)", "vmovdqa"), false},
		"one without its lock":       {emitted.X86, x86("cmpxchg16b (%rdi)", "vmovdqa"), true},
		"an aligned move of AVX":     {emitted.X86, x86("vmovaps %xmm0, (%rdi)", "vmovdqa"), false},
		"one of SSE":                 {emitted.X86, x86("vmovaps %xmm0, (%rdi)", "movdqa"), true},
		"an exchange before isync":   {emitted.Power, power("isync"), false},
		"one before nothing":         {emitted.Power, power("nop"), true},
		"a call that releases":       {emitted.RISCV, library("3"), false},
		"a call that is relaxed":     {emitted.RISCV, library("0"), true},
		"a fresh object":             {emitted.AArch64, published("mov x0, 8; bl malloc", "stlr"), false},
		"one that is not released":   {emitted.AArch64, published("mov x0, 8; bl malloc", "str"), true},
		"a stack that escapes":       {emitted.AArch64, published("sub x0, sp, 16", "stlr"), false},
		"one that escapes too early": {emitted.AArch64, published("sub x0, sp, 16", "str"), true},
		"Zacas": {emitted.RISCV, "a: li a2, 1; li a3, 1; amocas.q zero, a2, (a0); ret\n" +
			"b: li a2, 0; li a3, 0; amocas.q a2, zero, (a0); xor a0, a2, a3; ret\n", false},
	} {
		if got, undefined := results(t, c.target, c.text); undefined || !slices.Contains(got, 0) || slices.Contains(got, 1) != c.sees {
			t.Errorf("%s: got %v, undefined %t", name, got, undefined)
		}
	}
}

// a stores to the first lane of x. b stores 1 to the second, and returns what is there afterwards.
func TestOnlyAMaskedStoreLeavesTheOtherLanes(t *testing.T) {
	x86 := func(store string) string {
		return "a: movq $-1, %rax; vmovq %rax, %xmm1; " + store + "; ret\nb: movq $1, 8(%rdi); mfence; movq 8(%rdi), %rax; ret\n"
	}
	riscv := func(store string) string {
		return "a: vsetivli zero, 2, e64, m1, ta, ma; vmv.v.i v0, 1; vmv.v.i v8, 5; " + store + "; ret\n" +
			"b: li a1, 1; sd a1, 8(a0); ld a0, 8(a0); ret\n"
	}
	for _, c := range []struct {
		target *emitted.Target
		text   string
		want   []int64
	}{
		{emitted.X86, x86("vpmaskmovq %xmm1, %xmm1, (%rdi)"), []int64{1}},
		{emitted.X86, x86("vmovdqu (%rdi), %xmm0; vblendvpd %xmm1, %xmm1, %xmm0, %xmm0; vmovdqu %xmm0, (%rdi)"), []int64{0, 1}},
		{emitted.RISCV, riscv("vse64.v v8, (a0), v0.t"), []int64{1}},
		{emitted.RISCV, riscv("vle64.v v9, (a0); vmerge.vvm v8, v9, v8, v0; vse64.v v8, (a0)"), []int64{0, 1}},
	} {
		if got, undefined := results(t, c.target, c.text); undefined || !slices.Equal(got, c.want) {
			t.Errorf("got %v, undefined %t, for\n%s", got, undefined, c.text)
		}
	}
}

func TestRacesInIRAreOnBytes(t *testing.T) {
	const mask = "call void @llvm.masked.store.v2i64.p0(<2 x i64> zeroinitializer, ptr %x, <2 x i1> <i1 true, i1 "
	for first, races := range map[string]bool{
		"store i8 1, ptr @x": false,
		"store i64 1, ptr getelementptr (i8, ptr @x, i64 1)":       true,
		"call void @llvm.memset.p0.i64(ptr %x, i8 0, i64 8, i1 0)": false,
		"call void @llvm.memset.p0.i64(ptr %x, i8 0, i64 9, i1 0)": true,
		mask + "false>)": false,
		mask + "true>)":  true,
		"store atomic i64 1, ptr getelementptr (i64, ptr @x, i64 1) unordered": false,
		"store atomic i32 1, ptr getelementptr (i64, ptr @x, i64 1) monotonic": true,
	} {
		define := func(name, body string) string {
			return "define i64 @" + name + "(ptr %x, ptr %y) {\n" + body + "\nret i64 0\n}\n"
		}
		text := define("a", first) + define("b", "store atomic i64 2, ptr getelementptr (i64, ptr @x, i64 1) unordered")
		if _, undefined := results(t, emitted.IR, text); undefined != races {
			t.Errorf("undefined is %t for %s", undefined, first)
		}
	}
}

// A byte that has a symbol of its own shares the word that its loop updates with no other.
func TestAByteIsUpdatedByALoopOnItsWord(t *testing.T) {
	const text = `f: lla a0, b; andi a1, a0, -4; andi a0, a0, 3; slli a0, a0, 3; li a2, 6; sll a2, a2, a0; amoxor.w a2, a2, (a1); srl a0, a2, a0; andi a0, a0, 255; ret
		.data; a: .byte 1; .size a, 1; b: .byte 3; .size b, 1; c: .byte 4; .size c, 1`
	var variables []emitted.Variable
	for name := range strings.FieldsSeq("a b c") {
		variables = append(variables, emitted.Variable{Name: name, Symbol: name, Bytes: 1, Cells: 1})
	}
	linked := emitted.Parse(emitted.RISCV, &textfile.File{Text: text}).Link(variables, nil, emitted.Exclusives)
	thread := linked.Thread(&emitted.Call{Function: "f", Returns: emitted.Variable{Name: "old", Bytes: 8}})
	if thread.Err != nil {
		t.Fatal(thread.Err)
	}
	p := linked.Program([]*emitted.Thread{thread})
	p.Observe = []lang.Name{{ID: "old"}, lang.Location("a"), lang.Location("b"), lang.Location("c")}
	b := testkit.Must(testkit.Model("riscv").Run(t.Context(), p, oracle.Options{}))
	if b.Len() != 1 || !b.Has([]int64{3, 1, 5, 4}) || b.Undefined {
		t.Errorf("%d states, undefined %t, for\n%s", b.Len(), b.Undefined, p)
	}
}

func TestTheReportedMiscompilationsCanBeRead(t *testing.T) {
	sources := testkit.Must(filepath.Glob(filepath.Join(testkit.Shared(t, "cases", "miscompiled"), "*", "f.*")))
	if len(sources) < 8 {
		t.Fatalf("there are only %d cases", len(sources))
	}
	for _, path := range sources {
		t.Run(filepath.Base(filepath.Dir(path)), func(t *testing.T) {
			command := strings.Fields(string(testkit.Must(os.ReadFile(filepath.Join(filepath.Dir(path), "cc")))))
			target, text := emitted.IR, testkit.Must(os.ReadFile(path))
			if filepath.Ext(path) == ".c" {
				target = open(t, strings.Join(command, " ")).Target
				text = testkit.Must(exec.CommandContext(t.Context(), command[0], append(command[1:], "-w", "-S", "-o", "-", path)...).Output())
			}
			var variables []emitted.Variable
			for name := range strings.FieldsSeq("fallback cur d go hits v mine theirs word cell x") {
				variables = append(variables, emitted.Variable{Name: name, Symbol: name, Bytes: 4, Cells: 4})
			}
			call := &emitted.Call{Function: "f"}
			if strings.Contains(string(text), "@f(i1") {
				call.Arguments = []*lang.Expr{lang.Int(1), lang.Int(0)}
			}
			linked := emitted.Parse(target, &textfile.File{Name: path, Text: string(text)}).Link(variables, nil, emitted.Exclusives)
			if thread := linked.Thread(call); thread.Err != nil || linked.Program([]*emitted.Thread{thread}).Events() == 0 {
				t.Errorf("%v\n%s", thread.Err, text)
			}
		})
	}
}
