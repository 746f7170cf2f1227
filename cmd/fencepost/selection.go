package main

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/internal/job"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// selection holds the flags that choose laws.
type selection struct {
	names, files []string
	targetName   string
	// model and target, unless nil, are what the laws are to be put under.
	model, target *oracle.Model
}

func (s *selection) declareTarget(cmd *cobra.Command) {
	modelFlag(cmd, &s.targetName, "target-model", "", "the model to compile to, in place of the usual one")
}

// under notes the model, which may be nil, and loads any target.
func (s *selection) under(a *app, m *oracle.Model) (err error) {
	s.model = m
	s.target, err = a.model(s.targetName)
	return err
}

func (s *selection) isEmpty() bool { return len(s.names)+len(s.files) == 0 }

func (s *selection) declare(cmd *cobra.Command) {
	cmd.Flags().StringSliceVar(&s.names, "law", nil, "the `laws` to take, as in promote,merge or all (default the paper's, or those of --rules)")
	cmd.Flags().StringArrayVar(&s.files, "rules", nil, "take the laws of this .rules `file`, or of each in a directory")
}

// laws gives those of the files and those named. Naming some of a file's leaves
// out its others.
func (s *selection) laws(a *app) (laws []*transform.Law, err error) {
	own, slips, err := job.LoadRules(s.files, a.searchPath(), s.model)
	a.warn(slips)
	if err != nil {
		return nil, err
	}
	taken := map[string]bool{}
	var chosen []*transform.Law
	for _, name := range s.names {
		l, err := transform.Lookup(strings.TrimSpace(name), own...)
		switch {
		case err == nil:
			chosen = append(chosen, l)
		case name == "all":
			chosen = append(chosen, job.Fitting(true, s.model, s.target)...)
		default:
			return nil, err
		}
	}
	if !slices.ContainsFunc(own, func(l *transform.Law) bool { return slices.Contains(chosen, l) }) {
		chosen = append(own, chosen...)
	}
	if len(chosen) == 0 {
		chosen = job.Fitting(false, s.model, s.target)
	}
	for _, l := range chosen {
		if !taken[l.Name()] {
			taken[l.Name()] = true
			laws = append(laws, l)
		}
	}
	return laws, nil
}
