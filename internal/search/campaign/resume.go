package campaign

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/file/version"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
)

// adopt makes c the campaign that the plan continues or starts, with a track for each
// of its laws. It refuses a campaign that is another plan's.
func (r *runner) adopt(c *Campaign) error {
	want := r.fresh()
	stored := c.Format != 0
	if !stored {
		c.startFrom(want)
	}
	if r.Model.Builtin && c.Model.Builtin && c.Model.Name == r.Model.Name {
		c.Model = want.Model // a later release may have corrected or reworded it
	}
	if edit := c.edited(&want); edit != nil && stored && c.Merged == nil && c.Kind == want.Kind && c.Shard == want.Shard {
		kept, err := c.retire()
		if err != nil {
			return err
		}
		r.earlier = fmt.Sprintf("%v, so this is a new campaign; the earlier one is kept in %s", edit, kept)
		c.startFrom(want)
	}
	if r.Seed == nil {
		want.Seed = c.Seed
	}
	if err := c.continuedBy(&want); err != nil {
		return textfile.Usagef("cannot continue the campaign in %s: %v; choose another --out", c.Dir, err)
	}
	c.Format = format
	c.Tool = want.Tool
	c.Model = want.Model
	for i, fresh := range want.Laws {
		p := c.resume(fresh)
		r.tracks = append(r.tracks, &track{Task: &r.Tasks[i], progress: p, hand: r.Shard.hand(p), issued: p.Done, size: 1, waiting: map[uint64]*block{}})
	}
	return nil
}

// fresh is the state of a campaign that starts with the plan.
func (r *runner) fresh() State {
	m := r.Model
	s := State{
		Format: format, Kind: r.Kind, Tool: version.String(), Seed: 1, Shard: r.Shard, Typed: r.Typed,
		Model: ModelID{Name: m.Name, Hash: m.Hash(), Builtin: m.Builtin, Axioms: m.AxiomNames()},
	}
	if r.Seed != nil {
		s.Seed = *r.Seed
	}
	for i := range r.Tasks {
		s.Laws = append(s.Laws, r.Tasks[i].progress())
	}
	return s
}

// startFrom gives a state to a campaign that has none: it is new, or so damaged that
// only its findings say what it was.
func (c *Campaign) startFrom(fresh State) {
	c.State = fresh
	c.Laws = nil
	for _, f := range c.Findings {
		c.Seed = f.Seed
		if p := fresh.law(f.Law); p != nil && p.Model != "" {
			continue
		}
		c.Model.Name = f.TestedModel().Name()
		c.Model.Hash = engine.Of(f.TestedModel()).Hash()
	}
}

// continuedBy says why t cannot continue s, if it cannot.
func (s *State) continuedBy(t *State) error {
	if s.Merged != nil {
		return errors.New("it is a merge, and only its shards can go on")
	}
	err := s.compatible(t)
	if err == nil && s.Shard != t.Shard {
		return fmt.Errorf("the shard changed, from %d to %d", s.Shard.Index, t.Shard.Index)
	}
	return err
}

// compatible says what differs, if two states are not of one campaign.
func (s *State) compatible(t *State) error {
	switch edit := s.edited(t); {
	case s.Kind != t.Kind:
		return fmt.Errorf("the command changed, from %s to %s", s.Kind, t.Kind)
	case edit != nil:
		return edit
	case s.Model.Hash != t.Model.Hash:
		return fmt.Errorf("the model changed, from %s to %s", s.Model.Name, t.Model.Name)
	case s.Seed != t.Seed:
		return fmt.Errorf("the seed changed, from %d to %d", s.Seed, t.Seed)
	case s.Shard.Count != t.Shard.Count:
		return fmt.Errorf("the number of shards changed, from %d to %d", s.Shard.Count, t.Shard.Count)
	}
	return nil
}

