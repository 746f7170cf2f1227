package validate

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/internal/proof/function"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// The attack takes a sound pair, damages its target at random, and searches for a context even if the pair is
// still proved. No pair may be both proved and refuted.

// A vandal writes functions, and damages them.
type vandal struct{ testkit.Writer }

// step gives lines of IR that stand alone, so that steps can be moved. A value that is read goes to a slot on the stack.
func (v vandal) step() string {
	place, value := v.OneOf("@x", "@x", "@y", "@y", "%p", "%q"), v.OneOf("1", "2", "%n")
	keep := "\nstore i32 %v#, ptr " + v.OneOf("%a", "%b", "%a", "%b", "%unused")
	step := v.OneOf(
		"store i32 VALUE, ptr PLACE",
		"store i32 VALUE, ptr PLACE",
		"%v# = load i32, ptr PLACE"+keep,
		"%v# = load i32, ptr PLACE"+keep,
		"store atomic i32 VALUE, ptr PLACE "+v.OneOf("monotonic", "release", "seq_cst", "unordered")+", align 4",
		"%v# = load atomic i32, ptr PLACE "+v.OneOf("monotonic", "acquire", "seq_cst", "unordered")+", align 4"+keep,
		"%v# = atomicrmw "+v.OneOf("add", "xchg")+" ptr PLACE, i32 VALUE "+v.OneOf(orders...)+keep,
		"%r# = cmpxchg ptr PLACE, i32 0, i32 VALUE "+v.OneOf(orders...)+" "+v.OneOf("monotonic", "acquire")+"\n%v# = extractvalue {i32, i1} %r#, 0"+keep,
		"fence "+v.OneOf(orders[1:]...),
		v.OneOf("call void @ext()", "store volatile i32 VALUE, ptr PLACE", "store i8 1, ptr PLACE", "%v# = load i32, ptr %a\nstore i32 %v#, ptr PLACE"),
	)
	switch v.IntN(12) {
	case 0:
		step = "%g# = load i32, ptr %a\n%c# = icmp ne i32 %g#, 0\nbr i1 %c#, label %t#, label %e#\nt#:\n" + step + "\nbr label %e#\ne#:"
	case 1:
		step = "br label %w#\nw#:\n%g# = load atomic i32, ptr PLACE acquire, align 4\n%c# = icmp eq i32 %g#, 0\nbr i1 %c#, label %w#, label %e#\ne#:"
	case 2:
		step = "br label %s#\ns#:\nbr label %w#\nw#:\n%i# = phi i32 [0, %s#], [%j#, %w#]\n" + step +
			"\n%j# = add i32 %i#, 1\n%c# = icmp ult i32 %j#, VALUE\nbr i1 %c#, label %w#, label %e#\ne#:"
	}
	return strings.NewReplacer("PLACE", place, "VALUE", value).Replace(step)
}

var orders = []string{"monotonic", "acquire", "release", "acq_rel", "seq_cst"}

func define(name string, steps []string) string {
	lines := []string{"define i64 @" + name + "(ptr %p, ptr %q, i32 %n) {", "%a = alloca i64", "%b = getelementptr i8, ptr %a, i64 4", "%unused = alloca i32", "store i64 0, ptr %a"}
	for i, step := range steps {
		lines = append(lines, strings.ReplaceAll(step, "#", fmt.Sprint(i)))
	}
	return strings.Join(append(lines, "%both = load i64, ptr %a", "ret i64 %both", "}\n"), "\n")
}

const preamble = "@x = global i32 0\n@y = global i32 0\ndeclare void @ext()\n"

func (v vandal) steps() (list []string) {
	for range 2 + v.IntN(3) {
		list = append(list, v.step())
	}
	return list
}

// damage swaps, drops, repeats, adds or rewords one of some steps. Each kind has the words that may stand for each other.
func (v vandal) damage(steps []string, another string, kinds [][]string) []string {
	steps = slices.Clone(steps)
	at, other := v.IntN(len(steps)), v.IntN(len(steps))
	switch v.IntN(8) {
	case 0, 1, 2:
		return slices.Insert(slices.Delete(slices.Clone(steps), at, at+1), other, steps[at])
	case 3:
		return slices.Delete(steps, at, at+1)
	case 4:
		return slices.Insert(steps, other, v.OneOf(steps[at], another))
	}
	for _, i := range v.Perm(len(kinds)) {
		if word := regexp.MustCompile(`\b(` + strings.Join(kinds[i], "|") + `)\b`).FindString(steps[at]); word != "" {
			steps[at] = strings.Replace(steps[at], word, v.OneOf(kinds[i]...), 1)
			break
		}
	}
	return steps
}

