package sweep

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A scope has a bit for each kind of level that is not always open. Each costs gates, or lanes.
type scope int

const (
	withAssembly scope = 1 << iota
	withPlain
	everyLevel = withAssembly | withPlain
)

// preferred lists, for each level, the modes to take in order of preference.
var preferred = [levels][]lang.Mode{
	weakest:        {lang.Rlx},
	acquire:        {lang.Acq, lang.Rlx},
	release:        {lang.Rel, lang.Rlx},
	acquireRelease: {lang.AcqRel, lang.Acq, lang.Rel},
	sequential:     {lang.SC, lang.MF},
	assembly:       {lang.TSO, lang.SC},
	streaming:      {lang.NT, lang.SF, lang.Rlx},
	plain:          {lang.NA, lang.Rlx},
}

// rowsOf gives op a mode at each level, or is nil if the models have none for it. Where they have
// none that is preferred, a fence is absent, and an access takes any.
func (s *Screen) rowsOf(op lang.Op, open scope) (rows [][]lang.Mode) {
	have := slices.DeleteFunc(slices.Clone(op.Modes()), func(m lang.Mode) bool { return !s.Accepts(op, m) || !s.Target.Accepts(op, m) })
	if len(have) == 0 {
		return nil
	}
	for l, modes := range preferred {
		i := slices.IndexFunc(modes, func(m lang.Mode) bool { return slices.Contains(have, m) && open.has(m) })
		switch {
		case i >= 0:
			rows = append(rows, modes[i:i+1])
		case op == lang.Fence:
			rows = append(rows, []lang.Mode{lang.NoMode})
		default:
			rows = append(rows, []lang.Mode{have[l%len(have)]})
		}
	}
	return rows
}

func (open scope) has(m lang.Mode) bool {
	return (!m.Asm() || open&withAssembly != 0) && (m != lang.NA || open&withPlain != 0)
}

// maxOpen bounds the memory statements of a case that is screened. Each may take two slots.
const maxOpen = slots/2 - 1

// open makes a sketch of a case. ok is false if no mode can be opened.
func (s *Screen) open(c *trial.Case, key uint64) (sk law.Sketch, ok bool) {
	if c.Source.Events() > maxOpen {
		return sk, false
	}
	var store [maxOpen]*lang.Stmt
	stmts := store[:0]
	sk.Source = c.Source.Clone()
	sk.Source.Walk(func(_ int, st *lang.Stmt) {
		st.Tag = 0
		if st.Op.Memory() {
			stmts = append(stmts, st)
			st.Tag = int16(len(stmts))
		}
	})
	var rewritten law.Factor
	if s.Vary != nil {
		sk.Rewrite, rewritten = s.Vary(sk.Source, c.Site)
	} else {
		sk.Rewrite = s.Apply(sk.Source, c.Site)
	}
	if sk.Target == nil {
		return sk, false
	}

	s.factors, s.sampled.draws = s.factors[:0], s.sampled.draws[:0]
	s.addSome(rewritten, key)
	open, carried := s.scopeOf(sk.Source, key), carriedBy(sk.Target, stmts)
	for _, st := range stmts {
		if carried>>st.Tag&1 != 0 && st.Mode != lang.Named && s.rows[open][st.Op] != nil {
			s.addLevels(st, s.rows[open][st.Op], key)
		}
	}
	sk.Factors = s.factors
	return sk, len(s.factors) > 0
}

func (s *Screen) scopeOf(p *lang.Program, key uint64) (open scope) {
	if key%2 == 0 {
		open = withAssembly
	}
	// Without a guard, a plain access mostly only races.
	plain := key%8 == 0 || len(s.Source.Races) == 0
	p.Walk(func(_ int, st *lang.Stmt) { plain = plain || st.Op == lang.If })
	if plain {
		open |= withPlain
	}
	return open
}

// carriedBy has a bit for the tag of each statement that a target has as it was.
func carriedBy(target *lang.Program, stmts []*lang.Stmt) (carried uint64) {
	target.Walk(func(_ int, st *lang.Stmt) {
		if i := int(st.Tag) - 1; i >= 0 && i < len(stmts) && st.Op == stmts[i].Op && st.Mode == stmts[i].Mode {
			carried |= 1 << st.Tag
		}
	})
	return carried
}

// addSome adds a factor, with as many of its rows as there are levels.
func (s *Screen) addSome(f law.Factor, key uint64) {
	count := uint64(len(f.Rows))
	if count == 0 {
		return
	}
	start, step := sample.Mix(key, 1)%count, max(1, count/uint64(levels))
	for i := range s.some {
		s.some[i] = f.Rows[(start+uint64(i)*step)%count]
	}
	s.add(law.Factor{Tags: f.Tags, Rows: s.some[:]}, evenly, key)
}

// addLevels adds a factor for the mode of a statement, and one for its failure mode if it has that.
func (s *Screen) addLevels(st *lang.Stmt, rows [][]lang.Mode, key uint64) {
	kind := ofAccess
	if st.Op == lang.Fence {
		kind = ofFence
	}
	s.add(law.Factor{Tags: []int16{st.Tag}, Rows: rows}, kind, key)
	if st.FailMode != lang.NoMode {
		s.add(law.Factor{Tags: []int16{-st.Tag}, Rows: rows}, kind, key)
	}
}

// add gives a factor the next of the slots, in an order that the key chooses.
func (s *Screen) add(f law.Factor, kind odds, key uint64) {
	order := sample.Mix(key, 0)
	slot := (order + uint64(len(s.factors))*(order>>32|1)) % slots
	s.factors = append(s.factors, f)
	s.sampled.draws = append(s.sampled.draws, &draws()[slot][kind])
}
