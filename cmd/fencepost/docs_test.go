package main

import (
	"cmp"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/testkit"
)

// docs lists the pages, from the root of the repository.
func docs() []string {
	root := os.DirFS(testkit.Root())
	return slices.Concat([]string{"README.md"}, testkit.Must(fs.Glob(root, "docs/*.md")), testkit.Must(fs.Glob(root, "docs/*/*.md")))
}

func pageText(page string) string { return string(testkit.Must(os.ReadFile(testkit.Root(page)))) }

// A step of a page is an indented command, which may say how it exits, or a fenced
// block. A block that is marked with a file's name is that file, and one that is
// marked "output" is part of what the command before it printed.
var step = regexp.MustCompile("(?m)^    (?:go run \\./cmd/)?((?:[A-Z_]+=\\S+ )*fencepost .*?)(?: +#.*?(?:exits (\\d))?)?$|^```\\w+ (\\S+)\\n((?s:.*?))^```$")

// Each page runs from top to bottom, as a new user would run it, but for less time.
func TestTheDocsRun(t *testing.T) {
	examples := t.TempDir()
	runInDocs(t, examples, "fencepost examples", "0")
	for _, page := range docs() {
		t.Run(page, func(t *testing.T) {
			t.Parallel()
			dir, printed := t.TempDir(), ""
			if err := os.CopyFS(dir, os.DirFS(examples)); err != nil {
				t.Fatal(err)
			}
			for _, match := range step.FindAllStringSubmatch(pageText(page), -1) {
				command := match[1]
				file, text := match[3], match[4]
				switch file {
				case "":
					printed = runInDocs(t, dir, shortened(command), cmp.Or(match[2], "0"))
				case "output":
					if !strings.Contains(timeless(printed), timeless(text)) {
						t.Errorf("the page shows\n%s\nbut the command printed\n%s", text, printed)
					}
				default:
					testkit.Write(dir, file, text)
				}
			}
		})
	}
}

func timeless(text string) string {
	return regexp.MustCompile(`in [\d.]+ s\b`).ReplaceAllString(text, "in a while")
}

// shortened bounds a search by checks, so that its result is the same on any machine.
func shortened(command string) string {
	command = regexp.MustCompile(`--events \d`).ReplaceAllString(command, "--events 3")
	bound := regexp.MustCompile(` --(time|checks) \w+`)
	switch search := regexp.MustCompile(`fencepost (fuzz|regress|diff|matrix|infer|hardware)`).FindString(command); {
	case search == "":
		return command
	case strings.HasSuffix(search, "hardware"):
		return bound.ReplaceAllString(command, " --time 200ms")
	case strings.HasSuffix(search, "diff"), strings.Contains(command, "--first"), strings.Contains(command, "nontemporal-hint"):
		return bound.ReplaceAllString(command, "") + " --checks 20000"
	}
	if strings.Contains(command, "infer --rules") {
		return bound.ReplaceAllString(command, "") + " --checks 500"
	}
	return bound.ReplaceAllString(command, "") + " --checks 100"
}

// runInDocs skips the rest of a page whose compiler is missing, since later steps use what it made.
func runInDocs(t *testing.T, dir, command, exit string) string {
	if _, err := exec.LookPath("cc"); strings.Contains(command, "fencepost hardware") && (err != nil || runtime.GOARCH != "amd64") {
		t.Log("left out, for want of cc on x86-64:", command)
		return ""
	}
	if compiler := regexp.MustCompile(`--cc '(\S+)`).FindStringSubmatch(command); compiler != nil {
		testkit.Compiler(t, compiler[1])
	}
	if strings.Contains(command, "fencepost repair") { // it takes as long as it is given
		testkit.Long(t)
	}
	if strings.Contains(command, "$LINUX_MEMORY_MODEL") {
		testkit.Kernel(t)
	}
	cmd := exec.Command(testkit.Tool(t, "sh"), "-c", command)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if strconv.Itoa(codeOf(err)) != exit {
		t.Errorf("%s: %v, want exit %s\n%s", command, err, exit, out)
	}
	return string(out)
}

// The tests and benchmarks that the docs name take too long to run here.
func TestTheDocsNameWhatExists(t *testing.T) {
	inCommand := regexp.MustCompile(`go test (?:-v )?(?P<package>\./[\w/]+) .*?-(?:run|bench|fuzz) '?(?P<name>[A-Z]\w+)`)
	inProse := regexp.MustCompile("`(?P<name>[A-Z]\\w+)`, in `(?P<package>\\./[\\w/]+)`")
	linked := regexp.MustCompile(`\]\(([\w./-]*)(?:#([\w-]+))?\)`)
	commands := 0
	for _, page := range docs() {
		text := pageText(page)
		commands += len(step.FindAllString(text, -1))
		for _, named := range []*regexp.Regexp{inCommand, inProse} {
			for _, match := range named.FindAllStringSubmatch(text, -1) {
				dir, name := match[named.SubexpIndex("package")], match[named.SubexpIndex("name")]
				if !hasTest(dir, name) {
					t.Errorf("%s: %s has no %s", page, dir, name)
				}
			}
		}
		for _, match := range linked.FindAllStringSubmatch(text, -1) {
			to := filepath.Join(filepath.Dir(page), cmp.Or(match[1], filepath.Base(page)))
			if _, err := os.Stat(testkit.Root(to)); err != nil {
				t.Errorf("%s: %v", page, err)
			} else if match[2] != "" && !slices.Contains(anchors(to), match[2]) {
				t.Errorf("%s: %s has no heading for #%s", page, to, match[2])
			}
		}
	}
	if commands < 40 {
		t.Errorf("found only %d steps", commands)
	}
}

// hasTest reports whether a package has a test, a benchmark or a fuzz target with a word in its name.
func hasTest(dir, word string) bool {
	code := ""
	for _, file := range testkit.Must(filepath.Glob(testkit.Root(dir, "*_test.go"))) {
		code += string(testkit.Must(os.ReadFile(file)))
	}
	return regexp.MustCompile(`(?m)^func \w*` + word).MatchString(code)
}

// anchors gives the names by which a link can point to the headings of a page.
func anchors(page string) (names []string) {
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(pageText(page), -1) {
		words := regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(heading[1]), "")
		names = append(names, strings.ReplaceAll(words, " ", "-"))
	}
	return names
}

// Comments, messages and examples send readers to the manual too.
func TestEveryPageThatIsNamedExists(t *testing.T) {
	named, seen := regexp.MustCompile(`\bdocs/[\w/-]+\.md`), 0
	err := fs.WalkDir(os.DirFS(testkit.Root()), ".", func(path string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case d.IsDir() && (d.Name() == ".git" || d.Name() == "testdata"):
			return fs.SkipDir
		case !d.Type().IsRegular():
			return nil
		}
		for _, page := range named.FindAllString(pageText(path), -1) {
			seen++
			if !slices.Contains(docs(), page) {
				t.Errorf("%s names %s", path, page)
			}
		}
		return nil
	})
	if err != nil || seen == 0 {
		t.Errorf("%d pages are named: %v", seen, err)
	}
}
