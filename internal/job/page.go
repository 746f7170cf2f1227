package job

import (
	"context"
	"errors"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/search/regress"
	"github.com/fencepost-fuzz/fencepost/internal/view/report"
)

// Page writes the HTML report of a campaign, a regression run, or some proofs and findings.
func Page(ctx context.Context, dirs []string, warn Warn) ([]byte, error) {
	if regress.Exists(dirs[0]) && !campaign.Exists(dirs[0]) {
		result, err := regress.Read(dirs[0])
		if err != nil {
			return nil, err
		}
		result.Recheck(ctx, dirs[0])
		return report.Regression(ctx, result)
	}
	if campaigns, _ := campaign.Locate(dirs); len(campaigns) == 0 && holdsResults(dirs[0]) {
		return storedPage(ctx, dirs, warn)
	}
	s, err := Status(dirs, warn)
	if err != nil {
		return nil, err
	}
	for _, damage := range s.Damaged {
		warn(damage)
	}
	return report.Campaign(ctx, s)
}

func holdsResults(dir string) bool {
	found, _ := findings.Find(dir) // what cannot be read holds none
	return len(found)+len(prove.Find(dir)) > 0
}

// storedPage checks each proof again, so that the page says only what is true now. What cannot
// be read is named, and the rest is shown.
func storedPage(ctx context.Context, paths []string, warn Warn) ([]byte, error) {
	var dirs, proofDirs []string
	for _, path := range paths {
		found, proofs, err := Stored(path, warn)
		if err != nil {
			return nil, err
		}
		dirs = append(dirs, found...)
		proofDirs = append(proofDirs, proofs...)
	}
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
		warn(err.Error())
		warnings = append(warnings, err.Error())
	}
	return report.Stored(ctx, proofs, found, warnings)
}
