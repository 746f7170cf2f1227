// Package matrix reproduces the paper's Figure 1 by running it: each candidate
// model is tested for each of the properties P0 to P5.
package matrix

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/examples"
	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/search/regress"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// A Mark is the verdict in a cell. Pass means that no counterexample was found.
type Mark string

// The marks.
const (
	Pass   Mark = "pass"
	Partly Mark = "partly"
	Fail   Mark = "fail"
	// Untested is for a cell with a law that had no check with a verdict.
	Untested Mark = "untested"
)

// Properties are those of the paper's section 2.1.
var Properties = []string{
	"any instruction may stand anywhere",
	"the usual compilation schemes are sound",
	"the optimisations of C code are sound",
	"it extends RC11",
	"it extends Ex86",
	"mixed programs have useful guarantees",
}

// A Row is one model.
type Row struct {
	Model string `json:"model"`
	// Quoted says that the row is the paper's, and was not run.
	Quoted bool    `json:"quoted"`
	Cells  []*Cell `json:"cells"`
}

// A Cell is one property of one model.
type Cell struct {
	Property string `json:"property"`
	Verdict  Mark   `json:"verdict,omitempty"`
	Paper    Mark   `json:"paper,omitempty"`
	Checks   uint64 `json:"checks"`
	// Failed names what failed, and Witness is where the smallest case of it is.
	Failed  []string `json:"failed,omitempty"`
	Witness string   `json:"witness,omitempty"`
	// Proved says that a Pass holds for any size, and Proofs are where that is stored.
	Proved bool     `json:"proved"`
	Proofs []string `json:"proofs,omitempty"`
	// Why explains a verdict that is not the paper's.
	Why string `json:"why,omitempty"`

	Finding *findings.Finding `json:"-"`
}

// figure is the paper's, and its verdict on the model of section 2.3. A row with
// no file cannot be run.
var figure = []struct{ name, file, marks string }{
	{"hardware", "hardware.cat", "+/--++"},
	{"branching", "branching.cat", "+/-+++"},
	{"tso-as-ra", "tso-as-ra.cat", "-+++--"},
	{"projection", "projection.cat", "+++++-"},
	{"Goens et al.", "", "-++++-"},
	{"asm-cycles", "asm-cycles.cat", "++-+++"},
	{oracle.Default, oracle.Default, "++++++"},
}

// tested lists the laws behind P1 to P4. In P2 a repaired law does not count towards
// the verdict, but shows whether an erratum is all that stands in the way. P3 and P4
// take the repairs, which are those laws in the language that the figure is about.
var tested = [][]string{
	1: {"compile", "compile-read"},
	2: {"promote", "strengthen", "deorder", "reorder", "merge", "promote-repaired", "deorder-repaired", "reorder-repaired"},
	3: {"extend-rc11-repaired"},
	4: {"extend-ex86-repaired"},
}

// guarantees are the examples behind P5.
var guarantees = []string{"examples/programs/mp-nt-sf.fp", "examples/programs/iriw-tso.fp"}

// Run tests the paper's models and then more, sharing o's time among them. If
// out is not empty, the witnesses are stored there. If ctx ends, the rows have what
// was done.
func Run(ctx context.Context, o fuzz.Options, more []*oracle.Model, out string) (rows []*Row, err error) {
	models := make([]*oracle.Model, len(figure))
	for i, entry := range figure {
		row := newRow(entry.name)
		for p, mark := range entry.marks {
			row.Cells[p].Paper = map[rune]Mark{'+': Pass, '/': Partly, '-': Fail}[mark]
		}
		rows = append(rows, row)
		row.Quoted = entry.file == ""
		if !row.Quoted {
			models[i], err = candidate(entry.file)
			if err != nil {
				return nil, err
			}
		}
	}
	for _, m := range more {
		rows = append(rows, newRow(m.Name()))
		models = append(models, m)
	}
	o.Time = campaign.Share(o.Time, 1, len(models)-1)
	o.First = true
	for i, row := range rows {
		if !row.Quoted {
			if err := row.test(ctx, o, models[i], out); err != nil {
				return nil, err
			}
		}
	}
	return rows, nil
}