// damagedIR gives a pair. Most have been through nothing else, so that the damage is all that differs.
func (v vandal) damagedIR() string {
	source := v.steps()
	target := source
	for slices.Equal(source, target) || len(target) > 1 && v.IntN(4) == 0 {
		target = v.damage(target, v.step(), [][]string{orders, orders, {"i32 1", "i32 2"}, {"ptr @x", "ptr @y"}, {"c#, label %w", "c#, label %e"}})
	}
	return preamble + define("src", source) + define("tgt", target)
}

// attack gives the verdict on a pair, or ProvedToo.
func attack(t *testing.T, w *Worker, in *Input) string {
	u, err := in.Load(t.Context())
	if err != nil {
		return "unreadable"
	}
	w.Doubts, w.Contexts = true, testkit.Size(150, 300)
	r := w.Judge(t.Context(), u, u.Pairs[0])
	if strings.Contains(r.Reason, "internal error") {
		t.Error(r.Reason)
	}
	if r.Reason == ProvedToo {
		t.Logf("%s\n%s", textOf(in.File), r.Finding)
		return ProvedToo
	}
	return string(r.Verdict)
}

// withstands attacks some pairs, each a source and maybe a second file.
func withstands(t *testing.T, pairs [][2]string) {
	theory := NewTheory(t.Context(), nil)
	answer := func(t *testing.T, pair [2]string) string {
		in := &Input{Job: cc.Job{File: testkit.Write(t.TempDir(), "pair.ll", pair[0])}}
		if pair[1] != "" {
			in.After = testkit.Write(t.TempDir(), "after.s", pair[1])
		}
		verdict := attack(t, newWorker(t, theory), in)
		if verdict == ProvedToo {
			t.Errorf("a false proof\n%s", pair[1])
		}
		return verdict
	}
	testkit.Tally(t, pairs, func([2]string) string { return "pair" }, answer, testkit.AtLeast(10, string(Proved)), testkit.AtLeast(20, string(Unsound)))
}

func TestNoDamagedIRIsBothProvedAndRefuted(t *testing.T) {
	v := vandal{testkit.NewWriter(t)}
	var pairs [][2]string
	for range testkit.Count(t, "FENCEPOST_MUTANTS", testkit.Size(60, 200)) {
		pairs = append(pairs, [2]string{v.damagedIR()})
	}
	withstands(t, pairs)
}

// These are the processors whose mappings are proved, each with some fences and the words that may be confused.
var machines = []struct {
	triple, flags string
	fences        []string
	kinds         [][]string
}{
	{"x86_64-linux-gnu", "", []string{"mfence", "sfence"}, [][]string{{"xchgl", "movl", "xaddl"}, {"movl", "movntil"}, {"rdi", "rsi"}, {"je", "jne"}}},
	{"riscv64-linux-gnu", "-mattr=+a", []string{"fence rw, rw", "fence r, rw", "fence.tso"}, [][]string{{"rw", "r", "w"}, {"aq", "rl", "aqrl"}, {"a0", "a1"}, {"sw", "sh"}}},
	{"powerpc64le-linux-gnu", "", []string{"sync", "lwsync", "isync"}, [][]string{{"sync", "lwsync", "isync"}, {"3", "4", "5"}, {"stw", "sth"}}},
}

// instruction matches one that may make an event, and some that do not.
var instruction = regexp.MustCompile(`(?m)^\t[a-z].*(\(|fence|mov|j\w+|b\w+z).*\n|^\t(\w*fence|\w*sync|cmp[dw] |bne-).*\n`)

