package oracle_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// tiny gives a file of a small model in the kernel's manner.
func tiny(name string) string {
	return string(testkit.Must(os.ReadFile(testkit.Root("cmd", "fencepost", "testdata", "cases", "tiny", name))))
}

// statesWith runs a test under that model, with one of its files replaced.
func statesWith(t *testing.T, replaced string, data []byte) (string, error) {
	dir := t.TempDir()
	for _, name := range []string{"tiny.cfg", "tiny.cat", "tiny.bell", "tiny.def", "mp.litmus"} {
		testkit.Write(dir, name, tiny(name))
	}
	testkit.Write(dir, replaced, string(data))
	m, err := oracle.Conf{File: filepath.Join(dir, "tiny.cfg")}.Load("")
	if err != nil {
		return "", err
	}
	f, err := input.LoadFor(m, filepath.Join(dir, "mp.litmus"))
	if err != nil {
		return "", err
	}
	a, err := f.Run(t.Context(), m, "", oracle.Options{})
	if err != nil {
		return "", err
	}
	return fmt.Sprint(a.Len(), a.Flags), nil
}

func TestTheKernelsFilesReadAlikeHoweverSaved(t *testing.T) {
	for name, comment := range map[string]string{"tiny.cfg": "# ", "tiny.bell": "// ", "tiny.def": "// "} {
		testkit.ReadsAlike(t, tiny(name), comment, func(data []byte) (string, error) { return statesWith(t, name, data) })
	}
	if states := testkit.Must(statesWith(t, "other", nil)); states != "3 []" {
		t.Errorf("message passing has %s", states)
	}
}

func TestBadFilesOfTheKernelAreRefused(t *testing.T) {
	for name, cases := range map[string]map[string]string{
		"tiny.cfg":  {"modell tiny.cat": `did you mean "model"`, "bell": "expected a value", "\nmacros gone.def": "cannot find", "variant kvm": "not supported"},
		"tiny.bell": {"enum Tags = 'once ||": "expected", "let x = (": "expected"},
		"tiny.def":  {"F(X __load{once}(X)": "expected", "F(X) { __fence{mb}; ": "no closing", "F(X) F(X)": "use itself", "F(X) __lod{once}(X)": "Unknown macro"},
	} {
		testkit.Refuses(t, func(data []byte) error {
			_, err := statesWith(t, name, data)
			return err
		}, cases)
	}
}

func fuzzFile(f *testing.F, name string) {
	f.Add([]byte(tiny(name)))
	f.Fuzz(func(t *testing.T, data []byte) {
		if states, err := statesWith(t, name, data); states == "" && (err == nil || err.Error() == "") {
			t.Error("neither an answer nor a reason")
		}
	})
}

func FuzzConf(f *testing.F)        { fuzzFile(f, "tiny.cfg") }
func FuzzBell(f *testing.F)        { fuzzFile(f, "tiny.bell") }
func FuzzMacros(f *testing.F)      { fuzzFile(f, "tiny.def") }
func FuzzLinuxLitmus(f *testing.F) { fuzzFile(f, "mp.litmus") }
