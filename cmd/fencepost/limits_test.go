//go:build linux

package main

import (
	"bytes"
	"context"
	"fmt"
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

	"github.com/fencepost-fuzz/fencepost/internal/testkit"
)

// lines repeats a format, giving it each number below n.
func lines(n int, format string) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format+"\n", i)
	}
	return b.String()
}

// longPair is unsound, and ends with many assignments.
func longPair(dir string, assignments int) []string {
	program := func(mode string) string {
		return "thread { store.rlx x, 1; store." + mode + " y, 1 }\nthread {\na = load.acq y\nb = load.rlx x\n" + lines(assignments, "b = b + 1 # %d") + "}"
	}
	return []string{testkit.Write(dir, "source.fp", program("rel")), testkit.Write(dir, "target.fp", program("rlx"))}
}

// await returns once a condition holds, however busy the machine is.
func await(t *testing.T, holds func() bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for tick := time.Tick(5 * time.Millisecond); !holds(); {
		select {
		case <-tick:
		case <-ctx.Done():
			t.Fatal("what the test waits for never happened")
		}
	}
}

// A process is one that /proc lists.
type process struct {
	pid, parent, ticks int
	name, state        string
}

func processOf(pid int) process {
	p := process{pid: pid}
	data, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid)) // it may have ended
	if fields := strings.Fields(string(data)); len(fields) > 13 {
		p.name, p.state = strings.Trim(fields[1], "()"), fields[2]
		p.parent, _ = strconv.Atoi(fields[3])
		p.ticks, _ = strconv.Atoi(fields[13])
	}
	return p
}

// family lists a process and its children.
func family(pid int) (list []process) {
	for _, entry := range testkit.Must(os.ReadDir("/proc")) {
		other, _ := strconv.Atoi(entry.Name()) // 0 is no process
		if p := processOf(other); p.pid == pid || p.parent == pid {
			list = append(list, p)
		}
	}
	return list
}

// isAtWork reports whether a search or a hardware test has had 0.4 s of the processor.
func (p process) isAtWork() bool {
	return p.ticks >= 40 && (p.name == "fencepost" || p.name == "test.exe")
}

func (p process) isGone() bool { return p.state == "" || p.state == "Z" }

// A command that outlasts main's patience prints nothing, so what it has printed
// shows that it ended by itself.
func TestASignalEndsEachCommandWithWhatItHas(t *testing.T) {
	dir := t.TempDir()
	many := testkit.Root("cmd", "fencepost", "testdata", "cases", "search", "many-instances.rules")
	for want, args := range map[string][]string{
		"ours/paper":         {"matrix", "--time", "1h"},
		"? untested":         {"infer", "--time", "1h"},
		"interrupted":        {"regress", "--model", "sc", "--time", "1h", "--junit", "-"},
		"found nothing":      {"diff", "rc11", "rc11ex86", "--time", "1h"},
		"Bounds":             {"exhaust", "--events", "7"},
		"checks under":       {"fuzz", "--rules", many},
		"count":              {"hardware", testkit.Root("examples", "programs", "sb-sc.fp"), "--time", "1h"},
		"quick.fp under rc1": {"run", testkit.Write(dir, "quick.fp", "thread { skip }"), testkit.Write(dir, "slow.fp", lines(30, "thread { store.rlx x, 1 } # %d"))},
	} {
		t.Run(args[0], func(t *testing.T) {
			cmd := exec.Command("fencepost", args...)
			if args[0] == "hardware" {
				if runtime.GOARCH != "amd64" {
					t.Skip("needs an x86-64 processor")
				}
				cmd.Env = append(os.Environ(), "CC="+testkit.Tool(t, "gcc"))
			}
			var out bytes.Buffer
			cmd.Dir, cmd.Stdout = t.TempDir(), &out
			if err := cmd.Start(); err != nil {
				t.Fatal(err)
			}
			await(t, func() bool { return slices.ContainsFunc(family(cmd.Process.Pid), process.isAtWork) })
			if err := cmd.Process.Signal(syscall.SIGTERM); err != nil {
				t.Fatal(err)
			}
			if code := codeOf(cmd.Wait()); code != 3 && code != 1 || !strings.Contains(out.String(), want) {
				t.Errorf("exit %d, with\n%.500s", code, &out)
			}
		})
	}
}

