//go:build linux

package main

import (
	"cmp"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"golang.org/x/sync/errgroup"
)

// wrapper writes a compiler that runs some lines of shell for any input but the first, and then gcc.
func wrapper(t *testing.T, lines string) string {
	script := "for a; do in=$a; done\nif [ -f \"$in\" ] && ! grep -q fencepost_probe \"$in\"; then\n" + lines + "\nfi\n" +
		"exec " + testkit.Compiler(t, "x86_64-linux-gnu-gcc") + ` -O1 "$@"`
	return "sh " + testkit.Write(t.TempDir(), "cc.sh", script)
}

// pidsIn reads those that a wrapper has noted.
func pidsIn(path string) (list []int) {
	data, _ := os.ReadFile(path) // there may be none yet
	for word := range strings.FieldsSeq(string(data)) {
		list = append(list, testkit.Must(strconv.Atoi(word)))
	}
	return list
}

func allGone(pids []int) bool {
	return !slices.ContainsFunc(pids, func(pid int) bool { return !processOf(pid).isGone() })
}

func TestACompilerThatHangsPastTheTimeIsAnIncident(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	out, err := exec.Command("fencepost", "fuzz", "--cc", wrapper(t, "exec sleep 100"), "--time", "1s", "--jobs", "1", "--out", dir).CombinedOutput()
	saved := testkit.Must(filepath.Glob(filepath.Join(dir, "incidents", "*", "source.c")))
	if codeOf(err) != 3 || len(saved) == 0 || !strings.Contains(string(out), "hung") {
		t.Errorf("%v, with %v saved\n%s", err, saved, out)
	}
}

func TestNoChildOfACompilerOutlivesIt(t *testing.T) {
	t.Parallel()
	pids := filepath.Join(t.TempDir(), "pids")
	testkit.Must(exec.Command("fencepost", "fuzz", "--cc", wrapper(t, "sleep 100 & echo $! >>"+pids), "--checks", "50", "--out", t.TempDir()).Output())
	await(t, func() bool { return len(pidsIn(pids)) > 0 && allGone(pidsIn(pids)) })
}

func TestAHangUpStopsTheCompilerAndRemovesItsFiles(t *testing.T) {
	t.Parallel()
	if signal.Ignored(syscall.SIGHUP) {
		t.Skip("needs SIGHUP, which this process has been told to ignore")
	}
	pids, temporary := filepath.Join(t.TempDir(), "pids"), t.TempDir()
	cmd := exec.Command("fencepost", "fuzz", "--cc", wrapper(t, "echo $$ >>"+pids+"; exec sleep 100"), "--jobs", "1", "--out", t.TempDir())
	cmd.Env = append(os.Environ(), "TMPDIR="+temporary)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	await(t, func() bool { return len(pidsIn(pids)) > 0 })
	if err := cmd.Process.Signal(syscall.SIGHUP); err != nil || codeOf(cmd.Wait()) != 3 {
		t.Error(err, cmd.ProcessState)
	}
	if left := testkit.Must(os.ReadDir(temporary)); len(left) > 0 || !allGone(pidsIn(pids)) {
		t.Errorf("it has left %v, or one of %v", left, pidsIn(pids))
	}
}

func TestAFailedWriteOfACompilersFileStopsTheCampaign(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ limit, lines, file string }{
		"input":  {"ulimit -f 20", ":", "source.c"},
		"output": {":", `[ -z "$FULL" ] || { echo 'fatal error: No space left on device'; exit 1; }`, "emitted.s"},
	} {
		args := []string{"fuzz", "--cc", wrapper(t, c.lines), "--checks", "50", "--out", t.TempDir()}
		out, err := exec.Command("sh", append([]string{"-c", c.limit + `; FULL=1 exec fencepost "$@"`, "sh"}, args...)...).CombinedOutput()
		if codeOf(err) != 3 || !regexp.MustCompile("cannot write .*"+c.file).Match(out) || strings.Contains(string(out), "panicked") {
			t.Errorf("%s: %v\n%s", name, err, out)
		}
		if out, err := exec.Command("fencepost", args...).CombinedOutput(); err != nil {
			t.Errorf("%s, with room again: %v\n%s", name, err, out)
		}
	}
}

// The compiler loses each lock. While STALL is set, it hangs once a failure is stored, so that
// the failure cannot be shrunk.
func TestAFailureIsStoredBeforeItIsShrunk(t *testing.T) {
	t.Parallel()
	gcc, pids := testkit.Compiler(t, "x86_64-linux-gnu-gcc"), filepath.Join(t.TempDir(), "pids")
	compiler := wrapper(t, `[ -z "$STALL" ] || [ -z "$(find "$STALL" -name finding.json)" ] || { echo $$ >>`+pids+`; exec sleep 100; }
		`+gcc+` -O1 "$@" && exec sed -i 's/^\tlock /\t/' "$3"`)
	for _, stop := range []syscall.Signal{syscall.SIGKILL, syscall.SIGINT} {
		dir := t.TempDir()
		args := []string{"fuzz", "--cc", compiler, "--first", "--jobs", "1", "--checks", "8000", "--out", dir}
		cmd := exec.Command("fencepost", args...)
		cmd.Env = append(os.Environ(), "STALL="+dir, "TMPDIR="+t.TempDir())
		if err := cmp.Or(os.RemoveAll(pids), cmd.Start()); err != nil {
			t.Fatal(err)
		}
		await(t, func() bool {
			held, _ := findings.Find(dir) // the directory exists
			return len(held) > 0
		})
		if err := cmd.Process.Signal(stop); err != nil || codeOf(cmd.Wait()) != 1 && stop != syscall.SIGKILL {
			t.Errorf("after %v: %v, %v", stop, err, cmd.ProcessState)
		}
		for _, pid := range pidsIn(pids) {
			_ = syscall.Kill(pid, syscall.SIGKILL) // it is gone, unless its parent was killed
		}
		if l := testkit.Must(fuzz.Status(dir)).Laws[0]; l.Status != fuzz.Refuted || exec.Command("fencepost", "replay", dir).Run() != nil {
			t.Fatalf("after %v, the failure is lost: %+v", stop, l)
		}
		if stop == syscall.SIGINT {
			continue
		}
		err := exec.Command("fencepost", args...).Run()
		if found := testkit.Must(fuzz.Status(dir)).Laws[0].Findings; codeOf(err) != 1 || len(found) != 1 || found[0].Unshrunk {
			t.Errorf("going on gives %v, and %+v", err, found)
		}
	}
}

func TestRunsOfProveCanShareADirectory(t *testing.T) {
	t.Parallel()
	dir, rules := t.TempDir(), testkit.Root("cmd", "fencepost", "testdata", "cases", "claims", "weaken.rules")
	var all errgroup.Group
	for range 4 {
		all.Go(exec.Command("fencepost", "prove", "--rules", rules, "--model", "sc", "--out", dir).Run)
	}
	err := cmp.Or(all.Wait(), exec.Command("fencepost", "replay", dir).Run())
	if entries := testkit.Must(os.ReadDir(filepath.Join(dir, "proofs"))); err != nil || len(entries) != 1 {
		t.Errorf("%v, with %v", err, entries)
	}
}
