package prove

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// A Replayed proof is a line of replay --json. Its Result is what the checker says now.
type Replayed struct {
	*Result
	// Replays says that every part which is stored as proved still is.
	Replays bool `json:"replays"`
	// Searched says that the certificates were for another model or an earlier method, so that
	// new ones were looked for.
	Searched bool `json:"searched,omitempty"`
	// Notes say how what is proved now differs from what was stored.
	Notes []string `json:"notes,omitempty"`
}

// A storedProof is a directory that has not been checked.
type storedProof struct {
	record
	dir   string
	notes []string
}

func (s *storedProof) path(file string) string { return filepath.Join(s.dir, file) }

func (s *storedProof) damaged(file, format string, args ...any) error {
	return &textfile.Error{File: s.path(file), Msg: "the file is damaged: " + fmt.Sprintf(format, args...)}
}

// Replay checks a stored proof again: under its own models, or with m for the tested one.
func Replay(ctx context.Context, dir string, m *oracle.Model) (*Replayed, error) {
	s := &storedProof{record: record{Result: &Result{}}, dir: dir}
	data, err := textfile.ReadBytes(s.path(recordFile))
	if err == nil {
		err = textfile.DecodeJSON(s.path(recordFile), data, format, &s.record)
	}
	if err != nil {
		return nil, err
	}
	claimed := slices.DeleteFunc(slices.Clone(s.Parts), func(p *Part) bool { return p == nil || p.Verdict != Proved })
	if len(claimed) == 0 {
		return nil, s.damaged(recordFile, "it has no part that is proved")
	}
	subject, err := s.bind(m)
	if err != nil {
		return nil, err
	}
	certificates, err := s.certificates()
	if err != nil {
		return nil, err
	}
	if s.Seal != "" && s.Seal != s.seal() {
		return nil, s.damaged(recordFile, "its names are not those of the texts that were proved")
	}
	now := &Replayed{Result: pose(subject), Notes: s.notes}
	now.Path = dir
	now.Parts = slices.DeleteFunc(now.Parts, func(p *Part) bool { return p.Partial && certificates[p.Name] == nil })
	stages := now.stages()
	partial := now.Parts[len(now.required()):]
	for _, p := range slices.Concat(stages[0], stages[1], partial) {
		if !now.inherit(p) {
			now.Searched = s.recheck(ctx, subject, p, certificates[p.Name]) || now.Searched
		}
	}
	if err := now.crossCheckAll(ctx); err != nil {
		return nil, err
	}
	now.conclude()
	now.Replays = now.IsProved() || s.Verdict != Proved && !slices.ContainsFunc(claimed, func(p *Part) bool { return !now.proves(p.Name) })
	for _, p := range claimed {
		if !now.Replays && !slices.ContainsFunc(now.Parts, func(other *Part) bool { return other.Name == p.Name }) {
			now.Notes = append(now.Notes, fmt.Sprintf("the stored part %q is not one that this release would claim", p.Name))
		}
	}
	if now.Replays && subject.Law.IsScheme() && !strings.HasSuffix(s.Claim, unorderedLoops) {
		now.Notes = append(now.Notes, "the stored claim made no exception for a loop among unordered statements, and so said too much")
	}
	return now, ctx.Err()
}

// recheck gives a part its verdict, and reports whether that took a new search.
func (s *storedProof) recheck(ctx context.Context, subject *trial.Subject, p *Part, c *certificate) (searched bool) {
	reworded := s.Origin == builtIn && hash(rulesText(subject.Law)) != s.Hashes[rulesFile]
	another := reworded || hash([]byte(subject.Model.Text)) != s.Hashes[sourceFile]
	switch {
	case p.problem.Uncovered != "":
		return false
	case another:
	case c == nil:
		p.Why = s.whyNot(p.Name)
		return false
	default:
		p.check(ctx, c)
		if p.Verdict == Proved || s.Method == method {
			return false
		}
	}
	p.attemptWithin(ctx, p.Within(subject), Options{})
	return true
}

