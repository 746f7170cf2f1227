// Package hardware runs a program on the x86-64 processor at hand, as litmus7 does.
package hardware

import (
	"bytes"
	"cmp"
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
	"time"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A Test is a program ready to run, with what the model says of it.
type Test struct {
	// C is the whole of the file that runs it.
	C string
	*oracle.Behaviours
	Labels  []string
	Threads int
	// assembly, if set, is linked with it.
	assembly string
}

// Prepare judges p under m and writes its harness. label spells its names.
func Prepare(ctx context.Context, p *lang.Program, m *oracle.Model, label func(lang.Name) string) (*Test, error) {
	p = program.Thawed(p)
	if s := program.NamedFence(p); s != nil {
		return nil, p.File.Errorf(int(s.Pos), "%s is a model's own, and no processor has it", s.Mnemonic())
	}
	b, err := m.Run(ctx, p, oracle.Options{})
	if err != nil {
		return nil, err
	}
	t := &Test{Behaviours: b, Threads: len(p.Threads)}
	cells := []string(nil)
	path := -1
	for _, n := range b.Names {
		t.Labels = append(t.Labels, label(n))
	}
	err = engine.Of(m).Explore(ctx, engine.Query{Program: p, Unroll: b.Unroll, Visit: func(x *engine.Candidate) bool {
		if x.Path() != path {
			path = x.Path()
			for _, e := range x.Snapshot().Events {
				loc := e.Loc
				if at := strings.IndexAny(loc, ".@:"); at > 0 { // it is some bytes of an object
					loc = loc[:at]
				}
				if e.Stmt == nil && !slices.Contains(cells, loc) {
					cells = append(cells, loc)
				}
			}
		}
		return true
	}}, new(engine.Result))
	if err == nil {
		t.C, err = emit(p, cells, label)
	}
	return t, err
}

// A Result is a histogram of final states.
type Result struct {
	Runs uint64     `json:"runs"`
	Seen []Sighting `json:"seen"`
	// Abandoned runs did not leave a loop, and are not among Runs.
	Abandoned uint64 `json:"abandoned"`
	Undefined bool   `json:"undefined"`
}

// A Sighting is a state that the processor produced.
type Sighting struct {
	State   map[string]int64 `json:"state"`
	Count   uint64           `json:"count"`
	Allowed bool             `json:"allowed"`
	// Undecided says that the model lacks it only as far as its loops were unrolled.
	Undecided bool    `json:"undecided,omitempty"`
	Values    []int64 `json:"-"`
}

// Is reports whether the sighting has all the values of a state.
func (s *Sighting) Is(state map[string]int64) bool {
	for name, value := range state {
		if own, has := s.State[name]; has && own != value {
			return false
		}
	}
	return true
}

// All adds to the sightings the states that the model allows and that never came.
func (r *Result) All(t *Test) []Sighting {
	all := slices.Clone(r.Seen)
	for i := range t.Len() {
		values, _ := t.State(i)
		if _, seen := slices.BinarySearchFunc(r.Seen, Sighting{Values: values}, byValues); !seen {
			s := Sighting{State: map[string]int64{}, Allowed: true, Values: values}
			for j, label := range t.Labels {
				s.State[label] = values[j]
			}
			all = append(all, s)
		}
	}
	slices.SortFunc(all, byValues)
	return all
}

func byValues(a, b Sighting) int { return slices.Compare(a.Values, b.Values) }

// enoughRuns is where a count of 0 begins to say something. Some weak outcomes come
// about once in ten thousand runs.
const enoughRuns = 100_000

// Caveat says why the states that were never seen mean little, or is "".
func (r *Result) Caveat() string {
	if r.Runs >= enoughRuns {
		return ""
	}
	return fmt.Sprintf("only %s finished, too few to say that a state with a count of 0 never comes; raise --time for %s or more",
		layout.Plural(r.Runs, "run"), layout.Count(enoughRuns))
}

// Forbidden reports whether a state was seen that the model forbids.
func (r *Result) Forbidden() bool {
	return slices.ContainsFunc(r.Seen, func(s Sighting) bool { return !s.Allowed && !s.Undecided })
}

// grace is how long a test may overrun before it counts as stuck.
const grace = time.Minute

// lastWords is how long a process that is told to stop has to print what it has.
const lastWords = time.Second

// Run builds the test with cc, which may include flags, and runs it for a time. If
// ctx ends while it runs, the result has the runs so far.
func (t *Test) Run(ctx context.Context, cc string, duration time.Duration) (*Result, error) {
	if runtime.GOARCH != "amd64" {
		return nil, fmt.Errorf("this machine is %s, and the test needs x86-64; use --emit, and build the file there", runtime.GOARCH)
	}
	command := strings.Fields(cc)
	if _, err := exec.LookPath(cc); err == nil || len(command) == 0 { // a path may hold spaces
		command = []string{cmp.Or(strings.TrimSpace(cc), "cc")}
	}
	if _, err := exec.LookPath(command[0]); err != nil {
		return nil, fmt.Errorf("there is no C compiler %q; install gcc or clang, or set CC", command[0])
	}
	dir, err := os.MkdirTemp("", "fencepost-hardware")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	file, binary := filepath.Join(dir, "test.c"), filepath.Join(dir, "test.exe")
	// gcc copies the name of the file into its assembly unquoted, where a " in it would be an error.
	if err := os.WriteFile(file, []byte("#line 1 \"test.c\"\n"+t.C), 0o600); err != nil {
		return nil, err
	}
	args := slices.Concat(command[1:], []string{"-pthread", file, "-o", binary})
	if t.assembly != "" {
		args = slices.Concat(args, []string{filepath.Join(dir, "emitted.s")}, linkFlags)
		if err := os.WriteFile(filepath.Join(dir, "emitted.s"), []byte(t.assembly), 0o600); err != nil {
			return nil, err
		}
	}
	if !slices.ContainsFunc(args, func(arg string) bool { return strings.HasPrefix(arg, "-O") }) {
		args = append(args, "-O2")
	}
	compiler := exec.CommandContext(ctx, command[0], args...)
	compiler.WaitDelay = lastWords
	if out, err := compiler.CombinedOutput(); err != nil {
		return nil, cmp.Or(ctx.Err(), fmt.Errorf("the C compiler %s failed: %w\n%s", command[0], err, out))
	}
	ctx, cancel := context.WithTimeout(ctx, duration+grace)
	defer cancel()
	var complaints bytes.Buffer
	run := exec.CommandContext(ctx, binary, fmt.Sprint(duration.Seconds()))
	run.Stderr = &complaints
	run.Cancel = func() error { return run.Process.Signal(syscall.SIGTERM) }
	run.WaitDelay = lastWords
	out, err := run.Output()
	if run.ProcessState == nil || !run.ProcessState.Success() {
		return nil, fmt.Errorf("the test did not finish: %w\n%s", cmp.Or(ctx.Err(), err), complaints.Bytes())
	}
	return t.read(string(out))
}

// read parses what the test printed, and judges each state.
func (t *Test) read(histogram string) (*Result, error) {
	r := &Result{Seen: []Sighting{}, Undefined: t.Undefined}
	for line := range strings.Lines(histogram) {
		count, rest, _ := strings.Cut(strings.TrimSpace(line), " ")
		s := Sighting{State: map[string]int64{}}
		var err error
		s.Count, err = strconv.ParseUint(count, 10, 64)
		if err == nil && rest == "abandoned" {
			r.Abandoned = s.Count
			continue
		}
		for field := range strings.FieldsSeq(rest) {
			if name, value, _ := strings.Cut(field, "="); err == nil {
				s.State[name], err = strconv.ParseInt(value, 10, 64)
				s.Values = append(s.Values, s.State[name])
			}
		}
		if err != nil || len(s.Values) != len(t.Names) {
			return nil, fmt.Errorf("the test printed %q, which is no state", line)
		}
		s.Allowed = t.Undefined || t.Has(s.Values)
		s.Undecided = !s.Allowed && !t.Complete
		r.Runs += s.Count
		r.Seen = append(r.Seen, s)
	}
	slices.SortFunc(r.Seen, byValues)
	return r, nil
}
