package main

import (
	"context"
	"errors"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/search/regress"
	"github.com/fencepost-fuzz/fencepost/internal/view/report"
)

func (a *app) report() *cobra.Command {
	var out string
	cmd := a.command(command{
		use: "report DIR...", short: "Write a campaign, a regress run or some proofs as one HTML file", args: cobra.MinimumNArgs(1),
		long:    "The file needs no network. It goes to DIR/report.html unless --out says otherwise.",
		example: "  fencepost report fencepost-out\n  fencepost report fencepost-regress --out change.html",
		run: func(ctx context.Context, dirs []string) error {
			page, err := a.page(ctx, dirs)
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

func (a *app) page(ctx context.Context, dirs []string) ([]byte, error) {
	if regress.Exists(dirs[0]) && !campaign.Exists(dirs[0]) {
		result, err := regress.Read(dirs[0])
		if err != nil {
			return nil, err
		}
		result.Recheck(ctx, dirs[0])
		return report.Regression(ctx, result)
	}
	if campaigns, _ := campaign.Locate(dirs); len(campaigns) == 0 && holdsResults(dirs[0]) {
		return a.storedPage(ctx, dirs)
	}
	s, err := a.join(dirs)
	if err != nil {
		return nil, err
	}
	for _, damage := range s.Damaged {
		a.Log.Warn().Msg(damage)
	}
	return report.Campaign(ctx, s)
}

func holdsResults(dir string) bool {
	found, _ := findings.Find(dir) // what cannot be read holds none
	return len(found)+len(prove.Find(dir)) > 0
}

// storedPage checks each proof again, so that the page says only what is true now. What cannot
// be read is named, and the rest is shown.
func (a *app) storedPage(ctx context.Context, paths []string) ([]byte, error) {
	dirs, proofDirs := a.findAll(paths)
	var proofs []*prove.Result
	var found []*findings.Finding
	var damaged []error
	for _, dir := range proofDirs {
		if r, err := prove.Replay(ctx, dir, nil); err != nil {
			damaged = append(damaged, err)
		} else {
			proofs = append(proofs, r.Result)
		}
	}
	for _, dir := range dirs {
		if f, err := findings.Load(dir); err != nil {
			damaged = append(damaged, err)
		} else {
			found = append(found, f)
		}
	}
	if len(proofs)+len(found) == 0 && len(damaged) > 0 {
		return nil, errors.Join(damaged...)
	}
	var warnings []string
	for _, err := range damaged {
		a.Log.Warn().Msg(err.Error())
		warnings = append(warnings, err.Error())
	}
	return report.Stored(ctx, proofs, found, warnings)
}
