package main

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/internal/job"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// selection holds the flags that choose laws.
type selection struct{ names, files []string }

func (s *selection) declare(cmd *cobra.Command) {
	cmd.Flags().StringSliceVar(&s.names, "law", nil, "the `laws` to take, as in promote,merge or all (default the paper's, or those of --rules)")
	cmd.Flags().StringArrayVar(&s.files, "rules", nil, "take the laws of this .rules `file`, or of each in a directory")
}

// laws gives those of the files and those named. Naming some of a file's leaves
// out its others.
func (s *selection) laws(a *app) (laws []*transform.Law, err error) {
	own, slips, err := job.LoadRules(s.files, a.searchPath())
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
			chosen = slices.Concat(chosen, transform.Builtins(), transform.Mappings())
		default:
			return nil, err
		}
	}
	if !slices.ContainsFunc(own, func(l *transform.Law) bool { return slices.Contains(chosen, l) }) {
		chosen = append(own, chosen...)
	}
	if len(chosen) == 0 {
		chosen = transform.Builtins()
	}
	for _, l := range chosen {
		if !taken[l.Name()] {
			taken[l.Name()] = true
			laws = append(laws, l)
		}
	}
	return laws, nil
}
