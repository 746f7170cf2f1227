package job

import (
	"context"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/search/repair"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// A Repairer searches for edits of its model.
type Repairer struct{ repair.Plan }

// Run looks for those under which some laws hold.
func (r Repairer) Run(ctx context.Context, laws []*transform.Law) (*repair.Result, error) {
	for _, l := range laws {
		r.Laws = append(r.Laws, law.Of(l))
	}
	return repair.Run(ctx, r.Plan)
}
