package input

import (
	"context"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/lang/litmus"
)

// FP spells the file in the .fp language. A litmus test's condition is a question
// and not a claim, so it becomes a comment.
func (f *File) FP() (string, error) {
	if f.Litmus == nil {
		return f.Program.String(), nil
	}
	if f.Litmus.Filter != nil {
		return "", &textfile.Error{File: f.Path, Msg: "a .fp file cannot have a filter; remove it first"}
	}
	p := f.Program.Rename(func(n lang.Name) string {
		if base, index := lang.SplitCell(n.ID); lang.Reserved(base) {
			return lang.Cell(f.Program.Fresh(base+"_"), index)
		}
		return n.ID
	})
	return "# " + textfile.Printable(f.Litmus.Name+" asks: "+f.Litmus.Question()) + "\n" + p.String(), nil
}

// OfFinding returns a finding's target, or its source, as a file that expects the
// new outcome to be allowed, or forbidden.
func OfFinding(ctx context.Context, f *findings.Finding, wantSource bool) (*File, error) {
	c, err := f.Replay(ctx, nil)
	if err != nil {
		return nil, err
	}
	p, expect := f.Target.Clone(), lang.Expectation{Claim: lang.Allow}
	p.Observe = c.Target.Names
	if wantSource {
		p = f.Source.Clone()
		p.Observe, expect.Claim = c.Source.Names, lang.Forbid
	}
	for i, label := range c.Observed {
		value, stored := f.New[label]
		if !stored {
			continue
		}
		is := lang.Binary(lang.Eq, &lang.Expr{Op: lang.Var, Name: p.Observe[i]}, lang.Int(value))
		if expect.Cond != nil {
			is = lang.Binary(lang.And, expect.Cond, is)
		}
		expect.Cond = is
	}
	p.Observe = slices.Clone(p.Observe)
	if expect.Cond != nil {
		p.Expect = []lang.Expectation{expect}
	} else if f.TargetUndefined && !wantSource {
		p.Expect = []lang.Expectation{{Claim: lang.Racy}}
	}
	return &File{Path: f.Name() + ".fp", Program: p}, nil
}

// LitmusText spells the file as a litmus test; see litmus.Test.Write.
func (f *File) LitmusText() (text, caveat string, err error) {
	t := f.Question()
	text, caveat, err = t.Write()
	if err == nil || f.Litmus != nil {
		return text, caveat, err
	}
	// herd's conditions are poorer than ours, and the states are worth having anyway.
	reason := err
	t.Quantifier, t.Cond = litmus.Forall, lang.Int(1)
	text, caveat, err = t.Write()
	return text, strings.TrimSuffix(reason.Error()+", and the test asks nothing; "+caveat, "; "), err
}
