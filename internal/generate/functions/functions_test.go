package functions

import (
	"fmt"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/testkit"
)

// sample has fresh functions, varied ones and shrunk ones, since all go to a compiler.
func sample(t *testing.T, d Dialect) (list []*Function) {
	random := rand.New(rand.NewPCG(testkit.Seed(t), 0))
	for range testkit.Count(t, "FENCEPOST_PROGRAMS", testkit.Size(300, 1500)) {
		f := d.Draw(random)
		varied := d.Vary(d.Vary(f, random), random)
		smaller := slices.Concat(varied.Cuts(), varied.Plainer())
		list = append(list, f, varied, smaller[random.IntN(len(smaller))])
	}
	return list
}

func run(t *testing.T, words ...string) {
	t.Helper()
	if out, err := exec.CommandContext(t.Context(), words[0], words[1:]...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%.3000s", words[0], err, out)
	}
}

func TestEachLanguageCompiles(t *testing.T) {
	for _, c := range []struct {
		Dialect
		file, command string
	}{
		{Dialect{Assembly: true}, "f.c", "x86_64-linux-gnu-gcc -S -Werror=invalid-memory-model -Werror=incompatible-pointer-types"},
		{Dialect{Assembly: true, Extremes: true}, "f.c", "clang-22 -S -masm=intel --target=x86_64-linux-gnu -Werror=atomic-memory-ordering"},
		{Dialect{Language: IR, Triple: "x86_64-linux-gnu"}, "f.ll", "opt-22 -passes=verify"},
		{Dialect{Language: Rust}, "f.rs", "rustc --crate-type=lib --emit=metadata"},
	} {
		t.Run(c.command, func(t *testing.T) {
			t.Parallel()
			words, dir := strings.Fields(c.command), t.TempDir()
			testkit.Compiler(t, words[0])
			run(t, append(words, "-o", filepath.Join(dir, "out"), testkit.Write(dir, c.file, c.Write(sample(t, c.Dialect)...).Text))...)
		})
	}
}

// caller gives C that calls a function with a pattern of bits in each argument, and in all that it can reach.
func caller(w cWriter) string {
	pointee := func(variable int) string { return fmt.Sprintf("filled(%d)", w.Variables[variable].bytes()) }
	arguments := w.signature(tested, pointee, "filled(sizeof(struct "+w.prefix+"t))", func(int) string { return "pattern" })
	var text string
	for i, v := range w.Variables {
		if v.Home <= Global || v.Home == Static {
			text += fmt.Sprintf("__builtin_memcpy((void *)&%s, filled(sizeof %[1]s), sizeof %[1]s);\n", w.name(i))
		}
	}
	return text + w.prefix + "f(" + arguments + ");\n"
}

const driver = `
long pattern;
unsigned long unknown(unsigned long n) { return n ^ pattern; }
void share(void *p) { (void)p; }
const char *__asan_default_options(void) { return "detect_leaks=0"; }
static void *filled(unsigned long size) {
  char *p = __builtin_malloc(size);
  for (unsigned long i = 0; i < size; i++) p[i] = pattern >> i %% 8 * 8;
  return p;
}
int main(void) {
  long patterns[] = {0, 1, -1, 0x7fffffff, 0x80000000, 0x7fffffffffffffff, -0x7fffffffffffffff - 1, 0x7f7f7f7f7f7f7f7f};
  for (int i = 0; i < 8; i++) {
    pattern = patterns[i];
    %s
  }
}
`

func TestTheSanitizersFindNothing(t *testing.T) {
	gcc, dir := testkit.Compiler(t, "gcc"), t.TempDir()
	list := slices.DeleteFunc(sample(t, Dialect{}), func(f *Function) bool { return hasOp(f.Body, Wait) }) // nothing would end it
	var calls strings.Builder
	for i, f := range list {
		calls.WriteString(caller(cWriter{&writer{typer: newTyper(f), prefix: fmt.Sprintf("n%d_", i)}}))
	}
	text := strings.ReplaceAll(Dialect{}.Write(list...).Text, "extern ", "") + fmt.Sprintf(driver, &calls)
	program := filepath.Join(dir, "program")
	run(t, gcc, "-w", "-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-o", program, testkit.Write(dir, "f.c", text), "-latomic")
	run(t, program)
}

func TestEveryUpdateIsDrawnAtEverySizeAndOrder(t *testing.T) {
	d, random := Dialect{Extremes: true, Assembly: true}, rand.New(rand.NewPCG(testkit.Seed(t), 0))
	updates, compares := map[string]bool{}, map[string]bool{}
	var all []*Function
	for range 40_000 {
		f := d.Draw(random)
		all = append(all, f)
		walk(f.Body, func(s *Stmt) {
			if s.Op == Update && f.Variables[s.Variable].Kind == Atomic {
				updates[fmt.Sprint(s.Operation, f.Variables[s.Variable].Bits, s.Order)] = true
			} else if s.Op == Compare {
				compares[fmt.Sprint(f.Variables[s.Variable].Bits, s.Order, s.Failure)] = true
			}
		})
	}
	const sizes, operations, pairsOfOrders = 5, 9, 9
	if len(updates) != sizes*operations*len(orders) || len(compares) != sizes*pairsOfOrders {
		t.Errorf("%d kinds of update, and %d of compare-exchange", len(updates), len(compares))
	}
	text := d.Write(all[:2000]...).Text
	for _, word := range []string{"struct", " : 3;", "__int128", "float", "_Atomic", "volatile ", "restrict", "share(", "malloc", "memcpy", "unknown(", "for (", "movnti", "__sync"} {
		if !strings.Contains(text, word) {
			t.Errorf("there is no %s", word)
		}
	}
}

// Shrinking takes any step that still fails. So it must end even if every step does.
func TestStepsComeToAnEnd(t *testing.T) {
	d, random := Dialect{Extremes: true}, rand.New(rand.NewPCG(testkit.Seed(t), 0))
	for _, f := range sample(t, d)[:100] {
		for steps := 0; ; steps++ {
			text := d.Write(f).Text
			next := slices.DeleteFunc(f.Plainer(), func(g *Function) bool { return d.Write(g).Text == text })
			if len(next) == 0 {
				break
			}
			f = next[random.IntN(len(next))]
			if steps > 500 {
				t.Fatalf("no end to\n%s", text)
			}
		}
	}
}
