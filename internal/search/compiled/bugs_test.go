package compiled_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
)

// damaged gives the command of a compiler whose output goes through sed.
func damaged(tb testing.TB, command, edit string) string {
	name, flags, _ := strings.Cut(command, " ")
	if clang := testkit.Clang(tb); name == "clang" { // any other needs it too, to read its functions
		name = clang
	}
	return wrapper(tb, fmt.Sprintf(`%s %s "$@" || exit
		while [ $# -gt 0 ]; do [ "$1" = -o ] && %s -E -i '%s' "$2"; shift; done; true`, testkit.Compiler(tb, name), flags, testkit.Tool(tb, "sed"), edit))
}

// wrapper gives the command of a shell script.
func wrapper(tb testing.TB, script string) string {
	return testkit.Tool(tb, "sh") + " '" + testkit.Write(tb.TempDir(), "cc.sh", script+"\n") + "'"
}

// damages are small, and each makes some program wrong. A test takes those that are quick.
var damages = []struct {
	name, compiler, edit string
	quick                bool
}{
	{"fence-dropped", "x86_64-linux-gnu-gcc -O0", `/lock orq.*rsp|mfence/d`, true},
	{"lock-dropped", "x86_64-linux-gnu-gcc -O1", `s/lock xadd/xadd/`, false},
	{"cas-unlocked", "x86_64-linux-gnu-gcc -O1", `s/lock cmpxchg/cmpxchg/`, false},
	{"xchg-as-mov", "x86_64-linux-gnu-gcc -O1", `s/xchg([lq])\s+([^%,]*\(%rip\)), (%\w+)/mov\1 \3, \2/`, false},
	{"add-as-sub", "x86_64-linux-gnu-gcc -O1", `s/lock add/lock sub/`, false},
	{"signed-as-unsigned", "x86_64-linux-gnu-gcc -O1", `s/\bsetle\b/setbe/; s/\bjle\b/jbe/`, false},
	{"ldar-as-ldr", "aarch64-linux-gnu-gcc -O1", `s/\bldar\b/ldr/`, false},
	{"ldar-as-ldapr", "aarch64-linux-gnu-gcc -O0", `s/\bldar\b/ldapr/`, true},
	{"stlr-as-str", "aarch64-linux-gnu-gcc -O1", `s/\bstlr\b/str/`, false},
	{"ish-as-ishst", "aarch64-linux-gnu-gcc -O1", `s/dmb\s+ish$/dmb ishst/`, false},
	{"ishld-as-ishst", "aarch64-linux-gnu-gcc -O1", `s/ishld/ishst/`, false},
	{"helper-weakened", "aarch64-linux-gnu-gcc -O1", `s/ldeor8_acq_rel/ldeor8_rel/`, false},
	{"stlxr-as-stxr", "aarch64-linux-gnu-gcc -O1 -mno-outline-atomics", `s/stlxr/stxr/`, false},
	{"retry-dropped", "aarch64-linux-gnu-gcc -O1 -mno-outline-atomics", `/stl?xr/{n;/cbnz/d}`, false},
	{"swpal-as-swpl", "aarch64-linux-gnu-gcc -O1 -march=armv8.1-a", `s/swpal/swpl/`, false},
	{"acquire-of-loads-only", "clang -O0 --target=riscv64-linux-gnu", `s/fence\s+r, rw/fence r, r/`, false},
	{"release-of-stores-only", "clang -O0 --target=riscv64-linux-gnu", `s/fence\s+rw, w/fence w, w/`, false},
	{"full-as-tso", "clang -O0 --target=riscv64-linux-gnu", `s/fence\s+rw, rw/fence.tso/`, false},
	{"sc-loses-rl", "clang -O0 --target=riscv64-linux-gnu", `s/(sc\.[wd])\.rl/\1/`, false},
	{"load-relaxed", "clang -O0 -emit-llvm", `s/(load atomic.*) acquire/\1 monotonic/`, true},
	{"store-not-sc", "clang -O0 -emit-llvm", `s/(store atomic.*) seq_cst/\1 release/`, false},
	{"failure-relaxed", "clang -O0 -emit-llvm", `s/(cmpxchg.* \w+) acquire,/\1 monotonic,/`, false},
	{"strong-as-weak", "clang -O0 -emit-llvm", `s/cmpxchg (ptr|i32|i64)/cmpxchg weak \1/`, false},
	{"load-plain", "clang -O0 -emit-llvm", `s/load atomic(.*) monotonic/load\1/`, false},
	{"fence-of-one-thread", "clang -O0 -emit-llvm", `s/fence release/fence syncscope("singlethread") release/`, false},
}

// BenchmarkDamage gives the time until a damaged compiler is refuted, with its finding made.
func BenchmarkDamage(b *testing.B) {
	for _, d := range damages {
		b.Run(d.name, func(b *testing.B) {
			o := fuzz.Options{Compiler: damaged(b, d.compiler, d.edit), First: true, Time: 2 * time.Minute}
			l := testkit.Must(fuzz.Campaign(b.Context(), o)).Laws[0]
			if len(l.Findings) == 0 {
				b.Fatalf("no counterexample in %d checks", l.Checks)
			}
			first := l.Findings[0]
			b.ReportMetric(first.Seconds, "s")
			b.ReportMetric(float64(first.Check), "checks")
			b.Logf("%s, in %d events", first.Finding.Compiler.Fault, first.Events)
		})
	}
}

