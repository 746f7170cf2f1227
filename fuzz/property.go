package fuzz

import (
	"context"

	"github.com/leanovate/gopter"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/random"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// Property is the gopter property that a law is sound under a model. A vacuous or
// unknown check is undecided. A failure's one argument is its shrunk
// *findings.Finding.
func Property(l *transform.Law, m *oracle.Model) gopter.Prop {
	s, err := trial.Bind(law.Of(l), engine.Of(m))
	if err != nil {
		return func(*gopter.GenParameters) *gopter.PropResult {
			return &gopter.PropResult{Status: gopter.PropError, Error: err}
		}
	}
	cases := random.New(s, nil)
	return gopter.SaveProp(func(p *gopter.GenParameters) *gopter.PropResult {
		var report campaign.Report
		err := cases.Pipeline().Check(context.Background(), p.NextUint64(), 0, &report)
		switch {
		case err != nil:
			return &gopter.PropResult{Status: gopter.PropError, Error: err}
		case report.Unsound > 0:
			f := report.Findings[0]
			arg := &gopter.PropArg{Label: l.Name(), Arg: f, ArgFormatted: f.String(), OrigArg: report.Source, OrigArgFormatted: report.Source.String()}
			return (&gopter.PropResult{Status: gopter.PropFalse}).AddArgs(arg)
		case report.Vacuous+report.Unknown > 0:
			return &gopter.PropResult{Status: gopter.PropUndecided}
		}
		return &gopter.PropResult{Status: gopter.PropTrue}
	})
}
