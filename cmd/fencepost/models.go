package main

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A modelRecord is a line of models --json.
type modelRecord struct {
	Model  string   `json:"model"`
	Title  string   `json:"title"`
	Hash   string   `json:"hash"`
	Axioms []string `json:"axioms"`
	Text   string   `json:"text,omitempty"`
}

func (a *app) models() *cobra.Command {
	cmd := a.command(command{
		use: "models [MODEL]", short: "List the built-in models, or print one", args: cobra.MaximumNArgs(1),
		long:    "A .cat file is printed with its includes written out.",
		example: "  fencepost models\n  fencepost models rc11ex86 > new.cat",
		run: func(_ context.Context, names []string) error {
			listing := len(names) == 0
			if listing {
				names = oracle.Builtins()
			}
			models, err := a.modelsOf(names...)
			var rows [][]string
			for _, model := range models {
				m := engine.Of(model)
				r := modelRecord{Model: m.Name, Title: m.Title, Hash: m.Hash(), Axioms: m.AxiomNames()}
				if !listing {
					r.Text = m.Text
				}
				a.print(r, func() string { return r.Text })
				rows = append(rows, []string{r.Model, r.Title})
			}
			if listing && !a.json {
				a.write([]byte(layout.Table("", rows)))
			}
			return err
		},
	})
	cmd.ValidArgsFunction = cobra.FixedCompletions(slices.Clone(oracle.Builtins()), cobra.ShellCompDirectiveDefault)
	return cmd
}
