package job

import (
	"cmp"
	"os"
	"path/filepath"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// LoadRules reads some files, or those in some directories. include is where their models look for
// includes. The slips are what is legal in them, but may not be what was meant.
func LoadRules(paths, include []string) (laws []*transform.Law, slips []*textfile.Error, err error) {
	defined := map[string]bool{}
	for _, file := range rulesFiles(paths) {
		more, err := transform.LoadRules(file)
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
