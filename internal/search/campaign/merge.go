package campaign

import (
	"cmp"
	"encoding/json"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/durable"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// shardsFile keeps each shard's own state in a merge, so that merging one again
// replaces its counts and does not add to them.
const shardsFile = "shards.json"

type shardStates struct {
	Format int               `json:"format"`
	States map[uint64]*State `json:"states"`
}

// Locate finds the campaigns that paths name: each is one, or holds some. Paths
// that have none are returned as absent.
func Locate(paths []string) (dirs, absent []string) {
	for _, path := range paths {
		before := len(dirs)
		if Exists(path) {
			dirs = append(dirs, path)
			continue
		}
		entries, _ := os.ReadDir(path) // one that cannot be listed is absent
		for _, e := range entries {
			if sub := filepath.Join(path, e.Name()); Exists(sub) {
				dirs = append(dirs, sub)
			}
		}
		if len(dirs) == before {
			absent = append(absent, path)
		}
	}
	return dirs, absent
}

// Join reads the shards of one campaign as a whole, and changes nothing.
func Join(dirs []string) (*Campaign, error) {
	if len(dirs) == 1 {
		return Read(dirs[0])
	}
	whole := &Campaign{Findings: map[string]*findings.Finding{}}
	_, err := whole.join(shardStates{format, map[uint64]*State{}}, dirs)
	return whole, err
}

// Merge joins shards into the campaign in out, with any that were merged before.
func Merge(out string, dirs []string) (*Campaign, error) {
	shards, changed := shardStates{format, map[uint64]*State{}}, map[string]bool{}
	dirs = slices.DeleteFunc(slices.Clone(dirs), func(dir string) bool { return sameDir(dir, out) })
	whole, release, err := acquire(out, func(c *Campaign) (err error) {
		if c.Format != 0 && c.Merged == nil {
			return textfile.Usagef("%s holds a campaign of its own; merge into another --out", out)
		}
		if err := shards.read(out); err != nil && !errors.Is(err, fs.ErrNotExist) {
			if _, newer := errors.AsType[*textfile.NewerError](err); newer {
				return err
			}
			c.Damaged = append(c.Damaged, err) // the shards themselves say it all again
		}
		changed, err = c.join(shards, dirs)
		return err
	})
	if err != nil {
		return nil, err
	}
	defer release()
	for name := range changed {
		if err := whole.saveFinding(whole.Findings[name]); err != nil {
			return nil, err
		}
	}
	data, err := json.Marshal(shards)
	if err == nil {
		err = durable.WriteFile(filepath.Join(out, shardsFile), data)
	}
	if err == nil {
		err = whole.save(stateFile, backupFile)
	}
	return whole, err
}

func sameDir(a, b string) bool {
	x, errA := os.Stat(a)
	y, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(x, y)
}

// read adds the states that a merge in dir holds.
func (s shardStates) read(dir string) error {
	path, stored := filepath.Join(dir, shardsFile), shardStates{}
	data, err := os.ReadFile(path)
	if err == nil {
		err = textfile.DecodeJSON(path, data, format, &stored)
	}
	if err != nil {
		return err
	}
	for _, state := range stored.States {
		if state == nil || !state.valid() {
			return &textfile.Error{File: path, Msg: "the file is damaged: a shard's state is incomplete"}
		}
		s.add(state)
	}
	return nil
}

// add keeps the further of two copies of one shard.
func (s shardStates) add(state *State) {
	if old := s.States[state.Shard.Index]; old == nil || old.Seconds <= state.Seconds {
		s.States[state.Shard.Index] = state
	}
}

// join makes c the sum of the shards, and says which of its findings changed.
func (c *Campaign) join(shards shardStates, dirs []string) (changed map[string]bool, err error) {
	changed = map[string]bool{}
	for _, dir := range dirs {
		part, err := Read(dir)
		if err != nil {
			return nil, err
		}
		c.Damaged = append(c.Damaged, part.Damaged...)
		c.Running = c.Running || part.Running
		if c.Format == 0 {
			c.State = part.State
			c.Laws = slices.Clone(c.Laws)
		}
		if err := c.compatible(&part.State); err != nil && part.Format != 0 {
			return nil, textfile.Usagef("%s is not a shard of the same campaign as the others: %v", dir, err)
		}
		for _, p := range part.Laws { // so that later shards are checked against its rules too
			if c.law(p.Law) == nil {
				c.Laws = append(c.Laws, p)
			}
		}
		if part.Merged != nil {
			if err := shards.read(dir); err != nil {
				c.Damaged = append(c.Damaged, err)
			}
		} else if part.Format != 0 {
			shards.add(&part.State)
		}
		for name, f := range part.Findings {
			if kept, _ := c.keep(f); kept != nil {
				changed[name] = true
			}
		}
	}
	if len(shards.States) == 0 {
		return nil, errors.Join(append(c.Damaged, textfile.Usagef("none of these holds a campaign that can be read"))...)
	}
	c.sum(shards)
	return changed, nil
}

// sum makes the state the total of the shards. A law that some shard lacks has no
// cases that count as done.
func (c *Campaign) sum(shards shardStates) {
	c.Laws = nil
	c.Merged = nil
	c.Seconds = 0
	c.Leg = Leg{}
	c.Shard.Index = 0
	reached := map[string]uint64{} // how many shards have each law
	for _, index := range slices.Sorted(maps.Keys(shards.States)) {
		s := shards.States[index]
		c.Merged = append(c.Merged, int(index))
		c.Seconds = max(c.Seconds, s.Seconds)
		for _, part := range s.Laws {
			p := c.law(part.Law)
			if p == nil {
				p = &Progress{
					Law: part.Law, Statement: part.Statement, Brief: part.Brief, Model: part.Model, Omitted: part.Omitted,
					Hash: part.Hash, RuleNames: part.RuleNames, Skipped: part.Skipped,
					Coverage: part.Coverage, Proved: part.Proved, Caveat: part.Caveat,
					Stride: part.Stride, Search: part.Search, Uncovered: part.Uncovered, Done: unbounded, Causes: map[string]*Cause{},
				}
				c.Laws = append(c.Laws, p)
			}
			p.absorb(part, s.Shard)
			reached[p.Law]++
		}
	}
	for _, p := range c.Laws {
		if reached[p.Law] < c.Shard.Count {
			p.Done = 0
		}
	}
}

// absorb adds one shard's part. Done becomes the number of cases, over all shards,
// before the first gap.
func (p *Progress) absorb(part *Progress, shard Shard) {
	p.add(&part.Tally)
	p.Search = min(p.Search, part.Search)
	p.Coverage = min(p.Coverage, part.Coverage)
	p.Uncovered = cmp.Or(p.Uncovered, part.Uncovered)
	p.Bounds = cmp.Or(p.Bounds, part.Bounds)
	p.Done, p.Seconds = min(p.Done, shard.hand(part).number(part.Done)), p.Seconds+part.Seconds
	if len(part.Levels) > len(p.Levels) {
		p.Levels = part.Levels
	}
	for name, cause := range part.Causes {
		if old := p.Causes[name]; old == nil {
			p.Causes[name] = new(*cause)
		} else {
			old.First, old.Seconds = min(old.First, cause.First), min(old.Seconds, cause.Seconds)
		}
	}
}

func (c *Campaign) missing() (indices []int) {
	for i := 0; c.Merged != nil && i < int(c.Shard.Count); i++ {
		if _, found := slices.BinarySearch(c.Merged, i); !found {
			indices = append(indices, i)
		}
	}
	return indices
}