// bugs are those of examples/compilers, which have a cause as whole programs, and those of the functions
// in ../validate/testdata/miscompiled. Each is with a compiler that has it.
var bugs = []struct{ name, compiler, cause, identity string }{
	{"update-deleted", "clang-22 -O2", "an update is deleted", "an update that changes nothing is deleted, by isel for x86-64"},
	{"store-deleted-across-call", "clang-22 -O2", "a store is deleted, with a static and a call", "a store is deleted, by dse"},
	{"store-deleted-across-call", "gcc -O2", "a store is deleted, with a static and a call", "a store is deleted, by tree-dse"},
	{"update-to-load", "clang-13 -O2 -emit-llvm", "an update becomes a load", "an update becomes a load, by instcombine"},
	{"exchange-to-store", "clang-13 -O2 -emit-llvm", "an update becomes a store", "an update becomes a store, by instcombine"},
	{"cas-loses-release", "riscv64-linux-gnu-gcc -O2", "an order is lost at a compare-exchange", "an order is lost at a compare-exchange, by rtl-expand for RISC-V"},
	{"failed-cas-unfenced", power, "an order is lost at a compare-exchange or a store", "an order is lost at a compare-exchange, by atomicexpand for Power"},
	{"minimum-skips-store", power, "an order is lost at an update", "an update becomes a load, by atomicexpand for Power"},
	{"split-atomic-store", "clang-22 -O2", "", "a store is split, by codegenprepare for x86-64"},
	{"load-hoisted-over-acquire", "opt-22 -passes=load-store-vectorizer", "", "a load is moved or reused, by loadstorevectorizer"},
	{"unordered-stores-made-plain", "opt-22 -passes=simplifycfg", "", "a store becomes plain, by simplifycfg"},
	{"loop-store-promoted", "gcc -O2 -fallow-store-data-races", "", "a store is added, by tree-lim"},
	{"riscv-cas-high-bits", "riscv64-linux-gnu-gcc -O2", "", "the code computes something else, at a compare-exchange, by rtl-expand for RISC-V"},
	{"wide-load-passes-stlr", "clang-22 -O2 --target=aarch64-linux-gnu -march=armv8.4-a", "", "an order is lost at a load, at 16 bytes, by atomicexpand for AArch64"},
}

const power = "clang-22 -O2 --target=powerpc64le-linux-gnu"

// BenchmarkRealBugs gives the time until a campaign from nothing, with one worker, has stored each, over 5
// seeds. It needs the very versions: clang 13 and 22, and gcc 12.
func BenchmarkRealBugs(b *testing.B) {
	seconds := map[string][]float64{}
	for _, bug := range bugs {
		name, _, _ := strings.Cut(bug.compiler, " ")
		b.Run(name+"/"+bug.name, func(b *testing.B) {
			testkit.Tool(b, name)
			for seed := uint64(len(seconds[bug.compiler+bug.identity])); seed < 5; seed++ {
				for identity, when := range timeToFind(b, bug.compiler, seed+1) {
					seconds[bug.compiler+identity] = append(seconds[bug.compiler+identity], when)
				}
			}
			times := seconds[bug.compiler+bug.identity]
			b.ReportMetric(testkit.Median(times), "s-median")
			b.ReportMetric(slices.Max(times), "s-slowest")
		})
	}
}

// timeToFind runs one campaign until it has each of the compiler's bugs, or for limit.
func timeToFind(b *testing.B, compiler string, seed uint64) map[string]float64 {
	const limit = 150 * time.Second
	ctx, stop := context.WithCancel(b.Context())
	defer stop()
	seconds := map[string]float64{}
	watch := func(s *fuzz.Summary) {
		all := true
		for _, bug := range bugs {
			if bug.compiler != compiler {
				continue
			}
			seconds[bug.identity] = limit.Seconds()
			for _, e := range s.Laws[0].Findings {
				if e.Identity == bug.identity && !e.Unshrunk {
					seconds[bug.identity] = e.Seconds
				}
			}
			all = all && seconds[bug.identity] < limit.Seconds()
		}
		if all {
			stop()
		}
	}
	testkit.Must(fuzz.Campaign(ctx, fuzz.Options{Compiler: compiler, Seed: seed, Time: limit, Jobs: 1, Progress: watch}))
	return seconds
}

// BenchmarkCompilers runs a minute's campaign against each compiler of FENCEPOST_COMPILERS,
// which are parted by ";".
func BenchmarkCompilers(b *testing.B) {
	list := os.Getenv("FENCEPOST_COMPILERS")
	if list == "" {
		list = testkit.Clang(b) + " -O2"
	}
	for command := range strings.SplitSeq(list, ";") {
		b.Run(command, func(b *testing.B) {
			if _, err := exec.LookPath(strings.Fields(command)[0]); err != nil {
				b.Skip(err)
			}
			s := testkit.Must(fuzz.Campaign(b.Context(), fuzz.Options{Compiler: command, Time: time.Minute}))
			b.ReportMetric(float64(s.Checks())/s.Seconds, "checks/s")
			b.ReportMetric(float64(s.Laws[0].Functions)/s.Seconds, "functions/s")
			b.ReportMetric(100*float64(s.Laws[0].Unknown)/float64(s.Checks()), "%unknown")
		})
	}
}
