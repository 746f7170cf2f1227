package cc_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
)

const database = `[
  {"directory": "build", "file": "../a.c", "command": "gcc -O2 '-DNAME=\"a b\"' -MD -MF a.d -o a.o -c ../a.c"},
  {"directory": "build", "file": "start.S", "command": "gcc -c start.S"},
  {"directory": ".", "file": "b.cpp", "arguments": ["ccache", "g++", "-Werror", "-ob.o", "-c", "./b.cpp"]}
]
`

func TestADatabaseKeepsTheFlagsThatShapeTheCode(t *testing.T) {
	dir := t.TempDir()
	testkit.Write(dir, "compile_commands.json", "\ufeff"+strings.ReplaceAll(database, "\n", "\r\n\t"))
	want := []*cc.Job{
		{File: "../a.c", Dir: filepath.Join(dir, "build"), Words: []string{"gcc", "-O2", `-DNAME="a b"`}},
		{File: "b.cpp", Dir: dir, Words: []string{"ccache", "g++"}},
	}
	if diff := cmp.Diff(want, testkit.Must(cc.Database(dir))); diff != "" {
		t.Error(diff)
	}
}

func TestABadDatabaseIsRefused(t *testing.T) {
	parse := func(text []byte) error {
		_, err := cc.Database(testkit.Write(t.TempDir(), "compile_commands.json", string(text)))
		return err
	}
	testkit.Refuses(t, parse, map[string]string{
		`{}`:                                     "expected a list",
		`[{"file": "a.c"}]`:                      "it needs",
		`[{"file": "a.c", "command": "gcc 'a"}]`: "cannot be read",
		`[{"file": 1}]`:                          "cannot be read",
		`[{"file": "a.c", "command": "gcc"}`:     "",
	})
}

func FuzzDatabase(f *testing.F) {
	f.Add(database)
	f.Fuzz(func(t *testing.T, text string) {
		jobs, _ := cc.ParseDatabase(&textfile.File{Name: "compile_commands.json", Text: text})
		for _, j := range jobs {
			if j.File == "" || len(j.Words) == 0 {
				t.Errorf("%+v cannot be run", j)
			}
		}
	})
}
