package campaign

import (
	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/durable"
)

// record stores the finding of case number, unless its cause has a smaller and earlier one.
func (r *runner) record(l *track, f *findings.Finding, number uint64) error {
	p := l.progress
	// Where shrinking is quick, a refuted law is nearly always shrinking something when time runs out.
	if f.Unshrunk && l.Batch == 0 && p.hasShrunk() {
		return nil
	}
	name := f.Name()
	known := r.Findings[f.Name()] != nil
	changed, smaller := r.keep(f)
	if changed != nil {
		if err := r.saveFinding(changed); err != nil {
			return err
		}
	}
	if p.Causes == nil {
		p.Causes = map[string]*Cause{}
	}
	r.clock()
	if p.Causes[name] == nil {
		p.Causes[name] = &Cause{Smallest: number, First: r.Findings[name].Check - 1, Seconds: r.Seconds, Unshrunk: f.Unshrunk}
	}
	p.Causes[name].First = min(p.Causes[name].First, number) // a search that starts again may meet it sooner
	if smaller || findings.Compare(f, r.Findings[name]) == 0 {
		p.Causes[name].Smallest = number
	}
	if f.Unshrunk {
		r.Log.Info().Str("law", l.Law.Name).Str("path", r.Findings[name].Path).Msg("a failure is stored, and is not shrunk yet")
		return nil
	}
	if smaller {
		r.Log.Info().Str("law", l.Law.Name).Str("path", changed.Path).Int("events", f.Source.Events()).Str("axiom", f.Axiom).
			Uint64("check", f.Check).Bool("new_cause", !known).Msg("finding")
	}
	return r.dropUnshrunk(p, number)
}

// dropUnshrunk removes what was held of a case, once its finding is stored.
func (r *runner) dropUnshrunk(p *Progress, number uint64) error {
	name := (&findings.Finding{Law: p.Law, Check: number + 1, Unshrunk: true}).Name()
	held := r.Findings[name]
	if held == nil || !held.Unshrunk {
		return nil
	}
	delete(r.Findings, name)
	delete(p.Causes, name)
	if r.Campaign.Dir == "" {
		return nil
	}
	return durable.RemoveDir(held.Path)
}
