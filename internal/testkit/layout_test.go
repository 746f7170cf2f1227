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
)

const module = "github.com/fencepost-fuzz/fencepost/"

// An ourPackage is one of this module. Its name and those of its imports leave out the
// module, and "internal/".
type ourPackage struct {
	name, comment string
	internal      bool
	imports       []string
	files         []string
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
	p := ourPackage{files: files}
	p.name, p.internal = strings.CutPrefix(dir, "internal/")
	for _, path := range Must(build.ImportDir(Root(dir), 0)).Imports {
		if name, ours := strings.CutPrefix(path, module); ours {
			p.imports = append(p.imports, strings.TrimPrefix(name, "internal/"))
		}
	}
	for _, path := range files {
		file := Must(parser.ParseFile(token.NewFileSet(), path, nil, parser.PackageClauseOnly|parser.ParseComments))
		p.comment += strings.Join(strings.Fields(file.Doc.Text()), " ")
	}
	return p
}

func familyOf(name string) string {
	family, _, _ := strings.Cut(name, "/")
	return family
}

// In a comment's list, the name of a family stands for all its packages.
func TestPackagesImportWhatTheirCommentsAllow(t *testing.T) {
	families := map[string]bool{}
	for _, p := range ourPackages(t) {
		if !p.internal {
			continue
		}
		families[familyOf(p.name)] = true
		rule := regexp.MustCompile(`It may import (.*?)\.`).FindStringSubmatch(p.comment)
		if rule == nil {
			t.Errorf("the comment of %s does not say what it may import", p.name)
			continue
		}
		allowed := regexp.MustCompile(`, | and `).Split(rule[1], -1)
		for _, name := range p.imports {
			if !slices.Contains(allowed, name) && !slices.Contains(allowed, familyOf(name)) {
				t.Errorf("%s imports %s, and may import only %s", p.name, name, rule[1])
			}
		}
	}
	if len(families) > 8 {
		t.Errorf("there are over 8 families: %v", families)
	}
}

func TestACaseFlowsOneWay(t *testing.T) {
	stages := []string{"gen", "transform", "oracle", "shrink"}
	for _, p := range ourPackages(t) {
		for _, name := range p.imports {
			backwards := slices.Contains(stages, p.name) && (slices.Contains(stages, name) || name == "findings" || familyOf(name) == "search")
			// The literal enumerator checks the engine, so the product must not lean on it.
			if backwards || name == "model/literal" || familyOf(name) == "testkit" {
				t.Errorf("%s imports %s", p.name, name)
			}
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
