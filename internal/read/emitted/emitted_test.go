package emitted_test

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/internal/write/csource"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// read takes some text for what a compiler made of a program, in its plainest spelling.
func read(target *emitted.Target, helpers emitted.Helpers, p *lang.Program, text string) (*lang.Program, error) {
	u := testkit.Must(csource.Write(p, csource.Spelling{}, csource.Dialect{}, ""))
	linked := u.Link(emitted.Parse(target, &textfile.File{Name: "emitted", Text: text}), helpers)
	var threads []*emitted.Thread
	for i := range u.Threads {
		threads = append(threads, linked.Thread(&u.Threads[i].Call))
		if threads[i].Err != nil {
			return nil, threads[i].Err
		}
	}
	return linked.Program(threads), nil
}

func function(name, body string) string {
	return "define void @" + name + "() {\n" + strings.ReplaceAll(body, "; ", "\n") + "\nret void\n}\n"
}

const (
	buffering = "thread { store.sc x, 1; a = load.sc y }\nthread { store.sc y, 1; b = load.sc x }"
	passing   = "thread { store.na x, 1; store.rel y, 1 }\nthread { f = load.acq y; if f { a = load.na x } }\nobserve a, f"
)

// What one thread cannot show: the order of accesses, and their dependencies.
func TestOrderIsReadAsItIs(t *testing.T) {
	x86 := func(between string) string {
		return "thread0: movl $1, x(%rip)\n" + between + "\nmovl y(%rip), %eax; movl %eax, out0_a(%rip); ret\n" +
			"thread1: movl $1, %eax; xchgl %eax, y(%rip); movl x(%rip), %eax; movl %eax, out1_b(%rip); ret\n"
	}
	arm := func(address string) string {
		return "thread0: mov w0, 1; adr x1, x; str w0, [x1]; adr x1, y; stlr w0, [x1]; ret\n" +
			"thread1: adr x1, y; ldr w0, [x1]; str w0, [sp, -8]; ldr w3, [sp, -8]; eor w3, w3, w3; mov w2, 0; cbz w0, 1f\n" +
			"adr x1, x; ldr w2, " + address + "; 1: adr x1, out1_f; str w0, [x1]; adr x1, out1_a; str w2, [x1]; ret\n"
	}
	helped := func(order string) string {
		return strings.Replace(arm("[x1, x3]"), "stlr w0, [x1]", "bl __aarch64_swp4_"+order, 1)
	}
	ir := func(use string) string {
		return function("thread0", "store i32 1, ptr @x; store atomic i32 1, ptr @y release") +
			function("thread1", "%f = load atomic i32, ptr @y acquire; %v = load i32, ptr @x; %c = icmp ne i32 %f, 0; store i32 %f, ptr @out1_f; "+use+"; store i32 %a, ptr @out1_a")
	}
	for name, c := range map[string]struct {
		target        *emitted.Target
		program, text string
		want          oracle.Verdict
	}{
		"a locked or on the stack is a fence":   {emitted.X86, buffering, x86("lock\norl $0, -64(%rsp)"), oracle.Sound},
		"one without the lock is none":          {emitted.X86, buffering, x86("pushq %rax; orq $0, (%rsp); popq %rax"), oracle.Unsound},
		"a call is none":                        {emitted.X86, buffering, x86("call f") + "f: ret\n", oracle.Unsound},
		"but it may have one":                   {emitted.X86, buffering, x86("call f") + "f: jmp g\ng: mfence; ret\n", oracle.Sound},
		"a register that is never set":          {emitted.X86, buffering, x86("mfence; addl %ebx, x(%rip)"), oracle.Unsound},
		"a store beside a variable":             {emitted.X86, buffering, x86("mfence; movl $0, x+4(%rip)"), oracle.Unsound},
		"running off the end":                   {emitted.X86, buffering, strings.TrimSuffix(x86("mfence"), "ret\n"), oracle.Unsound},
		"a dependency passes through the stack": {emitted.AArch64, passing, arm("[x1, x3]"), oracle.Sound},
		"a branch is not enough":                {emitted.AArch64, passing, arm("[x1]"), oracle.Unsound},
		"a helper that releases":                {emitted.AArch64, passing, helped("rel"), oracle.Sound},
		"a helper that does not":                {emitted.AArch64, passing, helped("acq"), oracle.Unsound},
		"undef is not selected":                 {emitted.IR, passing, ir("%a = select i1 %c, i32 %v, i32 0"), oracle.Sound},
		"undef is not needed":                   {emitted.IR, passing, ir("%d = icmp ne i32 %v, 0; %e = and i1 %d, %c; %a = zext i1 %e to i32"), oracle.Sound},
		"undef is stored":                       {emitted.IR, passing, ir("%z = xor i32 %v, %v; %a = add i32 %z, %f"), oracle.Unsound},
		"undef is branched on":                  {emitted.IR, passing, ir("%d = icmp ne i32 %v, 0; br i1 %d, label %j, label %j; j:; %a = add i32 %f, 0"), oracle.Unsound},
	} {
		p := testkit.Program(c.program)
		target, err := read(c.target, emitted.Exclusives, p, c.text)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		pair := oracle.Pair{Source: p, Target: target, Model: testkit.Model("c-common"), TargetModel: testkit.Model(c.target.Model)}
		if got := testkit.Must(oracle.Check(t.Context(), pair, oracle.Options{})).Verdict; got != c.want {
			t.Errorf("%s: got %s for\n%s", name, got, target)
		}
	}
}

