package hardware_test

import (
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fencepost-fuzz/fencepost/gen"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/hardware"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

func prepare(tb testing.TB, p *lang.Program) *hardware.Test {
	if runtime.GOARCH != "amd64" {
		tb.Skip("needs an x86-64 processor")
	}
	return testkit.Must(hardware.Prepare(tb.Context(), p, testkit.Model(oracle.Default), p.Labeller()))
}

// One thread has one outcome, so the processor must agree with the engine on every
// instruction and operator.
func TestEveryInstructionComputesWhatTheEngineDoes(t *testing.T) {
	test := prepare(t, testkit.Program(`init x = 5, t[1] = -9223372036854775808
		thread {
			a = fadd.tso x, 2; b = fand.tso x, 6; c = for.tso x, 9; d = fxor.tso x, 1; e = xchg.tso x, 3; f = cas.tso x, 3, 4
			g = fadd.rlx x, 1; h = cas.rel.acq x, 0, 1; i = xchg.sc x, 7; store.nt y, i; sfence; mfence; fence.acqrel
			j = load.na y; k = load.tso *(&t + (j == 5)); l = k / -1 + k % 0 + (1 << 65) + (k >> 62) - -j * 3 + !j + 7 / 0
			store.na w, 250; n = fadd.rlx.u8 w, 9
			while m < 3 { m = m + 1; unordered { store.na int, m; _ = load.acq x } }
		}`))
	for _, dialect := range []string{"att", "intel"} {
		r := testkit.Must(test.Run(t.Context(), testkit.Tool(t, "gcc")+" -Wall -Werror -masm="+dialect, 10*time.Millisecond))
		if len(r.Seen) != 1 || !r.Seen[0].Allowed || test.Undefined {
			t.Errorf("%s: %+v", dialect, r)
		}
	}
}

func TestAccessesOfEverySizeComputeWhatTheEngineDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(testkit.Seed(t), 0))
	programs := []*lang.Program{testkit.Program(`object t: i16[4]
		init t[1] = -2, i = 1
		thread {
			p = alloc 16; store.na *p@9:3, 0x818283; a = load.na *p@8:8; store.rel x, p; q = alloc 4; free q
			j = load.rlx i; b = load.na *(&t + j); c = fmax.rlx t@2:1, 1; store.na *(&w + j), 7; d = load.na w@8:5
		}`)}
	for len(programs) < testkit.Count(t, "FENCEPOST_PROGRAMS", 6) {
		p := testkit.BytesProgram(random, "tso na", "tso na", "tso")
		if len(programs)%2 == 0 {
			p = testkit.BytesProgram(random, "acq", "sc", "rlx")
		}
		p.Threads = [][]lang.Stmt{slices.Concat(p.Threads...)}
		if test := prepare(t, p); !test.Undefined && test.Len() == 1 {
			programs = append(programs, p)
		}
	}
	for _, p := range programs {
		test := prepare(t, p)
		r := testkit.Must(test.Run(t.Context(), testkit.Tool(t, "gcc")+" -Wall -Wno-unused -Werror", time.Millisecond))
		if len(r.Seen) != 1 || !r.Seen[0].Allowed || test.Undefined {
			t.Errorf("%+v\n%s", r, p)
		}
	}
}

// It once never ended, when the compiler took the stop flag out of its loop.
func TestTwoThreadsFinishWithNothingForbidden(t *testing.T) {
	test := prepare(t, testkit.Must(lang.ParseFile(testkit.Root("examples", "programs", "mp-nt-sf.fp"))))
	if r := testkit.Must(test.Run(t.Context(), testkit.Tool(t, "gcc"), 200*time.Millisecond)); r.Runs == 0 || r.Forbidden() {
		t.Errorf("%+v", r)
	}
}

func TestAForbiddenStateIsReported(t *testing.T) {
	test := prepare(t, testkit.Program("thread { store.tso x, 12345 }"))
	test.C = strings.ReplaceAll(test.C, "12345", "6")
	if r := testkit.Must(test.Run(t.Context(), testkit.Tool(t, "gcc"), time.Millisecond)); !r.Forbidden() {
		t.Errorf("%+v", r)
	}
	if _, err := test.Run(t.Context(), "no-such-compiler", time.Millisecond); err == nil || !strings.Contains(err.Error(), "no C compiler") {
		t.Error(err)
	}
}

// BenchmarkGeneratedPrograms runs race-free programs of two threads, and fails on
// any state that rc11ex86 forbids.
func BenchmarkGeneratedPrograms(b *testing.B) {
	g, compilers := gen.New(gen.Config{}), []string{testkit.Tool(b, "gcc"), testkit.Tool(b, "clang")}
	var programs, runs, weak uint64
	for seed := uint64(0); programs < uint64(testkit.Count(b, "FENCEPOST_PROGRAMS", 500)); seed++ {
		p := g.Program(seed)
		test := prepare(b, p)
		if len(p.Threads) != 2 || test.Undefined || !test.Complete || test.Len() == 0 {
			continue
		}
		programs++
		sc := testkit.Must(testkit.Model("sc").Run(b.Context(), p, oracle.Options{}))
		for _, cc := range compilers {
			r := testkit.Must(test.Run(b.Context(), cc, 30*time.Millisecond))
			runs += r.Runs
			if r.Forbidden() {
				b.Errorf("%s, seed %d: %+v\n%s", cc, seed, r.Seen, p)
			}
			for _, s := range r.Seen {
				if !sc.Has(s.Values) {
					weak++
					break
				}
			}
		}
	}
	b.ReportMetric(float64(programs), "programs")
	b.ReportMetric(float64(runs), "runs")
	b.ReportMetric(float64(weak), "builds-with-weak-states")
}

func TestFewRunsGetACaveat(t *testing.T) {
	if few, many := (&hardware.Result{Runs: 512}).Caveat(), (&hardware.Result{Runs: 1_000_000}).Caveat(); !strings.Contains(few, "only 512 runs") || many != "" {
		t.Errorf("%q, %q", few, many)
	}
}

func TestATemporaryDirectoryMayHaveAnyName(t *testing.T) {
	if runtime.GOOS != "linux" || runtime.GOARCH != "amd64" {
		t.Skip("needs Linux on x86-64")
	}
	t.Setenv("TMPDIR", filepath.Dir(testkit.Write(t.TempDir(), `a"b c/file`, "")))
	p := testkit.Program("thread { store.tso x, 1; mfence }")
	test := testkit.Must(hardware.Prepare(t.Context(), p, testkit.Model("ex86"), p.Labeller()))
	if r, err := test.Run(t.Context(), testkit.Tool(t, "gcc"), time.Millisecond); err != nil || r.Forbidden() {
		t.Errorf("%v, %v", r, err)
	}
}
