package main

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/testkit"
)

func docs() []string {
	return append(testkit.Must(filepath.Glob(testkit.Root("docs", "*.md"))), testkit.Root("README.md"))
}

// A step of a page is an indented command, which may say how it exits, or a fenced
// block. A block that is marked with a file's name is that file, and one that is
// marked "output" is part of what the command before it printed.
var step = regexp.MustCompile("(?m)^    (?:go run \\./cmd/)?((?:[A-Z_]+=\\S+ )*fencepost .*?)(?: +#.*?(?:exits (\\d))?)?$|^```\\w+ (\\S+)\\n((?s:.*?))^```$")

// Each page runs from top to bottom, as a new user would run it, but for less time.
func TestTheDocsRun(t *testing.T) {
	for _, page := range docs() {
		t.Run(filepath.Base(page), func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			printed := runInDocs(t, dir, "fencepost examples", "0")
			for _, match := range step.FindAllStringSubmatch(string(testkit.Must(os.ReadFile(page))), -1) {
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

func runInDocs(t *testing.T, dir, command, exit string) string {
	if _, err := exec.LookPath("cc"); strings.Contains(command, "fencepost hardware") && (err != nil || runtime.GOARCH != "amd64") {
		t.Log("left out, for want of cc on x86-64:", command)
		return ""
	}
	if compiler := regexp.MustCompile(`--cc '(\S+)`).FindStringSubmatch(command); compiler != nil {
		if _, err := exec.LookPath(compiler[1]); err != nil && os.Getenv("FENCEPOST_REQUIRE_COMPILERS") == "" {
			t.Log("left out, for want of its compiler:", command)
			return ""
		}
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
	named := regexp.MustCompile(`go test (?:-v )?(\./[\w/]+) .*?-(?:run|bench|fuzz) '?([A-Z]\w+)`)
	linked := regexp.MustCompile(`\]\(([\w./-]+)[)#]`)
	commands := 0
	for _, page := range docs() {
		text := string(testkit.Must(os.ReadFile(page)))
		commands += len(step.FindAllString(text, -1))
		for _, match := range named.FindAllStringSubmatch(text, -1) {
			code := ""
			for _, file := range testkit.Must(filepath.Glob(testkit.Root(match[1], "*_test.go"))) {
				code += string(testkit.Must(os.ReadFile(file)))
			}
			if !regexp.MustCompile(`(?m)^func \w*` + match[2]).MatchString(code) {
				t.Errorf("%s: %s has no %s", page, match[1], match[2])
			}
		}
		for _, match := range linked.FindAllStringSubmatch(text, -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), match[1])); err != nil {
				t.Errorf("%s: %v", page, err)
			}
		}
	}
	if commands < 40 {
		t.Errorf("found only %d steps", commands)
	}
}