func TestWhatCannotBeReadIsNamedByItsOpcode(t *testing.T) {
	p := testkit.Program("thread { a = load.rlx x }")
	for _, c := range []struct {
		target       *emitted.Target
		text, opcode string
	}{
		{emitted.X86, "thread0: nop; rdtsc; ret", "rdtsc"},
		{emitted.X86, "thread0: aesenc %xmm1, %xmm0; ret", "aesenc"},
		{emitted.X86, "thread0: lock cmpxchg8b x(%rip); ret", "lock cmpxchg8b"},
		{emitted.X86, "thread0: .byte 0x0f, 0xae, 0xf0; ret", ".byte"},
		{emitted.X86, "thread0: call puts@PLT; ret", "call"},
		{emitted.X86, "thread0: movl $24, %edi; call __atomic_load@PLT; ret", "call"},
		{emitted.X86, "thread0: call thread0; ret", "call"},
		{emitted.X86, "thread0: jmp *%rax", "jmp"},
		{emitted.X86, "thread0: incq counter(%rip); ret\n.comm counter,8,8", "incq"},
		{emitted.X86, "other: ret", "no such function"},
		{emitted.AArch64, "thread0: adr x0, x; ldff1w z0.s, p0/z, [x0]; ret", "ldff1w"},
		{emitted.AArch64, "thread0: adr x0, x; ldnp x1, x2, [x0]; ret", "ldnp"},
		{emitted.AArch64, "thread0: fadd h0, h1, h2; ret", "fadd"},
		{emitted.RISCV, "thread0: la a0, x; vle32.v v8, (a0); ret", "vle32.v"},
		{emitted.RISCV, "thread0: la a0, x; cbo.zero (a0); ret", "cbo.zero"},
		{emitted.Power, "thread0: lwat 3,4,0; blr", "lwat"},
		{emitted.IR, function("thread0", "%a = load <vscale x 4 x i32>, ptr @x"), "load"},
		{emitted.IR, function("thread0", "%a = atomicrmw fmax ptr @x, float 1.0 seq_cst"), "atomicrmw"},
		{emitted.IR, function("thread0", `call void asm sideeffect "mfence", ""()`), "call"},
		{emitted.IR, function("thread0", "store half 0xH0000, ptr @x"), "store"},
	} {
		if _, err := read(c.target, emitted.Exclusives, p, c.text); err == nil || emitted.Opcode(err) != c.opcode {
			t.Errorf("%s: got %v, want an error at %s", c.text, err, c.opcode)
		}
	}
}

