package findings_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/model/literal"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

func TestKnownFindingsReplayAndTheLiteralEnumeratorAgrees(t *testing.T) {
	laws := map[string]bool{}
	for _, f := range findings.Known() {
		c := testkit.Must(f.Replay(t.Context(), nil))
		laws[f.Law] = true
		if c.Verdict != oracle.Unsound {
			t.Fatalf("%s is %s", f.Path, c.Verdict)
		}
		model := f.Model.Name()
		if engine.Of(f.Model).DRF {
			model = "sc"
		}
		var state []int64
		for _, name := range c.Observed {
			state = append(state, f.New[name])
		}
		source := literally(f.Source, model, c.Source.Names, f.Unroll)
		if f.Target.Arch != "" { // transform's tests put the target to herd7
			if source.Undefined || source.States[fmt.Sprint(state)] {
				t.Errorf("the literal enumerator does not confirm the source of %s", f.Path)
			}
			continue
		}
		target := literally(f.Target, f.TargetModel.Name(), c.Target.Names, f.Unroll)
		grown := target.States[fmt.Sprint(state)] && !source.States[fmt.Sprint(state)]
		if source.Undefined || f.TargetUndefined != target.Undefined || !f.TargetUndefined && !grown {
			t.Errorf("the literal enumerator does not confirm %s", f.Path)
		}
	}
	for _, law := range strings.Fields("promote deorder reorder seq seq-nitia compile-alt") {
		if !laws[law] {
			t.Errorf("nothing is on record against %s", law)
		}
	}
}

func literally(p *lang.Program, model string, names []lang.Name, unroll int) literal.Behaviours {
	if slices.Contains(testkit.WithCycles, model) {
		return literal.RunWithCycles(p, model, names, unroll, []int64{0, 1, 2, 3, 4}) // shrinking leaves no others
	}
	return literal.Run(p, model, names, unroll)
}

// testdata/format1 is as the first release wrote it, and must never be changed.
func TestFormat1Opens(t *testing.T) {
	dirs := testkit.Must(findings.Find(filepath.Join("testdata", "format1")))
	for _, dir := range dirs {
		if c := testkit.Must(testkit.Must(findings.Load(dir)).Replay(t.Context(), nil)); c.Verdict != oracle.Unsound {
			t.Errorf("%s is %s", dir, c.Verdict)
		}
	}
	if len(dirs) == 0 {
		t.Error("no finding")
	}
}

func saved(t *testing.T) (*findings.Finding, string) {
	f, dir := new(*findings.KnownUnder("rc11")[0]), filepath.Join(t.TempDir(), "it's here")
	f.Model = testkit.Must(oracle.Parse("mine.cat", []byte(f.Model.Text())))
	if err := f.Save(dir); err != nil {
		t.Fatal(err)
	}
	return f, dir
}

func TestSaveKeepsAUsersModelAndNotes(t *testing.T) {
	f, dir := saved(t)
	notes := testkit.Write(dir, "notes.txt", "mine")
	if err := errors.Join(os.Chmod(notes, 0o700), f.Save(dir)); err != nil {
		t.Fatal(err)
	}
	if mode := testkit.Must(os.Stat(notes)).Mode(); runtime.GOOS != "windows" && mode != 0o700 {
		t.Errorf("the notes now have mode %v", mode)
	}
	back := testkit.Must(findings.Load(dir))
	if diff := cmp.Diff(f.String()+f.Model.Text()+"mine", back.String()+back.Model.Text()+string(testkit.Must(os.ReadFile(notes)))); diff != "" {
		t.Error(diff)
	}
	if !strings.HasSuffix(f.Command(), `it'\''s here'`) {
		t.Error(f.Command())
	}
}

func TestAStoredModelMayBeEmpty(t *testing.T) {
	f, dir := saved(t)
	engine.Of(f.Model).Text = ""
	if err := f.Save(dir); err != nil || testkit.Must(findings.Load(dir)).Model.Text() != "" {
		t.Error(err)
	}
}

func TestDamageIsNamed(t *testing.T) {
	for _, damage := range [][3]string{
		{"finding.json", `{"format": 1, "law": `, "damaged"}, {"finding.json", `{"format": 99}`, "upgrade"},
		{"finding.json", `{"format": 1, "law": "../x", "tested": "both"}`, "damaged"},
		{"source.fp", "thread {", "expected"}, {"model.cat", "acyclic po", "not the model that was stored"},
	} {
		_, dir := saved(t)
		path := testkit.Write(dir, damage[0], damage[1])
		if _, err := findings.Load(dir); err == nil || !strings.Contains(err.Error(), path) || !strings.Contains(err.Error(), damage[2]) {
			t.Errorf("%q: %v", damage, err)
		}
	}
}

// Each bug that ships must replay, and have its row in the manual.
func TestTheBugsOfCompilersReplayAndAreListed(t *testing.T) {
	page := string(testkit.Must(os.ReadFile(testkit.Root("docs", "reference", "compilers.md"))))
	dirs := testkit.Must(findings.Find("compilers"))
	for _, dir := range dirs {
		f := testkit.Must(findings.Load(dir))
		if c := testkit.Must(f.Replay(t.Context(), nil)); c.Verdict != oracle.Unsound || f.Compiler.Identity == "" {
			t.Errorf("%s is %s, as %q", dir, c.Verdict, f.Compiler.Identity)
		}
		if !strings.Contains(page, filepath.ToSlash(dir)+"/report.md") {
			t.Errorf("%s is not in the table", dir)
		}
		// The enumerator has no model of the other processors.
		target := map[string]string{"ex86": "ex86", "llvm": "llvm" + literal.Causal}[f.TargetModel.Name()]
		if target != "" && !literal.Confirms(f.Source, f.Target, f.Model.Name()+literal.Causal, target, f.Unroll) {
			t.Errorf("the literal enumerator does not confirm %s", dir)
		}
	}
	if len(dirs) != strings.Count(page, "/report.md)") {
		t.Errorf("there are %d findings", len(dirs))
	}
}