// HasUntested reports whether some cell is untested.
func HasUntested(rows []*Row) bool {
	return slices.ContainsFunc(rows, func(row *Row) bool {
		return slices.ContainsFunc(row.Cells, func(c *Cell) bool { return c.Verdict == Untested })
	})
}

func newRow(name string) *Row {
	row := &Row{Model: name}
	for p := range Properties {
		row.Cells = append(row.Cells, &Cell{Property: fmt.Sprint("P", p)})
	}
	return row
}

// candidate loads a model of examples/models, in which one may include another.
func candidate(file string) (*oracle.Model, error) {
	if file == oracle.Default {
		return oracle.Load(file)
	}
	text, err := examples.Files.ReadFile("models/" + file)
	if err != nil {
		return nil, err
	}
	compiled, err := cat.Compile(&textfile.File{Name: file, Text: string(text)}, cat.Search{Closed: true, Builtin: func(name string) (string, bool) {
		if text, err := examples.Files.ReadFile("models/" + name); err == nil {
			return string(text), true
		}
		m, err := oracle.Load(strings.TrimSuffix(name, ".cat"))
		if err != nil {
			return "", false
		}
		return m.Text(), true
	}})
	if err != nil {
		return nil, err
	}
	return oracle.Parse(file, []byte(compiled.Text))
}

// inC keeps a law to C instructions, in programs that have assembly too.
func inC(whole *transform.Law) *transform.Law {
	l := law.Of(whole)
	restricted := *l
	restricted.Bind = func(source, _ law.Accepts) law.Rewriter {
		c := func(op lang.Op, m lang.Mode) bool { return source(op, m) && !m.Asm() }
		return l.Bind(c, c)
	}
	return (*transform.Law)(restricted.Handle())
}

// test fills in the cells of a model.
func (row *Row) test(ctx context.Context, o fuzz.Options, m *oracle.Model, out string) (err error) {
	o.Model = m
	o.Laws, err = lookUp(slices.Concat(tested...))
	if err != nil {
		return err
	}
	budget := prove.Budget{Time: campaign.Share(o.Time, 1, 4), Checks: o.Checks, Jobs: o.Jobs, Dir: out}
	o.Time = campaign.Share(o.Time, 3, 4)
	summary, err := fuzz.Campaign(ctx, o)
	if err != nil {
		return err
	}
	row.Cells[0].instructions(m)
	laws := summary.Laws
	for p, names := range tested {
		if len(names) > 0 {
			row.Cells[p].laws(laws[:len(names)], p == 1)
		}
		laws = laws[len(names):]
		if row.Cells[p].Finding != nil && out != "" {
			if err := regress.SaveUnder(out, row.Cells[p].Finding); err != nil {
				return err
			}
			row.Cells[p].Witness = row.Cells[p].Finding.Path
		}
	}
	if err := row.tryProofs(ctx, m, budget); err != nil {
		return err
	}
	return row.Cells[5].guarantees(context.WithoutCancel(ctx), m) // two small programs
}

// provable are the properties that are laws, but for P2: no proof covers promote.
var provable = []int{1, 3, 4}

// tryProofs tries the cells that pass.
func (row *Row) tryProofs(ctx context.Context, m *oracle.Model, b prove.Budget) error {
	passing := slices.DeleteFunc(slices.Clone(provable), func(p int) bool { return row.Cells[p].Verdict != Pass })
	var laws []*transform.Law
	for _, p := range passing {
		more, err := lookUp(tested[p])
		if err != nil {
			return err
		}
		laws = append(laws, more...)
	}
	proofs, err := prove.Try(ctx, prove.Bound(laws, m), b)
	if err != nil {
		return err
	}
	for _, p := range passing {
		c, own := row.Cells[p], proofs[:len(tested[p])]
		proofs = proofs[len(own):]
		c.Proved = !slices.ContainsFunc(own, func(r *prove.Result) bool { return !r.IsProved() })
		for i := 0; c.Proved && b.Dir != "" && i < len(own); i++ {
			c.Proofs = append(c.Proofs, own[i].Path)
		}
		if c.Proved && c.Why != "" {
			c.Why = "it is proved for any size"
		}
	}
	return nil
}

