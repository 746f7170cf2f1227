package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/job"
	"github.com/fencepost-fuzz/fencepost/internal/search/compiled"
	"github.com/fencepost-fuzz/fencepost/internal/view/draw"
	"github.com/fencepost-fuzz/fencepost/internal/view/terminal"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// A commandLine is a flag that takes a command.
type commandLine struct{ value *string }

func (c commandLine) Type() string   { return "command" }
func (c commandLine) String() string { return *c.value }

func (c commandLine) Set(text string) error {
	*c.value = strings.TrimSpace(text)
	if *c.value == "" {
		return errors.New("expected a compiler with its flags, such as 'clang -O2'")
	}
	return nil
}

func compilerFlag(cmd *cobra.Command, value *string, usage string) {
	cmd.Flags().Var(commandLine{value}, "cc", usage)
}

// lawsBeside is laws, for a campaign that may have a compiler. That then stands in place of
// the default ones.
func (s *selection) lawsBeside(a *app, hasCompiler bool) ([]*transform.Law, error) {
	if !hasCompiler && len(s.files) == 0 && slices.Contains(s.names, compiled.LawName) {
		return nil, textfile.Usagef("the law cc is that of a compiler; name one, as in --cc 'clang -O2'")
	}
	if !hasCompiler {
		return s.laws(a)
	}
	s.names = slices.DeleteFunc(s.names, func(name string) bool { return name == compiled.LawName })
	if s.isEmpty() {
		return nil, nil
	}
	laws, err := s.laws(a)
	if slices.ContainsFunc(laws, func(l *transform.Law) bool { return l.Name() == compiled.LawName }) {
		return nil, textfile.Usagef("the compiler's law is called %s, and so is a rule; rename the rule", compiled.LawName)
	}
	return laws, err
}

func (f *pairFlags) arguments(cmd *cobra.Command, args []string) error {
	switch {
	case !f.chosen("cc"):
		return cobra.ExactArgs(2)(cmd, args)
	case f.chosen("target-model") || f.chosen("map"):
		return errors.New("--cc takes neither --target-model nor --map, since the compiler says what the target is")
	}
	return cobra.ExactArgs(1)(cmd, args)
}

// compile checks the program in a file against the compiler, and hands the answer to then.
func (f *pairFlags) compile(ctx context.Context, a *app, path string, then func(context.Context, *compiled.Tester, *compiled.Answer) error) error {
	from, err := input.Load(path)
	if err != nil {
		return err
	}
	if !f.chosen("model") {
		f.model = compiled.SourceModel
		from.Program.Walk(func(_ int, s *lang.Stmt) {
			if s.Mode.Asm() {
				f.model = oracle.Default
			}
		})
	}
	models, err := a.sourceModels(f.model)
	if err != nil {
		return err
	}
	a.warn(from.Slips(models[0]))
	c, err := compiled.Open(ctx, f.compiler)
	if err != nil {
		return err
	}
	t, err := compiled.Under(ctx, c, models[0])
	if err := cmp.Or(err, writable("", f.svg, f.dot)); err != nil {
		return err
	}
	defer t.Close()
	return f.within(ctx, path, func(ctx context.Context) error {
		answer, err := t.Check(ctx, from.Program, from.Options(f.Options))
		if err != nil {
			return err
		}
		a.raiseIf(answer.Verdict == oracle.Unsound, refuted)
		a.raiseIf(answer.Verdict == oracle.Unknown, noAnswer)
		return then(ctx, t, answer)
	})
}

func (f *pairFlags) drawFinding(ctx context.Context, a *app, found *findings.Finding) (err error) {
	var graphs []*draw.Graph
	if found != nil && f.wanted() {
		graphs, err = draw.Finding(ctx, found, nil)
	}
	return cmp.Or(err, f.write(a, graphs))
}

func (f *pairFlags) checkCompiled(ctx context.Context, a *app, path string) error {
	return f.compile(ctx, a, path, func(ctx context.Context, _ *compiled.Tester, answer *compiled.Answer) error {
		a.print(terminal.CompiledVerdictOf(answer), func() string { return terminal.Compiled(answer) })
		return f.drawFinding(ctx, a, answer.Finding)
	})
}

func (f *pairFlags) shrinkCompiled(ctx context.Context, a *app, path, out string) error {
	return f.compile(ctx, a, path, func(ctx context.Context, t *compiled.Tester, answer *compiled.Answer) error {
		if answer.Verdict != oracle.Unsound {
			a.print(terminal.CompiledVerdictOf(answer), func() string { return fmt.Sprintf("the code is %s, so there is nothing to shrink\n", answer.Verdict) })
			return nil
		}
		found, err := t.Shrink(ctx, answer)
		if err != nil && ctx.Err() != nil {
			found, err = answer.Finding, nil
			found.Unshrunk = true
		}
		if err == nil && found.Unshrunk {
			a.Log.Warn().Msg("the time ran out, so this is not shrunk")
		}
		if err == nil && out != "" {
			err = job.SaveShrunk(found, out)
		}
		if err != nil {
			return err
		}
		a.print(terminal.Show(found), found.String)
		return f.drawFinding(context.WithoutCancel(ctx), a, found)
	})
}

// recompiler gives what replays a finding with a compiler. That returns the compiler's own
// finding, or nil if it has none.
func (a *app) recompiler(c *compiled.Compiler) func(context.Context, string, *oracle.Model, bool) (*findings.Finding, error) {
	return func(ctx context.Context, dir string, m *oracle.Model, alone bool) (*findings.Finding, error) {
		stored, err := findings.Load(dir)
		if err != nil {
			return nil, err
		}
		if v := stored.Function; v != nil && stored.Compiler == nil {
			return nil, textfile.Usagef("%s is about a function of yours; to try another compiler, run: fencepost validate %s --cc ...", dir, v.File)
		}
		m = cmp.Or(m, stored.Model)
		t, err := compiled.Under(ctx, c, m)
		if err != nil {
			return nil, err
		}
		defer t.Close()
		answer, err := t.Replay(ctx, stored)
		if err != nil {
			return nil, err
		}
		a.raiseIf(answer.Verdict == oracle.Sound || answer.Verdict == oracle.Vacuous, refuted)
		a.raiseIf(answer.Verdict == oracle.Unknown, noAnswer)
		verdict := terminal.CompiledVerdictOf(answer)
		line := replayed{Path: dir, Law: stored.Law, Model: m.Name(), Replays: answer.Finding != nil, Verdict: verdict.Verdict, Compiler: verdict.Compiler}
		a.print(line, func() string {
			switch {
			case answer.Verdict == oracle.Unknown:
				return textfile.Printable("NO ANSWER  "+dir+" with "+c.Command) + "\n" + terminal.Compiled(answer)
			case !line.Replays:
				return textfile.Printable(fmt.Sprintf("DOES NOT REPLAY  %s: the code of %s is %s under %s", dir, c.Command, answer.Verdict, line.Model)) + "\n"
			case alone:
				return answer.Finding.String() + "\n" + textfile.Printable("replays  "+dir) + "\n"
			}
			return textfile.Printable("replays  "+dir+": "+answer.Finding.Title()) + "\n"
		})
		return answer.Finding, nil
	}
}