// crossCheckAll is crossCheck for the parts of the law, and then for each that is about fewer programs.
func (r *Result) crossCheckAll(ctx context.Context) error {
	groups := [][]*Part{r.required()}
	for _, p := range r.Parts {
		if p.Partial {
			groups = append(groups, []*Part{p})
		}
	}
	for _, parts := range groups {
		if !slices.ContainsFunc(parts, func(p *Part) bool { return p.Verdict == Proved }) {
			continue
		}
		if err := r.crossCheck(ctx, parts, Options{provedOnly: true}, checksIfSpare); err != nil {
			return err
		}
	}
	return nil
}

// whyNot is what was stored of a part that has no certificate.
func (s *storedProof) whyNot(part string) string {
	for _, p := range s.Parts {
		switch {
		case p == nil || p.Name != part:
		case p.Verdict == Refuted:
			return "it was refuted by " + p.Counterexample
		case p.Verdict == Open:
			return p.Why
		}
	}
	return "it has no certificate"
}

func (r *Result) proves(part string) bool {
	return slices.ContainsFunc(r.Parts, func(p *Part) bool { return p.Name == part && p.Verdict == Proved })
}

func (s *storedProof) certificates() (map[string]*certificate, error) {
	f, err := os.Open(s.path(certificateFile))
	if err != nil {
		return nil, &textfile.Error{File: s.path(certificateFile), Msg: fmt.Sprintf("cannot read it: %v", errors.Unwrap(err))}
	}
	defer f.Close()
	certificates, err := unpack(f)
	if err != nil {
		return nil, s.damaged(certificateFile, "%v", err)
	}
	return certificates, nil
}

// text reads a file, and refuses one that has been edited.
func (s *storedProof) text(file string) ([]byte, error) {
	data, err := textfile.ReadBytes(s.path(file))
	if err != nil {
		return nil, err
	}
	f, err := textfile.Decode(s.path(file), data)
	if err != nil {
		return nil, err
	}
	if hash([]byte(f.Text)) != s.Hashes[file] {
		return nil, s.damaged(file, "it is not the text that was proved; to try another, use fencepost prove")
	}
	return []byte(f.Text), nil
}

func (s *storedProof) model(file, name string) (*engine.Model, error) {
	text, err := s.text(file)
	if err != nil {
		return nil, err
	}
	m, err := oracle.Parse(s.path(file), text)
	if err != nil {
		return nil, err
	}
	engine.Of(m).Name = name
	return engine.Of(m), s.checkName(name, file)
}

//go:embed released.json
var releasedJSON []byte

// checkName refuses the name of a built-in model for any text but one that a release gave it.
func (s *storedProof) checkName(name, file string) error {
	if !slices.Contains(oracle.Builtins(), name) {
		return nil
	}
	current, err := oracle.Load(name)
	if err != nil || hash([]byte(current.Text())) == s.Hashes[file] {
		return err
	}
	var released map[string]map[string]string // by release, then by name
	if err := json.Unmarshal(releasedJSON, &released); err != nil {
		return err
	}
	for _, release := range slices.Sorted(maps.Keys(released)) {
		if released[release][name] == s.Hashes[file] {
			s.notes = append(s.notes, fmt.Sprintf("%s has the model %s as it was in release %s", file, name, release))
			return nil
		}
	}
	return s.damaged(recordFile, "it calls the model %s, and %s is not the text of that model", name, file)
}

func (s *storedProof) bind(instead *oracle.Model) (*trial.Subject, error) {
	from, err := s.model(sourceFile, s.Model)
	if err != nil {
		return nil, err
	}
	to, err := s.model(targetFile, s.TargetModel)
	if err != nil {
		return nil, err
	}
	if instead != nil {
		from = engine.Of(instead)
	}
	if s.Origin == twoModels {
		return trial.Differ(from, to, true)
	}
	l, err := s.law()
	if err != nil {
		return nil, err
	}
	return trial.BindTo(law.Of(l), from, to)
}

func (s *storedProof) law() (*transform.Law, error) {
	text, err := s.text(rulesFile)
	if err != nil {
		return nil, err
	}
	laws := slices.Concat(transform.Builtins(), transform.Mappings())
	if s.Origin != builtIn {
		laws, err = transform.ParseRules(s.path(rulesFile), text)
	}
	if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(laws, func(l *transform.Law) bool { return l.Name() == s.Law })
	if i < 0 {
		return nil, s.damaged(recordFile, "there is no law %q", s.Law)
	}
	return laws[i], nil
}