func lookUp(names []string) (laws []*transform.Law, err error) {
	for _, name := range names {
		l, err := transform.Lookup(name)
		if err != nil {
			return nil, err
		}
		if name == "strengthen" {
			l = inC(l)
		}
		laws = append(laws, l)
	}
	return laws, nil
}

func (c *Cell) instructions(m *oracle.Model) {
	c.Verdict = Pass
	for _, in := range program.Instructions() {
		if in.Op == lang.AnyRMW {
			in.Op = lang.CAS // which a model must have both when it succeeds and when it fails
		}
		c.Checks++
		if !m.Accepts(in.Op, in.Mode) {
			c.Verdict = Fail
			c.Failed = append(c.Failed, in.String())
		}
	}
	if c.Verdict == Fail {
		c.Witness = "any program with " + c.Failed[0]
	}
}

// laws gives the verdict on a property that is some laws. If byHalves, one failure
// among them is only half a failure.
func (c *Cell) laws(laws []campaign.LawSummary, byHalves bool) {
	var repairs []string
	c.Verdict = Pass
	for _, l := range laws {
		base, repaired := strings.CutSuffix(l.Law, "-repaired")
		repaired = repaired && len(laws) > 1
		c.Checks += l.Checks
		switch {
		case repaired && l.Status == campaign.Standing:
			repairs = append(repairs, base)
		case l.Status == campaign.Skipped && len(laws) == 1:
			c.Verdict = Fail
			c.Failed = []string{l.Law}
			c.Witness = l.Why
		case !repaired && l.Status == campaign.Refuted:
			c.Verdict = Fail
			c.Failed = append(c.Failed, l.Law)
			if c.Finding == nil || findings.Compare(l.Findings[0].Finding, c.Finding) < 0 {
				c.Finding = l.Findings[0].Finding
			}
		}
	}
	if byHalves && len(c.Failed) == 1 {
		c.Verdict = Partly
	}
	if c.Verdict != Fail && slices.ContainsFunc(laws, func(l campaign.LawSummary) bool { return l.Status == campaign.Untested }) {
		c.Verdict = Untested
		return
	}
	failed := strings.Join(c.Failed, ", ")
	switch {
	case c.Paper == "" || c.Paper == c.Verdict:
	case c.Verdict == Pass:
		c.Why = "no counterexample was found in this many checks; try a longer --time"
	case !slices.ContainsFunc(c.Failed, func(law string) bool { return !slices.Contains(repairs, law) }):
		c.Why = "the errata refute " + failed + " as printed; no counterexample was found to their repairs"
	default:
		c.Why = "there is a counterexample to " + failed
	}
}

// guarantees gives the verdict on P5, by the expectations of two programs.
func (c *Cell) guarantees(ctx context.Context, m *oracle.Model) error {
	_, programs, err := regress.Examples()
	if err != nil {
		return err
	}
	c.Verdict = Pass
	for _, f := range programs {
		if !slices.Contains(guarantees, f.Path) {
			continue
		}
		met := false
		c.Checks++
		if engine.Of(m).Refused(f.Program) == nil {
			a, err := f.Run(ctx, m, "", oracle.Options{})
			if err != nil {
				return err
			}
			met = a.Checks[0].Result == input.Met
		}
		if !met {
			c.Verdict = Fail
			c.Failed = append(c.Failed, f.Path)
			c.Witness = f.Path
		}
	}
	return nil
}
