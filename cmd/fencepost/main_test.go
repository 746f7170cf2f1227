package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"fencepost": main}) }

func codeOf(err error) int {
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exit.ExitCode()
	} else if err != nil {
		return -1
	}
	return 0
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			env.Setenv("EXAMPLES", testkit.Root("examples"))
			env.Setenv("KNOWN", testkit.Root("findings", "known"))
			env.Setenv("CASES", testkit.Root("cmd", "fencepost", "testdata", "cases"))
			env.Setenv("FUNCTIONS", testkit.Root("internal", "search", "validate", "testdata"))
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "drop": drop, "swap": swap},
	})
}

// "exits N ARGS" runs fencepost, and wants that exit code.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	if code := codeOf(ts.Exec("fencepost", args[1:]...)); strconv.Itoa(code) != args[0] {
		ts.Fatalf("exit %d, want %s", code, args[0])
	}
}

// "drop FILE TEXT" takes out the line of a file that has the text.
func drop(ts *testscript.TestScript, _ bool, args []string) {
	lines := strings.Split(ts.ReadFile(args[0]), "\n")
	i := slices.IndexFunc(lines, func(line string) bool { return strings.Contains(line, args[1]) })
	if i < 0 {
		ts.Fatalf("%s has no %s", args[0], args[1])
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(strings.Join(slices.Delete(lines, i, i+1), "\n")), 0o666))
}

// "swap PATTERN OLD NEW" replaces some text in the one file that a pattern matches.
func swap(ts *testscript.TestScript, _ bool, args []string) {
	paths := testkit.Must(filepath.Glob(ts.MkAbs(args[0])))
	if len(paths) != 1 || !strings.Contains(ts.ReadFile(paths[0]), args[1]) {
		ts.Fatalf("%v is not one file with %s", paths, args[1])
	}
	ts.Check(os.WriteFile(paths[0], []byte(strings.ReplaceAll(ts.ReadFile(paths[0]), args[1], args[2])), 0o666))
}

func TestEveryCommandHasAnExample(t *testing.T) {
	for _, cmd := range new(app).root().Commands() {
		if !strings.Contains(cmd.Example, "fencepost "+cmd.Name()) {
			t.Errorf("%s has none", cmd.Name())
		}
	}
}

func TestTheFirstRunIsShort(t *testing.T) {
	cmd := exec.Command("fencepost", "fuzz", "--checks", strconv.Itoa(testkit.Size(1500, 8000)), "--out", t.TempDir())
	lines := strings.Split(strings.TrimSpace(string(testkit.Must(cmd.Output()))), "\n")
	text := strings.Join(lines, "\n")
	if len(lines) > 70 || strings.Count(text, "is unsound") != 1 || !strings.Contains(lines[len(lines)-1], "Next: fencepost") {
		t.Errorf("%d lines:\n%s", len(lines), text)
	}
}

func fuzzInto(dir string, flags ...string) *exec.Cmd {
	return exec.Command("fencepost", append([]string{"fuzz", "--law", "seq,compile-alt,promote,reorder", "--out", dir}, flags...)...)
}

// TestKills kills a campaign at random moments. FENCEPOST_KILLS says how often.
func TestKills(t *testing.T) {
	seed, kills := testkit.Seed(t), testkit.Count(t, "FENCEPOST_KILLS", testkit.Size(3, 30))
	random := rand.New(rand.NewPCG(seed, 0))
	killed := t.TempDir()
	whole := t.TempDir()
	budget := []string{"--checks", strconv.Itoa(2000 * kills), "--seed", strconv.FormatUint(seed, 10)}
	hits := 0
	for round := 0; hits < kills && round < 4*kills; round++ {
		// Most findings are written in a campaign's first moments, so start some afresh.
		dir := []string{killed, t.TempDir()}[round%2]
		var log bytes.Buffer
		cmd := fuzzInto(dir, budget...)
		cmd.Stderr = &log
		if cmd.Start() != nil {
			t.Fatal("cannot start")
		}
		time.Sleep(time.Duration(random.IntN([]int{1400, 300}[round%2])) * time.Millisecond)
		if cmd.Process.Kill() == nil && codeOf(cmd.Wait()) == -1 {
			hits++
		}
		for lines := bufio.NewScanner(&log); lines.Scan(); {
			var line struct {
				Message, Path string
				Events        int
			}
			if json.Unmarshal(lines.Bytes(), &line) == nil && line.Message == "finding" {
				if f, err := findings.Load(line.Path); err != nil || f.Source.Events() > line.Events {
					t.Fatalf("lost %s: %v", line.Path, err)
				}
			}
		}
		if campaign.Exists(dir) && len(testkit.Must(campaign.Read(dir)).Damaged) > 0 {
			t.Fatal(testkit.Must(campaign.Read(dir)).Damaged)
		}
	}
	testkit.Must(fuzzInto(killed, budget...).Output())
	testkit.Must(fuzzInto(whole, append(budget, "--jobs", "3")...).Output())
	if diff := cmp.Diff(testkit.Findings(whole), testkit.Findings(killed)); diff != "" || hits < kills {
		t.Errorf("(-never killed +killed)\n%s", diff)
	}
	t.Logf("%d kills hit a running campaign", hits)
}

func TestASignalStopsACampaignWithItsSummary(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs signals")
	}
	for _, signal := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
		var out bytes.Buffer
		cmd := fuzzInto(t.TempDir(), "--json")
		cmd.Stdout = &out
		log := bufio.NewScanner(testkit.Must(cmd.StderrPipe()))
		err := cmd.Start()
		if log.Scan() {
			err = cmd.Process.Signal(signal)
		}
		for log.Scan() {
		}
		var s campaign.Summary
		err = errors.Join(err, cmd.Wait(), json.Unmarshal(out.Bytes(), &s))
		if err != nil || s.Checks() == 0 {
			t.Errorf("%v: %v\n%s", signal, err, &out)
		}
	}
}

// A limit on the size of files stands in for a full disk.
func TestAFailedWriteLeavesTheCampaignIntact(t *testing.T) {
	dir := t.TempDir()
	testkit.Must(fuzzInto(dir, "--checks", "500").Output())
	before := testkit.Findings(dir)
	full := exec.Command(testkit.Tool(t, "sh"), append([]string{"-c", `trap '' XFSZ; ulimit -f 1; exec "$@"`, "sh"}, fuzzInto(dir, "--checks", "5000").Args...)...)
	out, err := full.CombinedOutput()
	c := testkit.Must(campaign.Read(dir))
	if codeOf(err) != 3 || !strings.Contains(string(out), "cannot write") || len(c.Damaged) > 0 || c.Laws[0].Checks != 500 || !cmp.Equal(before, testkit.Findings(dir)) {
		t.Errorf("%v, %v\n%s", err, c.Damaged, out)
	}
}