func TestNoDamagedAssemblyIsBothProvedAndRefuted(t *testing.T) {
	llc := testkit.Compiler(t, "llc-22")
	v := vandal{testkit.NewWriter(t)}
	var pairs [][2]string
	for i := range testkit.Count(t, "FENCEPOST_MUTANTS", testkit.Size(30, 60)) {
		m := machines[i%len(machines)]
		source := fmt.Sprintf("target triple = %q\n%s%s", m.triple, preamble, define("f", v.steps()))
		job := &cc.Job{File: testkit.Write(t.TempDir(), "f.ll", source), Words: strings.Fields(llc + " " + m.flags)}
		code := testkit.Must(job.Target(t.Context())).Text
		lines := v.damage(instruction.FindAllString(code, -1), "\t"+v.OneOf(m.fences...)+"\n", m.kinds)
		pairs = append(pairs, [2]string{source, inPlaceOfInstructions(code, lines)})
	}
	withstands(t, pairs)
}

func TestAnIsyncAcquiresOnlyAfterABranchOnTheLoad(t *testing.T) {
	const source = `target triple = "powerpc64le-linux-gnu"
define i64 @f(ptr %p, i64 %other) {
  %v = load atomic i64, ptr %p acquire, align 8
  ret i64 %v
}`
	w := newWorker(t, NewTheory(t.Context(), nil))
	for code, want := range map[string]Verdict{
		"cmpd 7,3,3\nbne- 7,.+4\nisync": Proved,
		"cmpd 7,4,4\nbne- 7,.+4\nisync": Unsound,
		"cmpd 7,3,3\nisync\nbne- 7,.+4": Unsound,
		"isync":                         Unsound,
	} {
		dir := t.TempDir()
		after := ".abiversion 2\n.text\n.globl f\n.type f,@function\nf:\nld 3,0(3)\n" + code + "\nblr\n"
		in := &Input{Job: cc.Job{File: testkit.Write(dir, "f.ll", source)}}
		in.After = testkit.Write(dir, "f.s", after)
		if got := attack(t, w, in); got != string(want) {
			t.Errorf("%q is %s, want %s", code, got, want)
		}
	}
}

func TestALoadIsDroppedOnlyWhereThatIsProved(t *testing.T) {
	for model, want := range map[string]bool{ofC: true, "sc": true, "rc11": false} {
		s := testkit.Must(NewTheory(t.Context(), nil).stepsUnder(testkit.Model(model)))
		if s.provesDroppedLoads() != want || s.DropsPlainLoads() != want {
			t.Errorf("under %s, it should be %v", model, want)
		}
	}
}

// inPlaceOfInstructions puts lines where those of some code were. The last place takes all that are left.
func inPlaceOfInstructions(code string, lines []string) string {
	places := len(instruction.FindAllString(code, -1))
	return instruction.ReplaceAllStringFunc(code, func(string) string {
		places--
		n := min(1, len(lines))
		if places == 0 {
			n = len(lines)
		}
		text := strings.Join(lines[:n], "")
		lines = lines[n:]
		return text
	})
}

// The attack would be worth nothing if it could not fail. So the proof is given false lemmas, one kind at a time.
func TestTheAttackFindsFalseLemmas(t *testing.T) {
	var shapes []function.Shape
	for kind := symbolic.Load; kind <= symbolic.Fence; kind++ {
		for _, mode := range []lang.Mode{lang.NA, lang.Rlx, lang.Acq, lang.Rel, lang.AcqRel, lang.SC} {
			shapes = append(shapes, function.Shape{Kind: kind, Mode: mode})
		}
	}
	lemmas := map[string]func(a, b function.Shape) question{
		"any two may be swapped":     func(a, b function.Shape) question { return question{"reorder", a, b, 0} },
		"any order may be made weak": func(a, b function.Shape) question { return question{law: "strengthen", first: a, to: b.Mode} },
	}
	for name, lemma := range lemmas {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			theory, v := NewTheory(t.Context(), nil), vandal{testkit.NewWriter(t)}
			key := settingKey{ofIR, ofIR}
			s := testkit.Must(theory.settings.get(key, func() (*setting, error) {
				return theory.newSetting(key, &emitted.Output{Target: emitted.IR})
			}))
			for _, a := range shapes {
				for _, b := range shapes {
					s.ask(lemma(a, b), func() bool { return true })
				}
			}
			w := newWorker(t, theory)
			for range 1000 {
				if attack(t, w, &Input{Job: cc.Job{File: testkit.Write(t.TempDir(), "pair.ll", v.damagedIR())}}) == ProvedToo {
					return
				}
			}
			t.Error("it was not found")
		})
	}
}
