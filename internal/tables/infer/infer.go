// Package infer derives, for any model, the tables of adjacent statements that may
// be reordered or merged, and for any rule, the weakest condition that makes it safe.
package infer

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/search/regress"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// An Answer is what a cell says. Yes means that no counterexample was found.
type Answer string

// The answers. A cell is untested if nearly all its sources were undefined, or if
// the time ran out first.
const (
	Yes      Answer = "yes"
	No       Answer = "no"
	Untested Answer = "untested"
)

// A Cell is one pair of instructions in one table.
type Cell struct {
	Table  string `json:"table"`
	First  string `json:"first"`
	Second string `json:"second"`
	Answer Answer `json:"answer"`
	// Paper is empty for assembly, for which the paper has no table.
	Paper   Answer `json:"paper,omitempty"`
	Differs bool   `json:"differs"`
	Checks  uint64 `json:"checks"`
	// Counterexample is where the one behind a "no" is stored.
	Counterexample string `json:"counterexample,omitempty"`
	// Proved says that a "yes" holds for any size, and Proof is where that is stored.
	Proved bool   `json:"proved"`
	Proof  string `json:"proof,omitempty"`

	Finding *findings.Finding `json:"-"`
	// rule is the cell in the rule language.
	rule string
}

// Tables names those that are derived.
var Tables = []string{"reorder", "merge"}

// statement spells the instruction as a pattern. update says which RMW it is.
func statement(in program.Instruction, update, reg, loc, value string) string {
	switch in.Op {
	case lang.Load:
		return fmt.Sprintf("%s = %s %s", reg, in, loc)
	case lang.Store:
		return fmt.Sprintf("%s %s, %s", in, loc, value)
	case lang.Fence:
		return in.String()
	}
	return fmt.Sprintf("%s = %s.%s %s, %s", reg, update, in.Mode, loc, value)
}

// sides gives a cell's rewrite, or nothing if the table has no such cell. In a
// merge the first statement stays, with its mode, but for a store that the next
// overwrites. An RMW is then an exchange.
func sides(table string, a, b program.Instruction, update string) (left, right string) {
	if table == "reorder" {
		first, second := statement(a, update, "A", "X", "U"), statement(b, update, "B", "Y", "V")
		return first + "; " + second, second + "; " + first
	}
	first, second := statement(a, "xchg", "A", "X", "U"), statement(b, "xchg", "B", "X", "V")
	left = first + "; " + second
	switch {
	case a.Op == lang.Fence && b.Op == lang.Fence:
		return left, first
	case a.Op == lang.Store && b.Op == lang.Store:
		return left, second
	case a.Op == lang.Load && b.Op == lang.Load:
		return left, first + "; B = A"
	case a.Op.Writes() && b.Op == lang.Load:
		return left, first + "; B = U"
	case a.Op.Writes() && b.Op.RMW():
		return left, statement(a, "xchg", "A", "X", "V") + "; B = U"
	}
	return "", ""
}

// Run tests every cell, under o's model, giving each o's checks or a share of its time. If out
// is not empty, the counterexamples are stored there. If ctx ends, the cells have
// what was done.
func Run(ctx context.Context, o fuzz.Options, out string) ([]*Cell, error) {
	cells, text := layOut(o.Model), ""
	for _, c := range cells {
		text += c.rule
	}
	laws, err := transform.ParseRules("infer", []byte(text))
	if err != nil {
		return nil, err
	}
	o.Laws, o.First = laws, true
	budget := proofBudget(&o, out)
	summary, err := fuzz.Campaign(ctx, o)
	if err != nil {
		return nil, err
	}
	for i, c := range cells {
		l := summary.Laws[i]
		c.Answer, c.Checks = Untested, l.Checks
		switch l.Status {
		case fuzz.Standing:
			c.Answer = Yes
		case fuzz.Refuted:
			c.Answer, c.Finding = No, l.Findings[0].Finding
		}
		c.Differs = c.Paper != "" && c.Answer != Untested && c.Answer != c.Paper
		if c.Finding != nil && out != "" {
			if err := regress.SaveUnder(out, c.Finding); err != nil {
				return nil, err
			}
			c.Counterexample = c.Finding.Path
		}
	}
	return cells, tryProofs(ctx, cells, o, budget)
}

// One part in so many of the time goes on proofs.
const proofShare = 4

// proofBudget takes its time from o's.
func proofBudget(o *fuzz.Options, out string) prove.Budget {
	b := prove.Budget{Time: campaign.Share(o.Time, 1, proofShare), Checks: o.Checks, Jobs: o.Jobs, Dir: out}
	o.Time = campaign.Share(o.Time, proofShare-1, proofShare)
	return b
}

// tryProofs tries the cells that say yes, whose laws are o's.
func tryProofs(ctx context.Context, cells []*Cell, o fuzz.Options, b prove.Budget) error {
	var standing []*Cell
	var laws []*transform.Law
	for i, c := range cells {
		if c.Answer == Yes {
			standing, laws = append(standing, c), append(laws, o.Laws[i])
		}
	}
	proofs, err := prove.Try(ctx, prove.Bound(laws, o.Model), b)
	for i, p := range proofs {
		if p.IsProved() {
			standing[i].Proved, standing[i].Proof = true, p.Path
		}
	}
	return err
}

func layOut(m *oracle.Model) (cells []*Cell) {
	all := slices.DeleteFunc(program.Instructions(), func(in program.Instruction) bool { return !m.Accepts(in.Op, in.Mode) })
	for _, table := range Tables {
		for _, a := range all {
			for _, b := range all {
				left, right := sides(table, a, b, "rmw")
				if left == "" {
					continue
				}
				name := strings.ReplaceAll(fmt.Sprintf("%s-%s-%s", table, a, b), ".", "-")
				c := &Cell{Table: table, First: a.String(), Second: b.String(), rule: fmt.Sprintf("rule %s { %s } => { %s }\n", name, left, right)}
				cells = append(cells, c)
				if !a.Mode.Asm() && !b.Mode.Asm() {
					c.Paper = inPaper(table, a, b)
				}
			}
		}
	}
	return cells
}

// inPaper asks the built-in law of the table's name whether it applies to a pair.
func inPaper(table string, a, b program.Instruction) Answer {
	left, _ := sides(table, a, b, "xchg")
	p, err := lang.Parse("infer", []byte("thread { "+left+" }"))
	if err != nil {
		panic(err)
	}
	l, err := transform.Lookup(table)
	if err != nil {
		panic(err)
	}
	if len(l.Targets(p)) > 0 {
		return Yes
	}
	return No
}
