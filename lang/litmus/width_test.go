package litmus_test

import (
	"fmt"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang/litmus"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A trial is one thread, as a litmus test and as C that prints its final state.
type trial struct{ litmus, c string }

func pick(r *rand.Rand, words string) string {
	options := strings.Split(words, "|")
	return options[r.IntN(len(options))]
}

// agreeWithGCC runs the trials on this processor, and compares what they compute.
func agreeWithGCC(t *testing.T, draw func(*rand.Rand) trial) {
	if runtime.GOARCH != "amd64" || runtime.GOOS != "linux" {
		t.Skip("needs Linux on x86-64")
	}
	gcc, random := testkit.Tool(t, "gcc"), rand.New(rand.NewPCG(testkit.Seed(t), 0))
	program := "#include <stdatomic.h>\n#include <stdint.h>\n#include <stdio.h>\nint main(void) {\n"
	var texts, ours []string
	for len(texts) < testkit.Count(t, "FENCEPOST_PROGRAMS", 600) {
		next := draw(random)
		test, err := litmus.Parse("f", []byte(next.litmus))
		if err != nil {
			t.Fatalf("%v\n%s", err, next.litmus)
		}
		if got := strings.Join(states(t, test, nil), " "); !strings.Contains(got, "undefined") {
			program += "{\n" + next.c + "}\n"
			texts = append(texts, next.litmus)
			ours = append(ours, got)
		}
	}
	dir := t.TempDir()
	binary := filepath.Join(dir, "trials")
	if out, err := exec.Command(gcc, "-w", "-fwrapv", "-o", binary, testkit.Write(dir, "trials.c", program+"}\n")).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%.2000s", err, out)
	}
	for i, want := range strings.Split(strings.TrimSpace(string(testkit.Must(exec.Command(binary).Output()))), "\n") {
		if ours[i] != want {
			t.Fatalf("we compute %s, and the processor %s, for\n%s", ours[i], want, texts[i])
		}
	}
}

const integerTypes = "int|int|unsigned|char|unsigned char|short|uint16_t|long|unsigned long|uint64_t|int32_t|_Bool"

func cConstant(r *rand.Rand) string {
	v := sample.Value(r.IntN, nil)
	if v < 0 && -v > 0 {
		return fmt.Sprintf("(-%d%s)", -v, pick(r, "||u|L"))
	}
	return fmt.Sprintf(pick(r, "%#x|%#x|%du|%#o"), uint64(v))
}

func cExpression(r *rand.Rand, depth int) string {
	switch kind := r.IntN(10); {
	case depth == 0 && kind < 4:
		return cConstant(r)
	case depth == 0:
		return pick(r, "a|b")
	case kind < 2:
		return "(" + pick(r, "-|~|!|("+strings.ReplaceAll(integerTypes, "|", ")|(")+")") + cExpression(r, depth-1) + ")"
	case kind == 2:
		return fmt.Sprintf("(%s %s %d)", cExpression(r, depth-1), pick(r, "<<|>>"), r.IntN(34))
	case kind == 3:
		return fmt.Sprintf("(%s ? %s : %s)", cExpression(r, 0), cExpression(r, depth-1), cExpression(r, 0))
	}
	return fmt.Sprintf("(%s %s %s)", cExpression(r, depth-1), pick(r, "+|-|*|/|%|<|>=|==|&|^|&&"), cExpression(r, depth-1))
}

func TestCTypesComputeAsGCCDoes(t *testing.T) {
	agreeWithGCC(t, func(r *rand.Rand) trial {
		held, start := pick(r, strings.TrimSuffix(integerTypes, "|_Bool")), sample.Value(r.IntN, nil)
		body := fmt.Sprintf("%s a = %s; %s b = atomic_%s(n, %s);\n%s c = %s;\n%s e = %s; int d = atomic_compare_exchange_strong(n, &e, %s);\n",
			pick(r, integerTypes), cConstant(r), pick(r, integerTypes), pick(r, "fetch_add|fetch_sub|fetch_xor|exchange"), cConstant(r),
			pick(r, integerTypes), cExpression(r, 1+r.IntN(2)), held, cExpression(r, 0), cExpression(r, 1))
		return trial{
			fmt.Sprintf("C t\n{ %s n = %d; }\nP0 (_Atomic %[1]s* n) {\n%[3]s}\nlocations [0:c; 0:d; 0:e; n]", held, start, body),
			fmt.Sprintf(`_Atomic %s m = %#x, *n = &m; %s printf("[%%ld %%ld %%ld %%ld]\n", (long)c, (long)d, (long)e, (long)m);`, held, uint64(start), body),
		}
	})
}

