package main

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/internal/file/source"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/search/regress"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// proveFlags are those of prove.
type proveFlags struct {
	prove.Options
	selection
	model, out string
}

func (a *app) prove() *cobra.Command {
	var f proveFlags
	cmd := a.command(command{
		use: "prove [MODEL MODEL]", short: "Prove laws for programs of any size, or that one model is within another", args: noneOrTwo,
		long: `Each law is proved, refuted or open. A proof is a certificate, which is checked and
stored, and a refutation is a finding. With two models, the claim is that the second
has no behaviour which the first lacks. It exits 1 if a law is refuted, and
otherwise 3 if one is open.`,
		example: "  fencepost prove --law compile\n  fencepost prove --rules my.rules --model rc11\n  fencepost prove rc11 sc",
		run: func(ctx context.Context, names []string) error {
			if err := writable(f.out); err != nil {
				return err
			}
			if len(names) == 2 {
				return a.proveWithin(ctx, &f, names)
			}
			return a.proveLaws(ctx, &f)
		},
	})
	f.Timeout = time.Minute
	f.declare(cmd)
	jobsFlag(cmd, &f.Jobs)
	modelFlag(cmd, &f.model, "model", "", "the model, in place of "+oracle.Default+" or the one that a scheme is from")
	cmd.Flags().StringVar(&f.out, "out", "fencepost-prove", "the `directory` for proofs and counterexamples")
	cmd.Flags().Var(span{&f.Timeout}, "timeout", "leave a rule or a scheme open after this long")
	return cmd
}

func (a *app) proveWithin(ctx context.Context, f *proveFlags, names []string) error {
	if len(f.names)+len(f.files) > 0 || f.model != "" {
		return source.Usagef("give either laws or two models to compare, and not both")
	}
	models, err := a.sourceModels(names...)
	if err != nil {
		return err
	}
	s, err := trial.Differ(engine.Of(models[0]), engine.Of(models[1]), true)
	if err != nil {
		return err
	}
	return a.proveOne(ctx, f, s)
}

func (a *app) proveLaws(ctx context.Context, f *proveFlags) error {
	laws, err := f.laws(a)
	if err != nil {
		return err
	}
	asked, err := a.model(f.model)
	if err == nil && asked != nil {
		err = trial.CheckSource(engine.Of(asked))
	}
	for i := 0; err == nil && i < len(laws) && ctx.Err() == nil; i++ {
		if i > 0 && !a.json {
			a.write([]byte("\n"))
		}
		err = a.proveLaw(ctx, f, laws[i], asked)
	}
	return cmp.Or(err, ctx.Err())
}

func (a *app) proveLaw(ctx context.Context, f *proveFlags, l *transform.Law, asked *oracle.Model) error {
	m, err := modelOf(law.Of(l), asked)
	if err != nil {
		return err
	}
	s, skipped := trial.Bind(law.Of(l), engine.Of(m))
	if fault, ok := errors.AsType[*source.Error](skipped); ok && fault.File != "" {
		return fault
	}
	if skipped != nil {
		a.announce(prove.Skipped(l.Name(), m.Name(), skipped))
		return nil
	}
	return a.proveOne(ctx, f, s)
}

// modelOf gives the one that was asked for, or else the law's own.
func modelOf(l *law.Law, asked *oracle.Model) (*oracle.Model, error) {
	if asked != nil {
		return asked, nil
	}
	return oracle.Load(cmp.Or(l.From, oracle.Default), l.Include...)
}

func (a *app) proveOne(ctx context.Context, f *proveFlags, s *trial.Subject) error {
	a.Log.Info().Str("law", s.Law.Name).Str("model", s.Model.Name).Msg("proving")
	r, err := prove.Run(ctx, s, f.Options)
	if err != nil {
		return err
	}
	for _, p := range r.Parts {
		if p.Finding != nil {
			err = cmp.Or(err, regress.SaveUnder(f.out, p.Finding))
			p.Counterexample = p.Finding.Path
		}
	}
	err = cmp.Or(err, r.Save(f.out))
	a.announce(r)
	return err
}

func (a *app) announce(r *prove.Result) {
	a.print(r, r.String)
	a.raiseIf(r.Verdict == prove.Refuted, refuted)
	a.raiseIf(r.Verdict == prove.Open, noAnswer)
}
