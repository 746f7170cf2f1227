package regress

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/durable"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
)

// format is the version of regress.json that this release writes.
const format = 1

const resultFile = "regress.json"

func modelDir(f *findings.Finding) string {
	sum := sha256.Sum256([]byte(f.TestedModel().Text()))
	return fmt.Sprintf("under-%s.%x", strings.TrimSuffix(f.TestedModel().Name(), ".cat"), sum[:3])
}

// SaveUnder stores a finding in a directory of dir's that is named after its
// models, so that a run with other models overwrites nothing.
func SaveUnder(dir string, f *findings.Finding) error {
	return f.Save(filepath.Join(dir, modelDir(f), f.Name()))
}

// SaveAll is SaveUnder for every finding of a summary, whose paths it notes.
func SaveAll(dir string, s *campaign.Summary) error {
	for _, l := range s.Laws {
		for i, e := range l.Findings {
			if err := SaveUnder(dir, e.Finding); err != nil {
				return err
			}
			l.Findings[i].Path = e.Finding.Path
		}
	}
	return nil
}

// Save stores the result and its counterexamples in dir, and notes their paths.
func (r *Result) Save(dir string) (err error) {
	r.Entries(func(_ Change, e *campaign.Entry) {
		if err == nil {
			err = SaveUnder(dir, e.Finding)
			e.Path = e.Finding.Path
		}
	})
	if err != nil {
		return err
	}
	for _, l := range r.Laws {
		if len(l.Breaks) > 0 {
			l.Counterexample = &l.Breaks[0]
		}
	}
	return durable.WriteFile(filepath.Join(dir, resultFile), textfile.JSONFile(r))
}

// Claim refuses a directory in which Save would replace another program's file.
func Claim(dir string) error {
	path := filepath.Join(dir, resultFile)
	data, err := os.ReadFile(path)
	if err == nil && len(data) > 0 && !regexp.MustCompile(`^\W*\{\s*"format": ?\d+,\s*"model"`).Match(data) {
		return textfile.Usagef("%s is not Fencepost's, and the result would replace it; choose another --out", path)
	}
	return durable.CheckDir(dir)
}

// Exists reports whether dir holds a result.
func Exists(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, resultFile))
	return err == nil
}

// Read opens a stored result. A counterexample that cannot be read is left
// without its Finding, and named in Warnings.
func Read(dir string) (*Result, error) {
	path, r := filepath.Join(dir, resultFile), &Result{}
	data, err := os.ReadFile(path)
	if err == nil {
		err = textfile.DecodeJSON(path, data, format, r)
	}
	if err != nil {
		return nil, err
	}
	r.Laws = slices.DeleteFunc(r.Laws, func(l *Law) bool { return l == nil })
	r.Entries(func(_ Change, e *campaign.Entry) {
		// The directory may have moved since.
		e.Path = filepath.Join(dir, filepath.Base(filepath.Dir(e.Path)), filepath.Base(e.Path))
		e.Finding, err = findings.Load(e.Path)
		if err != nil {
			r.Warnings = append(r.Warnings, err.Error())
		}
	})
	return r, nil
}
