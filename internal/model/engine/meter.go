package engine

import "context"

// A meter counts the steps of a search, and stops it at a limit.
type meter struct {
	ctx context.Context
	// budget is 0 for a search that has none.
	budget, spent int64
	// err is why the search must stop. Every loop of the engine looks at it.
	err error
}

// charge counts a step and some extra ones, and now and then looks at the limits.
func (m *meter) charge(extra int64) {
	m.spent += 1 + extra
	if m.spent&0xff <= extra {
		m.checkLimits()
	}
}

func (m *meter) checkLimits() {
	switch {
	case m.err != nil:
	case m.budget != 0 && m.spent > m.budget:
		m.err = ErrBudget
	default:
		m.err = m.ctx.Err()
	}
}
