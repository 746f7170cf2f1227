package oracle_test

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/explain"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

func TestExamplePrograms(t *testing.T) {
	paths := testkit.Must(input.Expand([]string{testkit.Root("examples", "programs")}))
	for _, path := range paths {
		f := testkit.Must(input.Load(path))
		for i, e := range f.Program.Expect {
			one, model := *f, oracle.Default
			if e.Under != "" {
				model = e.Under
			}
			one.Program = f.Program.Clone()
			one.Program.Expect = f.Program.Expect[i : i+1]
			if c := testkit.Must(one.Run(t.Context(), testkit.Model(model), model, oracle.Options{})).Checks[0]; c.Result != input.Met {
				t.Errorf("%s: %+v", path, c)
			}
		}
	}
	if len(paths) != 23 {
		t.Errorf("%d programs", len(paths))
	}
}

func TestExamplePairs(t *testing.T) {
	lines := strings.Split(strings.TrimSpace(string(testkit.Must(os.ReadFile(testkit.Root("examples", "pairs", "expected.tsv"))))), "\n")[1:]
	for _, line := range lines {
		row := strings.Split(line, "\t")
		load := func(file string) *lang.Program {
			return testkit.Must(lang.ParseFile(testkit.Root("examples", "pairs", row[0], file)))
		}
		pair := oracle.Pair{Source: load("source.fp"), Target: load("target.fp"), Model: testkit.Model(row[1]), TargetModel: testkit.Model(row[2])}
		c := testkit.Must(oracle.Check(t.Context(), pair, oracle.Options{}))
		behaviours := []string{map[bool]string{true: "undefined", false: "-"}[c.Target.Undefined && c.Verdict == oracle.Unsound]}
		for _, state := range c.New {
			behaviours = append(behaviours, strings.Join(slices.Sorted(strings.FieldsSeq(explain.Spell(c.Observed, nil, state))), " "))
		}
		if string(c.Verdict) != row[3] || !slices.Contains(behaviours, row[4]) {
			t.Errorf("%s: %s with %q, want %s with %s", row[0], c.Verdict, behaviours, row[3], row[4])
		}
	}
	if len(lines) != 18 {
		t.Errorf("%d pairs", len(lines))
	}
}

func TestLoopsAndVerdicts(t *testing.T) {
	const (
		flag    = "\nthread { store.rel x, 1 }"
		wait    = "thread { while a == 0 { a = load.acq x } }" + flag
		counts  = "thread { while a == 0 { a = load.acq x; n = n + 1 } }" + flag
		settled = "thread { a = 1; n = %d }" + flag
	)
	for _, test := range []struct {
		source, target string
		want           oracle.Verdict
	}{
		{wait, wait, oracle.Sound},
		{wait, "thread { a = load.acq x }" + flag, oracle.Unsound},
		{counts, fmt.Sprintf(settled, 1), oracle.Sound},
		{counts, fmt.Sprintf(settled, 50), oracle.Unknown},
		{"thread { a = 1 }" + flag, counts, oracle.Sound}, // n is not compared
		{fmt.Sprintf(settled, 1), strings.Replace(counts, "n + 1 }", "n + 1 }; n = n < 50", 1), oracle.Unknown},
		{"thread { a = 1; while a == 1 { a = cas.acq x, 0, 1 } }" + flag, "thread { a = 7 }" + flag, oracle.Unsound},
		// A race counts even if the execution never ends.
		{"thread { store.na x, 2; while 1 { skip } }" + flag, wait, oracle.Vacuous},
	} {
		pair := oracle.Pair{Source: testkit.Program(test.source), Target: testkit.Program(test.target), Model: testkit.Model(oracle.Default)}
		if got := testkit.Must(oracle.Check(t.Context(), pair, oracle.Options{})).Verdict; got != test.want {
			t.Errorf("%s, want %s, for\n%s\nto\n%s", got, test.want, test.source, test.target)
		}
	}
}

func TestProgramsThatAModelRefuses(t *testing.T) {
	for model, cases := range map[string]map[string]string{
		"rc11": {"thread {\n  store.nt x, 1\n}": "test.fp:2:3: store.nt is inline assembly, which the model rc11 does not have"},
		"ex86": {"thread { a = load.acq x }": "load.acq is a C instruction"},
		"sc":   {"thread {\n" + strings.Repeat("store.sc x, 1\n", 256) + "}": "over the limit of 256 events"},
	} {
		testkit.Refuses(t, func(data []byte) error {
			_, err := testkit.Model(model).Run(t.Context(), testkit.Program(string(data)), oracle.Options{})
			return err
		}, cases)
	}
}

func ExampleCheck() {
	source, _ := lang.Parse("source.fp", []byte("thread { a = load.acq x }\nthread { store.rlx x, 1 }"))
	target, _ := lang.Parse("target.fp", []byte("thread { a = load.na x }\nthread { store.rlx x, 1 }"))
	model, _ := oracle.Load(oracle.Default)
	c, _ := oracle.Check(context.Background(), oracle.Pair{Source: source, Target: target, Model: model}, oracle.Options{})
	fmt.Println(c.Verdict, c.Target.Undefined)
	// Output: unsound true
}