func TestASignalEndsACommandThatIsBlocked(t *testing.T) {
	pipe := filepath.Join(t.TempDir(), "pipe.fp")
	cmd := exec.Command("fencepost", "run", pipe)
	if err := syscall.Mkfifo(pipe, 0o600); err != nil || cmd.Start() != nil {
		t.Fatal("cannot start", err)
	}
	writer := testkit.Must(os.OpenFile(pipe, os.O_WRONLY, 0)) // which waits for the reader
	defer writer.Close()
	if err := cmd.Process.Signal(syscall.SIGTERM); err != nil || codeOf(cmd.Wait()) != 3 {
		t.Error(err, cmd.ProcessState)
	}
}

// limited runs fencepost with at most so many MiB of data.
func limited(t *testing.T, mib int, args ...string) (code int, out string) {
	script := fmt.Sprintf(`ulimit -d %d; exec fencepost "$@"`, mib<<10)
	text, err := exec.Command(testkit.Tool(t, "sh"), append([]string{"-c", script, "sh"}, args...)...).CombinedOutput()
	return codeOf(err), string(text)
}

func TestLongProgramsAreShrunkAndConverted(t *testing.T) {
	dir := t.TempDir()
	if code, out := limited(t, 512, append([]string{"shrink"}, longPair(dir, 5000)...)...); code != 1 || strings.Count(out, "\n") > 25 {
		t.Errorf("shrink exits %d:\n%.1000s", code, out)
	}
	crowd := testkit.Write(dir, "crowd.fp", lines(5000, "thread { a%[1]d = load.rlx x%[1]d }"))
	if code, out := limited(t, 512, "convert", crowd); code != 0 || !strings.Contains(out, "P4999 (") {
		t.Errorf("convert exits %d:\n%.1000s", code, out)
	}
}

func TestTooManyStatesAreNoAnswer(t *testing.T) {
	wide := testkit.Write(t.TempDir(), "wide.fp", "thread { store.rlx x, 1 }\nthread {\n"+lines(200, "k%d = 1")+"}\n"+lines(24, "thread { a%d = load.rlx x }"))
	for _, mib := range []int{200, 2000} {
		if code, out := limited(t, mib, "run", wide); code != 3 || !strings.Contains(out, "too many final states") {
			t.Errorf("with %d MiB, exit %d:\n%.500s", mib, code, out)
		}
	}
}

// The stand-in for sbatch is a site that requires a time limit, or refuses every job.
func TestTheSlurmScriptFuzzesWhateverBecomesOfTheMerge(t *testing.T) {
	testkit.Tool(t, "flock")
	for sbatch, submitted := range map[string]bool{`case "$*" in *--time=*) echo 7;; *) exit 1;; esac`: true, "exit 1": false} {
		dir := t.TempDir()
		if err := os.Chmod(testkit.Write(dir, "bin/sbatch", "#!/bin/sh\n"+sbatch), 0o700); err != nil {
			t.Fatal(err)
		}
		cmd := exec.Command(testkit.Tool(t, "bash"), testkit.Root("examples", "slurm", "campaign.sbatch"), dir, "--law", "merge", "--checks", "50")
		cmd.Env = append(os.Environ(), "PATH="+filepath.Join(dir, "bin")+":"+os.Getenv("PATH"),
			"SLURM_ARRAY_TASK_ID=0", "SLURM_ARRAY_TASK_COUNT=1", "SLURM_ARRAY_JOB_ID=5", "SLURM_JOB_PARTITION=p")
		out, err := cmd.CombinedOutput()
		if err != nil || !strings.Contains(string(out), "50 checks") || strings.Contains(string(out), "no merge job") == submitted {
			t.Errorf("%v\n%s", err, out)
		}
	}
}
