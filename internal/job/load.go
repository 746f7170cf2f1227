package job

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/law/rules"
	"github.com/fencepost-fuzz/fencepost/internal/law/written"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/regress"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// LoadRules reads some files, or those in some directories. include is where their models look for
// includes, and m is the one that they are for, or nil. The slips are what is legal in them, but may not be what was meant.
func LoadRules(paths, include []string, m *oracle.Model) (laws []*transform.Law, slips []*textfile.Error, err error) {
	defined := map[string]bool{}
	for _, file := range rulesFiles(paths) {
		more, err := loadRules(file, m)
		if err != nil {
			return nil, slips, err
		}
		if len(more) == 0 {
			return nil, slips, &textfile.Error{File: file, Line: 1, Column: 1, Msg: `expected at least one "rule NAME { ... } => { ... }"`}
		}
		for _, l := range more {
			if defined[l.Name()] {
				return nil, slips, &textfile.Error{File: file, Msg: "another file already has a law called " + l.Name()}
			}
			defined[l.Name()] = true
			law.Of(l).Include = include
			slips = append(slips, law.Of(l).Group.Slips...)
		}
		laws = append(laws, more...)
	}
	return laws, slips, nil
}

// loadRules reads a file as if it began with "arch linux", if the model is for that.
func loadRules(path string, m *oracle.Model) (laws []*transform.Law, err error) {
	if m == nil || !engine.Of(m).IsTagged() {
		return transform.LoadRules(path)
	}
	f, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	groups, err := rules.Parse(f, rules.Builtins{Language: engine.Of(m).Machine})
	for _, g := range groups {
		laws = append(laws, (*transform.Law)(written.Law(g).Handle()))
	}
	return laws, err
}

// rulesFiles replaces a directory by the .rules files in it. Anything else stays, to be read or refused.
func rulesFiles(paths []string) (files []string) {
	for _, path := range paths {
		before := len(files)
		entries, _ := os.ReadDir(path) // a file has none
		for _, e := range entries {
			if filepath.Ext(e.Name()) == ".rules" {
				files = append(files, filepath.Join(path, e.Name()))
			}
		}
		if len(files) == before {
			files = append(files, path)
		}
	}
	return files
}

// CheckSource refuses a model for which no program is generated.
func CheckSource(m *oracle.Model) error { return trial.CheckSource(engine.Of(m)) }

// Fitting gives all the built-in laws, or just the default ones, less those that are for another machine than a model
// or a target. Either may be nil.
func Fitting(all bool, m, target *oracle.Model) []*transform.Law {
	if all {
		return regress.Fitting(slices.Concat(transform.Builtins(), transform.Mappings()), m, target)
	}
	return regress.DefaultLaws(m, target)
}

// CheckTarget refuses one that does not suit some laws. It may be nil.
func CheckTarget(laws []*transform.Law, target *oracle.Model) error {
	if target == nil {
		return nil
	}
	var list []*law.Law
	for _, l := range laws {
		list = append(list, law.Of(l))
	}
	return trial.CheckTarget(list, engine.Of(target))
}

// IsProcessors reports whether a model is one for AArch64, RISC-V or Power.
func IsProcessors(m *oracle.Model) bool {
	return engine.Of(m).Machine != nil && !engine.Of(m).IsTagged()
}

// modelOf gives the one that was asked for, or else the law's own.
func modelOf(l *law.Law, asked *oracle.Model) (*oracle.Model, error) {
	if asked != nil {
		return asked, nil
	}
	return oracle.Load(cmp.Or(l.From, oracle.Default), l.Include...)
}

// A ModelRecord is a line of models --json.
type ModelRecord struct {
	Model  string   `json:"model"`
	Title  string   `json:"title"`
	Hash   string   `json:"hash"`
	Axioms []string `json:"axioms"`
	Text   string   `json:"text,omitempty"`
}

// ModelRecords describes some models.
func ModelRecords(models []*oracle.Model, withText bool) (records []ModelRecord) {
	for _, model := range models {
		m := engine.Of(model)
		r := ModelRecord{Model: m.Name, Title: m.Title, Hash: m.Hash(), Axioms: m.AxiomNames()}
		if withText {
			r.Text = m.Text
		}
		records = append(records, r)
	}
	return records
}

// ModelsText is a table of them.
func ModelsText(records []ModelRecord) string {
	var rows [][]string
	for _, r := range records {
		rows = append(rows, []string{r.Model, r.Title})
	}
	return layout.Table("", rows)
}