// edited says which model or rule has the same name in t and another text, or that
// the sources are now typed, or no longer.
func (s *State) edited(t *State) error {
	if s.Model.Hash != t.Model.Hash && s.Model.Name == t.Model.Name {
		return fmt.Errorf("the text of the model %s changed", s.Model.Name)
	}
	if s.Typed != t.Typed {
		return errors.New("--typed changed")
	}
	for _, p := range t.Laws {
		switch old := s.law(p.Law); {
		case old == nil:
		case old.Hash != p.Hash && p.isCompilers():
			return errors.New("the compiler, its version or its flags changed")
		case old.Hash != p.Hash:
			return fmt.Errorf("the text of the rule %s changed", p.Law)
		case old.Model != p.Model:
			return fmt.Errorf("the model of %s changed", p.Law)
		}
	}
	return nil
}

// resume returns the stored progress of a law, described as this release describes it.
func (s *State) resume(fresh *Progress) *Progress {
	p := s.law(fresh.Law)
	if p == nil {
		s.Laws = append(s.Laws, fresh)
		return fresh
	}
	if p.Search != fresh.Search {
		p.Done, p.Tally = 0, Tally{}
	}
	p.Statement = fresh.Statement
	p.Brief = fresh.Brief
	p.Omitted = fresh.Omitted
	p.RuleNames = fresh.RuleNames
	p.Skipped = fresh.Skipped
	p.Search = fresh.Search
	p.Uncovered = fresh.Uncovered
	p.Coverage = fresh.Coverage
	p.Proved = fresh.Proved
	p.Caveat = fresh.Caveat
	if len(fresh.Levels) > len(p.Levels) {
		p.Levels = fresh.Levels
	}
	return p
}

// retire moves the campaign to a new directory inside its own, and returns that. The
// state is copied first and replaced last, so a crash on the way loses nothing.
func (c *Campaign) retire() (string, error) {
	kept := &Campaign{State: c.State}
	for n := 1; kept.Dir == "" || exists(kept.Dir); n++ {
		kept.Dir = filepath.Join(c.Dir, "earlier-"+strconv.Itoa(n))
	}
	if err := os.Mkdir(kept.Dir, 0o777); err != nil {
		return "", fmt.Errorf("cannot keep the earlier campaign: %w", err)
	}
	if err := kept.save(stateFile, backupFile); err != nil {
		return "", err
	}
	for _, name := range c.ownPaths() {
		to := filepath.Join(kept.Dir, name)
		if err := cmp.Or(os.MkdirAll(filepath.Dir(to), 0o777), os.Rename(filepath.Join(c.Dir, name), to)); err != nil {
			return "", fmt.Errorf("cannot keep the earlier campaign: %w", err)
		}
	}
	c.Findings = map[string]*findings.Finding{}
	return kept.Dir, nil
}

// ownPaths lists the findings and the incidents of the campaign's laws, from its directory.
func (c *Campaign) ownPaths() (names []string) {
	for name, f := range c.Findings {
		if c.law(f.Law) != nil {
			names = append(names, name)
		}
	}
	entries, _ := os.ReadDir(filepath.Join(c.Dir, incidentDir)) // there may be none
	for _, e := range entries {
		if i := strings.LastIndex(e.Name(), "-case"); i > 0 && c.law(e.Name()[:i]) != nil {
			names = append(names, filepath.Join(incidentDir, e.Name()))
		}
	}
	return names
}

// restore makes again any finding that the state lists and the directory lacks.
func (r *runner) restore(ctx context.Context) error {
	for _, l := range r.tracks {
		for name, cause := range l.progress.Causes {
			if r.Findings[name] != nil || l.Skipped != nil || ctx.Err() != nil {
				continue
			}
			var report Report
			l.NewWorker().guarded(ctx, r.State.Seed, cause.Smallest, &report)
			for _, f := range report.Findings {
				if f.Name() != name {
					continue
				}
				f.Check = cause.First + 1
				if err := r.record(l, f, cause.Smallest); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
