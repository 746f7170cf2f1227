package validate

import (
	"fmt"
	"os"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
)

// function gives C in which a compiler has no event to change, since each plain access has a place of its own.
func (v vandal) function(n int) string {
	lines := []string{fmt.Sprintf("extern int data%d[5], flag%[1]d;\nint f%[1]d(int *p, int n) {", n), "int sum = n;"}
	for i := range 2 + v.IntN(4) {
		line := v.OneOf(
			"data#[STEP] = sum;",
			"sum ^= data#[STEP];",
			"__atomic_store_n(&flag#, VALUE, __ATOMIC_"+v.OneOf("RELAXED", "RELEASE", "SEQ_CST")+");",
			"sum ^= __atomic_load_n(&flag#, __ATOMIC_"+v.OneOf("RELAXED", "ACQUIRE", "SEQ_CST")+");",
			"sum ^= __atomic_fetch_add(p + 1, VALUE, __ATOMIC_ACQ_REL);",
			"if (__atomic_load_n(p + 2, __ATOMIC_ACQUIRE) == VALUE) data#[STEP] = sum;",
			"__atomic_thread_fence(__ATOMIC_SEQ_CST);",
			"sum = ext(sum);",
		)
		lines = append(lines, strings.NewReplacer("#", strconv.Itoa(n), "STEP", strconv.Itoa(i), "VALUE", strconv.Itoa(1+v.IntN(1000))).Replace(line))
	}
	return strings.Join(append(lines, "return sum;\n}\n"), "\n")
}

// compiledFile gives the IR of so many functions, and what a command makes of them.
func compiledFile(b *testing.B, command string, functions int) *Input {
	v, dir := vandal{testkit.NewWriter(b)}, b.TempDir()
	var text strings.Builder
	text.WriteString("int ext(int);\n")
	for n := range functions {
		text.WriteString(v.function(n))
	}
	job := &cc.Job{File: testkit.Write(dir, "many.c", text.String()), Words: strings.Fields(command)}
	testkit.Compiler(b, job.Words[0])
	return &Input{
		Job:   cc.Job{File: testkit.Write(dir, "before.ll", testkit.Must(job.Source(b.Context())).Text)},
		After: testkit.Write(dir, "after", testkit.Must(job.Target(b.Context())).Text),
	}
}

// peakMiB is the most memory that this process has held, or 0 if the system does not say.
func peakMiB() float64 {
	status, _ := os.ReadFile("/proc/self/status") // without it, nothing matches
	match := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)
	if match == nil {
		return 0
	}
	return testkit.Must(strconv.ParseFloat(string(match[1]), 64)) / 1024
}

// BenchmarkFunctions times the reading and the judging of a file, once it is compiled.
func BenchmarkFunctions(b *testing.B) {
	for _, command := range []string{"clang-22 -O2 -emit-llvm", "clang-22 -O2", "gcc -O2", "clang-22 -O2 --target=riscv64-linux-gnu", "clang-22 -O2 --target=aarch64-linux-gnu"} {
		for _, functions := range []int{500, 5000} {
			b.Run(fmt.Sprint(command, "/", functions), func(b *testing.B) {
				in, verdicts := compiledFile(b, command, functions), map[Verdict]int{}
				for b.Loop() {
					o := Options{Timeout: 20 * time.Second, Jobs: runtime.GOMAXPROCS(0), Out: b.TempDir()}
					Run(b.Context(), []*Input{in}, o, func(o Outcome) {
						if o.Err != nil {
							b.Fatal(o.Err)
						}
						verdicts[o.Verdict]++
					})
				}
				b.ReportMetric(float64(b.N*functions)/b.Elapsed().Seconds(), "functions/s")
				b.ReportMetric(peakMiB(), "peak-MiB")
				for verdict, n := range verdicts {
					b.ReportMetric(float64(n)/float64(b.N), string(verdict))
				}
			})
		}
	}
}
