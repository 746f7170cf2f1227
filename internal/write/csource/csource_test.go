package csource_test

import (
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/internal/write/csource"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// That the C means what the program does is tested in package emitted, by running it.

func TestWhatCCannotSayIsRefused(t *testing.T) {
	testkit.Refuses(t, func(data []byte) error {
		_, err := csource.Write(testkit.Must(lang.Parse("test.fp", data)), csource.Spelling{}, csource.Dialect{}, "")
		return err
	}, map[string]string{
		"arch riscv\nthread { store.rlx x, 1 }":      "for riscv",
		"thread { store.nt x, 1 }":                   "inline assembly",
		"thread { fence.heavy }":                     "a model's own",
		"thread { a = fadd.rlx.u8 x, 1 }":            "a type of its own",
		"thread { a = &x * 2 }":                      "used as a number",
		"thread { a = &x; a = 3 }":                   "sometimes an address",
		"init q = &x\nthread { a = fadd.rlx q, 1 }":  "used as a number",
		"thread { a = load.rlx x; b = load.rlx *a }": "not a pointer",
	})
}

func TestEverySpellingIsTried(t *testing.T) {
	p := testkit.Program("thread { store.na d, 1; a = fadd.sc x, 1; if a { b = load.rlx y } }\nobserve a, b, y")
	var all strings.Builder
	for q, s := range csource.Spellings(p) {
		all.WriteString(testkit.Must(csource.Write(q, s, csource.Dialect{}, "")).Text())
	}
	for _, want := range []string{
		"extern int d;", "\nint d;", "static int d;\nint x;", "static int x;", "volatile int x;", "unsigned long y;", "__sync_fetch_and_add",
		"__atomic_fetch_sub", "a ? __atomic_load_n", "noinline)) void helper0_0(void) {\n  d = 1;\n}", "helper0_0(int *to_d)", "helper0_0(a, &b)",
	} {
		if !strings.Contains(all.String(), want) {
			t.Errorf("no spelling has %q", want)
		}
	}
	if strings.Contains(all.String(), "static int y") {
		t.Error("a location that is observed is static")
	}
}

func TestAThreadIsUndefinedWhereItsCIs(t *testing.T) {
	for text, want := range map[string]bool{
		"init i = 3\nthread { a = load.na i; store.na *(&x + a), 1 }":    false,
		"init i = 4\nthread { a = load.na i; store.na *(&x + a), 1 }":    true,
		"init i = -1\nthread { a = load.na i; b = load.na *(&x + a) }":   true,
		"thread { a = load.na i; if a { p = &x }; store.na *p, 1 }":      true,
		"thread { a = load.na i; if a == 0 { p = &x }; store.na *p, 1 }": false,
	} {
		p := testkit.Program(text)
		p.Threads[0] = testkit.Must(csource.Write(p, csource.Spelling{}, csource.Dialect{}, "")).Threads[0].Meaning
		if b := testkit.Must(testkit.Model("sc").Run(t.Context(), p, oracle.Options{})); b.Undefined != want {
			t.Errorf("undefined is %t for\n%s", b.Undefined, text)
		}
	}
}

func TestALoopWithoutAtomicsMayNotBeAssumedToEnd(t *testing.T) {
	for _, body := range []string{"a = load.na x", "fence.acq", ""} {
		p := testkit.Program("thread { while a == 0 { " + body + " } }")
		if text := testkit.Must(csource.Write(p, csource.Spelling{}, csource.Dialect{}, "")).Text(); !strings.Contains(text, "for (;;)") {
			t.Errorf("its condition is not constant:\n%s", text)
		}
	}
}
