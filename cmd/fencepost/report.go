package main

import (
	"context"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/internal/job"
)

func (a *app) report() *cobra.Command {
	var out string
	cmd := a.command(command{
		use: "report DIR...", short: "Write a campaign, a regress run or some proofs as one HTML file", args: cobra.MinimumNArgs(1),
		long:    "The file needs no network. It goes to DIR/report.html unless --out says otherwise.",
		example: "  fencepost report fencepost-out\n  fencepost report fencepost-regress --out change.html",
		run: func(ctx context.Context, dirs []string) error {
			page, err := job.Page(ctx, dirs, a.warning)
			if out == "" {
				out = filepath.Join(dirs[0], "report.html")
			}
			if err == nil {
				err = a.emit(out, string(page))
			}
			if err == nil && out != "-" {
				a.print(map[string]string{"path": out}, func() string { return out + "\n" })
			}
			return err
		},
	})
	cmd.Flags().StringVarP(&out, "out", "o", "", "the `file` to write, or - for standard output")
	return cmd
}
