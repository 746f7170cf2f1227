package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// A timeline plots the number of causes against time, in percent of the chart.
// Time is on a logarithmic scale, since most causes come at once and a few late.
type timeline struct {
	Most  int
	Steps []step
	Ticks []tick
}

type step struct {
	X, Y, ToX, FromY float64
	Anchor, Title    string
}

type tick struct {
	X    float64
	Text string
}

const (
	earliest    = 0.01 // seconds
	left, right = 7.0, 96.0
	bottom, top = 82.0, 8.0
)

// plot counts causes against the logarithm of time, or gives nil for none.
func (p *page) plot(seconds float64) *timeline {
	var order []*figure // the first of each cause
	bySeconds := func(a, b *figure) int { return cmp.Compare(a.entry.Seconds, b.entry.Seconds) }
	for _, c := range p.Causes {
		order = append(order, slices.MinFunc(c.Figures, bySeconds))
	}
	if len(order) == 0 {
		return nil
	}
	slices.SortStableFunc(order, bySeconds)
	seconds = max(seconds, 1, order[len(order)-1].entry.Seconds)
	x := func(t float64) float64 {
		return math.Round(10*(left+(right-left)*math.Log(max(t, earliest)/earliest)/math.Log(seconds/earliest))) / 10
	}
	y := func(n int) float64 { return math.Round(10*(bottom-(bottom-top)*float64(n)/float64(len(order)))) / 10 }
	chart := &timeline{Most: len(order)}
	for n, fig := range order {
		s := step{X: x(fig.entry.Seconds), Y: y(n + 1), FromY: y(n), ToX: right, Anchor: fig.cause.Anchor}
		s.Title = fmt.Sprintf("%.2f s: %s", fig.entry.Seconds, fig.Title)
		if n > 0 {
			chart.Steps[n-1].ToX = s.X
		}
		chart.Steps = append(chart.Steps, s)
	}
	for t := 0.1; t <= seconds; t *= 10 {
		chart.Ticks = append(chart.Ticks, tick{x(t), fmt.Sprintf("%g s", t)})
	}
	return chart
}
