package infer

import (
	"cmp"
	"context"
	"fmt"
	"math/bits"
	"slices"
	"strings"
	"time"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/search/regress"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// A Repair is the line of infer --rules --json for one rule.
type Repair struct {
	Rule  string `json:"rule"`
	Model string `json:"model"`
	// Found says that some condition stands. Where is then the weakest, or "" if the
	// rule needs none, and Text is the rule with it.
	Found bool   `json:"found"`
	Where string `json:"where"`
	Text  string `json:"text,omitempty"`
	// Proved says that Text holds for any size, and Proof is where that is stored.
	Proved bool   `json:"proved"`
	Proof  string `json:"proof,omitempty"`
	// Where is made of Conditions, each with its modes fixed. Checks counts their
	// verdicts, of which none had fewer than Least.
	Conditions int     `json:"conditions"`
	Checks     uint64  `json:"checks"`
	Least      uint64  `json:"least_checks"`
	Seconds    float64 `json:"seconds"`
	// Beyond has a counterexample for each step beyond Where.
	Beyond []Step `json:"beyond"`
	// Untested lists the conditions that had too few verdicts to say, and are left
	// out of Where. The answer is then Inconclusive.
	Untested     []string `json:"untested,omitempty"`
	Inconclusive bool     `json:"inconclusive"`
}

// A Step is a condition that falls.
type Step struct {
	Where          string `json:"where"`
	Axiom          string `json:"axiom"`
	Events         int    `json:"events"`
	Counterexample string `json:"counterexample,omitempty"`
}

// leastVerdicts is what a condition needs to count as tested.
const leastVerdicts = 100

// repair sums up the inquiry, and stores the counterexamples that it names.
func (in *inquiry) repair(took time.Duration, out string) (*Repair, error) {
	r := &Repair{Rule: in.Name, Model: in.options.Model.Name(), Seconds: took.Round(time.Millisecond).Seconds(), Beyond: []Step{}}
	var safe []condition
	for _, c := range in.standing {
		if c.judged < leastVerdicts || c.retried < len(in.sources) {
			r.Untested = append(r.Untested, cmp.Or(in.spell(c.condition), "no condition"))
			continue
		}
		safe = append(safe, c.condition)
		r.Checks += c.judged
		r.Least = min(cmp.Or(r.Least, c.judged), c.judged)
	}
	r.Inconclusive = len(r.Untested) > 0 || len(in.instances) == 0
	r.Conditions = len(safe)
	r.Found = len(safe) > 0
	if r.Found {
		r.Where = in.where(safe)
		r.Text = in.Text(in.Name, r.Where)
	}
	for _, c := range in.stepsBeyond(safe) {
		i := slices.IndexFunc(in.refuted, func(known refutation) bool { return c.within(known.condition) })
		if i < 0 {
			continue // it is among the untested, or implied by one of them
		}
		f := in.refuted[i].finding
		if f.Law != in.Name {
			f.Law, f.Rule = in.Name, in.Name
			f.Note = ""
		}
		if out != "" && f.Path == "" {
			if err := regress.SaveUnder(out, f); err != nil {
				return nil, err
			}
		}
		r.Beyond = append(r.Beyond, Step{in.spell(c), f.Axiom, f.Source.Events(), f.Path})
	}
	return r, nil
}

// tryProof goes through the text of the rule, so what is proved is what is printed.
func (r *Repair) tryProof(ctx context.Context, m *oracle.Model, b prove.Budget) error {
	laws, err := transform.ParseRules(r.Rule, []byte(r.Text))
	if err != nil {
		return err
	}
	proofs, err := prove.Try(ctx, prove.Bound(laws, m), b)
	if err == nil && proofs[0].IsProved() {
		r.Proved, r.Proof = true, proofs[0].Path
	}
	return err
}

// stepsBeyond lists the conditions that differ from a safe one by one guarantee less,
// or by one mode. If none is safe, it lists the strongest that were refuted.
func (in *inquiry) stepsBeyond(safe []condition) (steps []condition) {
	for _, c := range safe {
		for i := range in.Guarantees {
			if weaker := in.without(c, i); weaker != c {
				steps = append(steps, weaker)
			}
		}
		for i, modes := range in.instances {
			if differences(modes, in.instances[c.instance]) == 1 {
				steps = append(steps, condition{i, c.asks})
			}
		}
	}
	for i := 0; len(safe) == 0 && i < len(in.refuted); i++ {
		steps = append(steps, in.refuted[i].condition)
	}
	slices.SortFunc(steps, func(a, b condition) int { return cmp.Or(a.instance-b.instance, cmp.Compare(a.asks, b.asks)) })
	steps = slices.Compact(steps)
	// A counterexample for one step is one for any that asks less.
	all := slices.Clone(steps)
	return slices.DeleteFunc(steps, func(c condition) bool {
		return slices.ContainsFunc(all, func(d condition) bool { return d != c && c.within(d) && in.isRefuted(d) })
	})
}

func (in *inquiry) isRefuted(c condition) bool {
	return slices.ContainsFunc(in.refuted, func(r refutation) bool { return c.within(r.condition) })
}

// without drops a guarantee, unless another of c implies it.
func (in *inquiry) without(c condition, guarantee int) condition {
	weaker := condition{instance: c.instance}
	for i := range in.Guarantees {
		if i != guarantee && c.asks>>i&1 != 0 {
			weaker = in.with(weaker, i)
		}
	}
	return weaker
}

func differences(a, b []lang.Mode) (n int) {
	for i := range a {
		if a[i] != b[i] {
			n++
		}
	}
	return n
}

// where spells the union of some conditions. What all of them ask is said once.
func (in *inquiry) where(safe []condition) string {
	common := ^uint64(0)
	var sets []uint64
	for _, c := range safe {
		common &= c.asks
		sets = append(sets, c.asks)
	}
	slices.SortFunc(sets, func(a, b uint64) int { return cmp.Or(bits.OnesCount64(a)-bits.OnesCount64(b), cmp.Compare(a, b)) })
	tests := modeTests(in.Modes, in.instances)
	var terms []string
	for _, asks := range slices.Compact(sets) {
		// A term must take the instances that ask for this, and may take any that ask less.
		must, may := make([]bool, len(in.instances)), make([]bool, len(in.instances))
		for _, c := range safe {
			must[c.instance] = must[c.instance] || c.asks == asks
			may[c.instance] = may[c.instance] || c.asks&^asks == 0
		}
		own := slices.DeleteFunc(in.guarantees(asks), func(text string) bool { return slices.Contains(in.guarantees(common), text) })
		for _, modes := range cover(tests, must, may) {
			terms = append(terms, strings.Join(append(modes, own...), " && "))
		}
	}
	parts := slices.Concat(in.guarantees(common), in.Given)
	switch either := strings.Join(terms, " || "); {
	case slices.Contains(terms, ""):
	case len(terms) > 1 && len(parts) > 0:
		parts = append(parts, "("+either+")")
	default:
		parts = append(parts, either)
	}
	return strings.Join(parts, " && ")
}

// String is ready to paste into a .rules file: all but the rule is comment.
func (r *Repair) String() string {
	comment := func(format string, args ...any) string {
		return "# " + textfile.Printable(fmt.Sprintf(format, args...)) + "\n"
	}
	var text string
	switch {
	case r.Proved:
		text = comment("Under %s, proved for any size. %s", r.Model, r.Proof) + r.Text
	case r.Found:
		text = comment("Under %s, no counterexample in %s, which is no proof: at least %s for each of", r.Model, layout.Plural(r.Checks, "check"), layout.Count(r.Least)) +
			comment("%s of modes and facts, in %.0f s.", layout.Plural(r.Conditions, "choice"), r.Seconds) + r.Text
	case r.Inconclusive:
		text = comment("%s: no answer under %s.", r.Rule, r.Model)
	default:
		text = comment("%s: under %s, no condition on its modes and facts makes it safe.", r.Rule, r.Model)
	}
	var rows [][]string
	for _, s := range r.Beyond {
		rows = append(rows, []string{"#   " + cmp.Or(s.Where, "with no condition"), layout.By(s.Axiom), layout.Plural(s.Events, "event"), s.Counterexample})
	}
	if len(rows) > 0 {
		text += comment("Each of these falls:") + layout.Table("", rows)
	}
	if len(r.Untested) > 0 {
		text += comment("Left out, since too few checks gave a verdict; give it more --time:")
	}
	for _, where := range r.Untested {
		text += comment("  %s", where)
	}
	return text + "\n"
}
