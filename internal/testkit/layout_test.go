package testkit

import (
	"go/ast"
	"go/build"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/google/go-cmp/cmp"
)

const module = "github.com/fencepost-fuzz/fencepost/"

// An ourPackage is one of this module. Its name and those of its imports leave out the
// module, and "internal/".
type ourPackage struct {
	name    string
	imports []string
	files   []string
}

func ourPackages(t *testing.T) (list []ourPackage) {
	err := fs.WalkDir(os.DirFS(Root()), ".", func(dir string, d fs.DirEntry, err error) error {
		if err != nil || !d.IsDir() {
			return err
		}
		if d.Name() == ".git" || d.Name() == "testdata" {
			return fs.SkipDir
		}
		if files := Must(filepath.Glob(filepath.Join(Root(dir), "*.go"))); len(files) > 0 {
			list = append(list, readPackage(dir, files))
		}
		return nil
	})
	if err != nil || len(list) < 20 {
		t.Fatalf("found %d packages: %v", len(list), err)
	}
	return list
}

func readPackage(dir string, files []string) ourPackage {
	p := ourPackage{name: strings.TrimPrefix(dir, "internal/"), files: files}
	for _, path := range Must(build.ImportDir(Root(dir), 0)).Imports {
		if name, ours := strings.CutPrefix(path, module); ours {
			p.imports = append(p.imports, strings.TrimPrefix(name, "internal/"))
		}
	}
	return p
}

// layers is the one order. A package may import only those in its own layer and in earlier ones.
// A name stands for a public package, or for everything under that directory of internal.
var layers = []string{
	"file", "arch", "lang", "ir", "read", "write", "lang/litmus",
	"model", "oracle", "explain", "findings", "corpus",
	"law", "examples", "transform", "proof",
	"generate", "gen", "shrink", "toolchain",
	"search", "fuzz", "tables", "view", "job",
	"cmd", "examples/library", "testkit",
}

// layerOf is -1 for a package that has none.
func layerOf(name string) int {
	if i := slices.Index(layers, name); i >= 0 {
		return i
	}
	family, _, _ := strings.Cut(name, "/")
	return slices.Index(layers, family)
}

func TestImportsFollowTheLayers(t *testing.T) {
	stages := []string{"gen", "transform", "oracle", "shrink"}
	for _, p := range ourPackages(t) {
		if layerOf(p.name) < 0 {
			t.Errorf("%s is in no layer", p.name)
		}
		for _, name := range p.imports {
			switch {
			case layerOf(name) > layerOf(p.name):
				t.Errorf("%s imports %s, which is in a later layer", p.name, name)
			case slices.Contains(stages, p.name) && slices.Contains(stages, name):
				t.Errorf("%s imports %s, but only the pipeline joins the stages of a case", p.name, name)
			case name == "model/literal":
				t.Errorf("%s imports the literal enumerator, which is there to check it", p.name)
			case p.name == "proof/checker" && name != "model/cat":
				t.Errorf("the checker is trusted, so it may not import %s", name)
			}
		}
	}
}

func TestTheManualHasTheLayersInOrder(t *testing.T) {
	var listed []string
	for _, row := range regexp.MustCompile("(?m)^\\| \\**`([a-z/]+)`").FindAllStringSubmatch(string(Must(os.ReadFile(Root("docs", "internals", "architecture.md")))), -1) {
		listed = append(listed, row[1])
	}
	if diff := cmp.Diff(layers, listed); diff != "" {
		t.Error(diff)
	}
}

func TestTheCommandImportsLittle(t *testing.T) {
	const most = 10
	internal := slices.DeleteFunc(Must(build.ImportDir(Root("cmd", "fencepost"), 0)).Imports, func(path string) bool {
		return !strings.HasPrefix(path, module+"internal/")
	})
	if len(internal) > most {
		t.Errorf("it imports over %d internal packages: %v", most, internal)
	}
}

// Adding an architecture then touches only files that bear its name, and the list in arch.go.
func TestOnlyItsOwnFilesNameAnArchitecture(t *testing.T) {
	for _, m := range arch.All {
		named := regexp.MustCompile(`(?i)\b(arch|asm|emitted)\.` + m.Name + `\b`)
		uses := 0
		for _, p := range ourPackages(t) {
			for _, path := range p.files {
				if strings.HasSuffix(path, "_test.go") || !named.Match(Must(os.ReadFile(path))) {
					continue
				}
				uses++
				if !strings.HasPrefix(filepath.Base(path), m.Name) {
					t.Errorf("%s names %s", path, m.Name)
				}
			}
		}
		if uses == 0 {
			t.Errorf("nothing names %s", m.Name)
		}
	}
}

func TestOneStepToALine(t *testing.T) {
	positions := token.NewFileSet()
	for _, p := range ourPackages(t) {
		for _, path := range p.files {
			ast.Inspect(Must(parser.ParseFile(positions, path, nil, 0)), func(n ast.Node) bool {
				if fault := compressed(n); fault != "" {
					t.Errorf("%s: %s", positions.Position(n.Pos()), fault)
				}
				return true
			})
		}
	}
}

func compressed(n ast.Node) string {
	switch n := n.(type) {
	case *ast.IfStmt:
		if declaration, ok := n.Init.(*ast.AssignStmt); n.Init != nil && (!ok || declaration.Tok != token.DEFINE) {
			return "an if header may only declare names"
		}
	case *ast.AssignStmt:
		if len(n.Rhs) > 2 {
			return "a statement may assign at most two values"
		}
	}
	return ""
}