// These turn a recorded function into a thread of the program that is fuzzed.
var (
	functionText   = regexp.MustCompile(`(?ms)^(fn\d+:|define[^\n]*@fn\d).*?(\.size|^})`)
	functionSymbol = regexp.MustCompile(`fn\d+(_[mr])?`)
)

func asThread(name string) string {
	return cmp.Or(map[byte]string{'m': "z", 'r': "y"}[name[len(name)-1]], "thread0")
}

func fuzzReader(f *testing.F, targets ...*emitted.Target) {
	for _, path := range recordings(f, "testdata") {
		_, out := load(f, path)
		for i, target := range targets {
			if start := strings.Index(out.File.Text, "p1_thread0"); out.Target == target {
				text := out.File.Text[strings.LastIndexByte(out.File.Text[:start], '\n')+1:]
				f.Add(uint8(i), strings.ReplaceAll(text[:min(len(text), 1500)], "p1_", ""))
			}
		}
	}
	for i, target := range targets {
		for _, text := range recordedFunctions(f, target)[:10] {
			f.Add(uint8(i), text)
		}
	}
	f.Fuzz(func(t *testing.T, which uint8, text string) {
		readsOrRefuses(t, targets[int(which)%len(targets)], text)
	})
}

func recordedFunctions(tb testing.TB, target *emitted.Target) (texts []string) {
	for _, path := range recordings(tb, "testdata/bytes") {
		if archive := testkit.Must(txtar.ParseFile(path)); strings.Contains(string(archive.Comment), `"`+target.Name+`"`) {
			for _, text := range functionText.FindAllString(string(archive.Files[0].Data), -1) {
				texts = append(texts, functionSymbol.ReplaceAllStringFunc(text, asThread))
			}
		}
	}
	return texts
}

var fuzzed = testkit.Program("thread { a = load.na x; b = load.na y; c = load.na *(&z + a) }")

func readsOrRefuses(t *testing.T, language *emitted.Target, text string) {
	target, err := read(language, emitted.Exclusives, fuzzed, text)
	if _, ours := errors.AsType[*textfile.Error](err); err != nil && (!ours || emitted.Opcode(err) == "") {
		t.Fatal(err)
	}
	if err == nil { // a finding stores it
		if _, err := lang.Parse("target.fp", []byte(target.String())); err != nil && !strings.Contains(err.Error(), "limit") {
			t.Fatalf("%v\n%s", err, text)
		}
	}
}

// Changing bytes seldom gets past the first instruction, so this gives one the words of another.
func TestMangledOutputIsReadOrRefused(t *testing.T) {
	word := regexp.MustCompile(`[\w.%]+`)
	for _, target := range emitted.Targets {
		random, texts := rand.New(rand.NewPCG(testkit.Seed(t), 0)), recordedFunctions(t, target)
		var words []string
		for _, text := range texts {
			words = append(words, word.FindAllString(text, -1)...)
		}
		words = slices.Compact(slices.Sorted(slices.Values(words)))
		for range testkit.Count(t, "FENCEPOST_PROGRAMS", 300) {
			text := texts[random.IntN(len(texts))]
			for range 1 + random.IntN(3) {
				places := word.FindAllStringIndex(text, -1)
				at, other := places[random.IntN(len(places))], words[random.IntN(len(words))]
				if near := slices.Index(words, text[at[0]:at[1]]); random.IntN(2) == 0 { // which is often of the same kind
					other = words[min(max(near+random.IntN(21)-10, 0), len(words)-1)]
				}
				text = text[:at[0]] + other + text[at[1]:]
			}
			func() {
				defer func() {
					if fault := recover(); fault != nil {
						t.Errorf("%v\n%s\n%s", fault, debug.Stack(), text)
					}
				}()
				readsOrRefuses(t, target, text)
			}()
		}
	}
}

func FuzzAssembly(f *testing.F) {
	fuzzReader(f, emitted.X86, emitted.AArch64, emitted.RISCV, emitted.Power)
}

func FuzzIR(f *testing.F) { fuzzReader(f, emitted.IR) }
