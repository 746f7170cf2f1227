package fuzz_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/leanovate/gopter"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

func family(f *testing.F, prefixes ...string) {
	fuzz.Native(f, fuzz.Options{Laws: slices.DeleteFunc(transform.Builtins(), func(l *transform.Law) bool {
		return !slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(l.Name(), prefix) })
	})})
}

func FuzzPromotion(f *testing.F)         { family(f, "promote") }
func FuzzLocal(f *testing.F)             { family(f, "strengthen", "deorder", "reorder", "merge") }
func FuzzSequentialization(f *testing.F) { family(f, "seq") }
func FuzzCompilation(f *testing.F)       { family(f, "compile") }
func FuzzModels(f *testing.F)            { family(f, "extend", "drf") }

// FuzzRules tests the file that FENCEPOST_RULES names.
func FuzzRules(f *testing.F) {
	path := os.Getenv("FENCEPOST_RULES")
	if path == "" {
		path = testkit.Root("examples", "rules", "sound.rules")
	}
	fuzz.Native(f, fuzz.Options{Laws: testkit.Must(transform.LoadRules(path))})
}

// A recorder is a test that notes failure without failing.
type recorder struct {
	testing.TB
	failed bool
}

func (r *recorder) Error(...any) { r.failed = true }

func TestRegress(t *testing.T) {
	laws := []*transform.Law{testkit.Must(transform.Lookup("drf")), testkit.Must(transform.Lookup("drf-repaired"))}
	text := testkit.Model(oracle.Default).Text()
	for edited, want := range map[string]bool{text + "\n(* a comment *)": false, strings.Replace(text, "acyclic psc as sc", "", 1): true} {
		r := &recorder{TB: t}
		fuzz.Regress(r, fuzz.Options{Model: testkit.Must(oracle.Parse("new.cat", []byte(edited))), Laws: laws, Checks: 100}, nil)
		if r.failed != want {
			t.Errorf("failed is %t, want %t", r.failed, want)
		}
	}
}

func TestAPanicComesBackWithItsCase(t *testing.T) {
	fenced := func(p *lang.Program) bool { return strings.Contains(p.String(), "fence") }
	careless := transform.New("careless", func(p *lang.Program) []*lang.Program {
		if fenced(p) {
			panic(os.ErrInvalid)
		}
		return []*lang.Program{p}
	})
	_, err := fuzz.Run(t.Context(), fuzz.Options{Laws: []*transform.Law{careless}})
	p, ok := errors.AsType[*fuzz.PanicError](err)
	if !ok || !errors.Is(err, os.ErrInvalid) || p.Law != "careless" || !fenced(p.Source) || !strings.Contains(err.Error(), p.Source.String()) {
		t.Error(err)
	}
}

func ExampleRun() {
	laws, _ := transform.ParseRules("my.rules", []byte("rule weaken { A = load.acq X } => { A = load.na X }"))
	results, _ := fuzz.Run(context.Background(), fuzz.Options{Laws: laws, Checks: 1000, First: true})
	f := results[0].Findings[0]
	fmt.Println(f.Law, f.Axiom, f.Source.Events())
	// Output: weaken race 2
}

// dropFences is a transformation written in Go, and a wrong one.
var dropFences = transform.New("drop-fences", func(p *lang.Program) []*lang.Program {
	p.Walk(func(_ int, s *lang.Stmt) {
		if s.Op == lang.Fence {
			*s = lang.Stmt{Op: lang.Skip}
		}
	})
	return []*lang.Program{p}
})

func ExampleProperty() {
	model, _ := oracle.Load("rc11")
	parameters := gopter.DefaultTestParametersWithSeed(1)
	parameters.MinSuccessfulTests = 10_000
	result := fuzz.Property(dropFences, model).Check(parameters)
	fmt.Println(result.Status, result.Args[0].Arg.(*findings.Finding).Title())
	// Output: FAILED drop-fences is unsound under rc11
}

func ExampleNative() {
	// In a _test.go file, for "go test -fuzz FuzzMyPass":
	fuzzMyPass := func(f *testing.F) { fuzz.Native(f, fuzz.Options{Laws: []*transform.Law{dropFences}}) }
	_ = fuzzMyPass
}
