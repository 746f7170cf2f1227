package hardware

import (
	"context"
	_ "embed"
	"strings"
	"text/template"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

//go:embed function.c.tmpl
var functionHarness string

// onlyForClang matches directives that GNU as refuses, and that make no code.
var onlyForClang = textfile.Pattern(`(?m)^\s*\.(addrsig|addrsig_sym|loc|file)\b.*$`)

// PrepareFunction is Prepare for the context of a finding, around the very code that the compiler emitted.
// States are judged by the finding's target under m.
func PrepareFunction(ctx context.Context, f *findings.Finding, assembly string, m *oracle.Model) (*Test, error) {
	b, err := m.Run(ctx, f.Target, oracle.Options{Unroll: f.Unroll})
	if err != nil {
		return nil, err
	}
	t := &Test{Behaviours: b, Threads: len(f.Target.Threads), assembly: onlyForClang().ReplaceAllString(assembly, "")}
	for _, n := range b.Names {
		t.Labels = append(t.Labels, f.Source.Labeller()(n))
	}
	var text strings.Builder
	err = template.Must(template.New("harness").Parse(functionHarness)).Execute(&text, f.Function)
	t.C = text.String()
	return t, err
}

// linkFlags let the file be linked though its other functions call what is not there, or one of them is main.
var linkFlags = []string{"-w", "-static", "-Wl,--unresolved-symbols=ignore-all,--allow-multiple-definition"}