func TestX86SizesAndFlagsComputeAsTheProcessorDoes(t *testing.T) {
	agreeWithGCC(t, func(r *rand.Rand) trial {
		size := r.IntN(4)
		suffix, held := "bwlq"[size:size+1], fmt.Sprintf("%sint%d_t", pick(r, "|u"), 8<<size)
		registers := []string{"%al|%bl", "%ax|%bx", "%eax|%ebx", "%rax|%rbx"}[size]
		immediate := func() string { return fmt.Sprint("$", int32(sample.Value(r.IntN, nil))>>[]int{24, 16, 0, 0}[size]) }
		var code []string
		for range 1 + r.IntN(2) {
			forms := "add S,D|sub S,D|cmp S,D|and S,D|xor S,D|test S,D|inc D|dec D|mov S,D|mov (n),R|shl $1,D|shr $1,D|sar $1,D|" +
				"lock add S,(n)|lock sub S,(n)|lock inc (n)|lock xadd R,(n)|xchg R,(n)|lock cmpxchg R,(n)|cmpxchg R,(n)|cmp (n),R"
			if size > 0 {
				forms += "|imul R,R; cmp S,R"
				for _, test := range []string{"bts B,D", "btr B,D", "btc B,D", "bt B,D", "lock bts B,(n)", "lock btr B,(n)", "bts R,R", "btr R,R"} {
					forms += "|" + test + "; " + pick(r, "cmovc|cmovnc") + " (n),R; cmp S,R" // only the carry is defined
				}
			}
			form := strings.NewReplacer("S", pick(r, registers+"|"+immediate()), "D", pick(r, registers+"|(n)"), "R", pick(r, registers), "B", fmt.Sprint("$", r.IntN(70))).Replace(pick(r, forms))
			for instruction := range strings.SplitSeq(form, "; ") {
				last := strings.LastIndex(instruction, " ")
				code = append(code, instruction[:last]+suffix+instruction[last:])
			}
		}
		code = append([]string{"cmpq %rax,%rbx"}, code...)
		const conditions = "e|ne|s|ns|o|b|ae|be|a|l|ge|le|g"
		code = append(code, pick(r, "pause|set"+pick(r, conditions)+" %bl|cmov"+pick(r, conditions)+pick(r, " %eax,%ebx| %rbx,%rax|w %ax,%bx")))
		code = append(code, "j"+pick(r, conditions)+" L", "movq $1,%rcx", "L:")
		if size < 3 {
			code = append(code, fmt.Sprintf("mov%s%sq (n),%%rdx", map[bool]string{true: "s", false: pick(r, "s|z")}[size == 2], suffix))
		}
		a := sample.Value(r.IntN, nil)
		b := sample.Value(r.IntN, nil)
		n := sample.Value(r.IntN, nil)
		if r.IntN(3) == 0 {
			n = a
		}
		assembly := strings.NewReplacer("%", "%%", "(n)", "%4", " L:", " 1:", " L", " 1f").Replace(strings.Join(code, "; "))
		return trial{
			fmt.Sprintf("X86_64 t\n{ %s n = %d; int64_t 0:rax = %d; int64_t 0:rbx = %d; int64_t 0:rcx; int64_t 0:rdx; }\nP0 ;\n%s ;\nlocations [0:rax; 0:rbx; 0:rcx; 0:rdx; n]",
				held, n, a, b, strings.Join(code, " ;\n")),
			fmt.Sprintf(`%s n = %#x; long a = %#x, b = %#x, c = 0, d = 0; __asm__("%s" : "+a"(a), "+b"(b), "+c"(c), "+d"(d), "+m"(n) : : "cc");
				printf("[%%ld %%ld %%ld %%ld %%ld]\n", a, b, c, d, (long)n);`, held, uint64(n), uint64(a), uint64(b), assembly),
		}
	})
}

func TestMixedSizesInCAreRefusedByName(t *testing.T) {
	testkit.Refuses(t, func(data []byte) error { _, err := litmus.Parse("f", data); return err }, map[string]string{
		"C a\n{}\nP0 (int* x) { *x = 1; }\nP1 (char* x) { *x = 1; }":   "mixed sizes are not supported: x",
		"C a\n{ long x; }\nP0 (atomic_int* x) { atomic_store(x, 1); }": "mixed sizes are not supported: x",
		"C a\n{}\nP0 (int* x) { *(short*)x = 1; }":                     "mixed sizes are not supported: x",
	})
}

func TestAssemblyMayMixSizes(t *testing.T) {
	for _, code := range []string{
		"{ uint32_t x = 0x300; }\nP0 ;\nmovb $1,(x) ;\nmovl (x),%eax ;",
		"{}\nP0 ;\nmovq $0x30100,-8(%rsp) ;\nmovzwl -7(%rsp),%eax ;",
		"{ int64_t y = 0x301; int64_t p = y; }\nP0 ;\nmovq (p),%rbx ;\nmovl $0,4(%rbx) ;\nmovq (%rbx),%rax ;",
		"{ int64_t y; int64_t p = y; }\nP0 ;\nmovq (p),%rbx ;\naddq $1,%rbx ;\nmovb $3,(%rbx) ;\nmovq (y),%rax ;\nincq %rax ;",
	} {
		test := testkit.Must(litmus.Parse("f", []byte("X86_64 a\n"+code+"\nexists (0:rax=769)")))
		b := testkit.Must(testkit.Model("ex86").Run(t.Context(), test.Program, oracle.Options{}))
		if state, _ := b.State(0); b.Len() != 1 || state[0] != 0x301 || b.Undefined {
			t.Errorf("got %v for\n%s", state, code)
		}
	}
}

func TestWhatCLeavesUndefined(t *testing.T) {
	for body, want := range map[string]bool{
		"int r = 1 % *x;": true, "int r = 1 << (*x - 1);": true, "int r = t[*x + 2];": true, "t[2] = 1;": true, "int* p = 0; *p = 1;": true,
		"int r = (*x - 2147483647 - 1) / (*x - 1);": true,
		"int r = t[*x + 1];":                        false, "int d = *x; int r = d && 6 / d;": false, "if (*x) { int r = 1 / 0; }": false,
	} {
		test := testkit.Must(litmus.Parse("f", []byte("C a\n{ int x; int t[2]; }\nP0 (int* x, int* t) { "+body+" }")))
		if got := strings.Contains(strings.Join(states(t, test, nil), " "), "undefined"); got != want {
			t.Errorf("%s: undefined is %t", body, got)
		}
	}
}
