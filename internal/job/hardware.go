package job

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/explain"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/hardware"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// LoadProgram reads a program, or one side of the finding in a directory.
func LoadProgram(ctx context.Context, m *oracle.Model, path string, wantSource bool) (*input.File, *findings.Finding, error) {
	if filepath.Base(path) == "finding.json" {
		path = filepath.Dir(path)
	}
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		file, err := input.LoadFor(m, path)
		return file, nil, err
	}
	if dirs, _ := findings.Find(path); len(dirs) == 1 { // Load says what is wrong with any other
		path = dirs[0]
	}
	f, err := findings.Load(path)
	if err != nil {
		return nil, nil, err
	}
	file, err := input.OfFinding(ctx, f, wantSource)
	return file, f, err
}

// A HardwareTest is a program that is ready to run on this processor.
type HardwareTest struct {
	*hardware.Test
	model *oracle.Model
	// outcome is the new one of the finding that it is from, if any.
	outcome map[string]int64
}

// PrepareHardware reads a program or a finding's target. A nil model is the finding's, or the default.
func PrepareHardware(ctx context.Context, path string, m *oracle.Model, warn func([]*textfile.Error)) (*HardwareTest, error) {
	file, f, err := LoadProgram(ctx, nil, path, false)
	if err != nil {
		return nil, err
	}
	if file.Program.Arch != "" {
		return nil, textfile.Usagef("%s is for %s, and hardware runs only C and x86", path, file.Program.Arch)
	}
	t := &HardwareTest{}
	if f != nil {
		m = cmp.Or(m, f.TargetModel)
		t.outcome = f.New
	}
	if f != nil && f.Function != nil && f.Function.Target == emitted.X86.Name {
		t.model = m
		t.Test, err = prepareFunction(ctx, f, m)
		return t, err
	}
	if m == nil {
		m, err = oracle.Load(oracle.Default)
	}
	if err == nil {
		warn(file.Slips(m))
		t.model, err = file.Under(m)
	}
	if err == nil {
		t.Test, err = hardware.Prepare(ctx, file.Program, t.model, file.Label())
	}
	return t, err
}

func prepareFunction(ctx context.Context, f *findings.Finding, m *oracle.Model) (*hardware.Test, error) {
	if f.Function.Probes == "" {
		return nil, textfile.Usagef("%s cannot be run twice in one process: it has a static or thread-local variable, or calls through a pointer", f.Function.Name)
	}
	code, err := textfile.ReadUpTo(filepath.Join(f.Path, f.Function.EmittedFile()), cc.MaxOutput)
	if err != nil {
		return nil, err
	}
	return hardware.PrepareFunction(ctx, f, code.Text, m)
}

// Text sets each state that was seen beside the model's verdict.
func (t *HardwareTest) Text(result *hardware.Result) string {
	rows := [][]string{{"count", "state", t.model.Name()}}
	for _, s := range result.All(t.Test) {
		verdict := map[bool]string{true: "allowed", false: "FORBIDDEN"}[s.Allowed]
		if s.Undecided {
			verdict = "unknown: " + t.Limit
		} else if len(t.outcome) > 0 && s.Is(t.outcome) {
			verdict += ", the new outcome"
		}
		rows = append(rows, []string{layout.Count(s.Count), explain.Spell(t.Labels, t.Names, s.Values), verdict})
	}
	text := layout.Plural(result.Runs, "run")
	if result.Abandoned > 0 {
		text += fmt.Sprintf(", and %s more that did not finish", layout.Count(result.Abandoned))
	}
	text += "\n\n" + layout.Table("r", rows)
	if warning := result.Caveat(); warning != "" {
		text += "\nWarning: " + warning + ".\n"
	}
	return text
}
