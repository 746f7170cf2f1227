package job

import (
	"cmp"
	"context"
	"errors"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/search/regress"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
	"github.com/rs/zerolog"
)

// A Prover stores its proofs and counterexamples under Out. If it cannot, it gives both the result
// and the error.
type Prover struct {
	prove.Options
	Out string
	// Target, if set, replaces that of each scheme.
	Target *oracle.Model
	Log    zerolog.Logger
}

// Law tries one under a model, or under its own for nil.
func (p *Prover) Law(ctx context.Context, l *transform.Law, asked *oracle.Model) (*prove.Result, error) {
	m, err := modelOf(law.Of(l), asked)
	if err != nil {
		return nil, err
	}
	s, skipped := (&regress.Side{Model: m, Target: p.Target}).Bind(law.Of(l))
	if fault, ok := errors.AsType[*textfile.Error](skipped); ok && fault.File != "" {
		return nil, fault
	}
	if skipped != nil {
		return prove.Skipped(l.Name(), m.Name(), skipped), nil
	}
	return p.run(ctx, s)
}

// Within tries the claim that inner has no behaviour which outer lacks.
func (p *Prover) Within(ctx context.Context, outer, inner *oracle.Model) (*prove.Result, error) {
	s, err := trial.Differ(engine.Of(outer), engine.Of(inner), true)
	if err != nil {
		return nil, err
	}
	return p.run(ctx, s)
}

func (p *Prover) run(ctx context.Context, s *trial.Subject) (*prove.Result, error) {
	p.Log.Info().Str("law", s.Law.Name).Str("model", s.Model.Name).Msg("proving")
	r, err := prove.Run(ctx, s, p.Options)
	if err != nil {
		return nil, err
	}
	for _, part := range r.Parts {
		if part.Finding != nil {
			err = cmp.Or(err, regress.SaveUnder(p.Out, part.Finding))
			part.Counterexample = part.Finding.Path
		}
	}
	return r, cmp.Or(err, r.Save(p.Out))
}
