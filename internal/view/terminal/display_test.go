package terminal

import (
	"strings"
	"testing"
	"time"

	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
)

func TestFrameFitsItsWindow(t *testing.T) {
	s := &campaign.Summary{Rate: 98765, Left: time.Minute}
	for range 20 {
		s.Laws = append(s.Laws, campaign.LawSummary{Law: "compile-alt-repaired", Checks: 123456789, Status: campaign.Refuted})
	}
	for _, size := range [][2]int{{120, 40}, {40, 10}, {20, 5}, {3, 1}} {
		lines := Frame(s, size[0], size[1], false)
		for _, line := range lines {
			if len(line) >= size[0] || strings.Contains(line, "\x1b") || len(lines) > max(1, size[1]-1) {
				t.Errorf("in %v, %d lines with %q", size, len(lines), line)
			}
		}
	}
	if text := strings.Join(Frame(s, 120, 40, true), "\n"); !strings.Contains(text, "1m0s left, 98,765/s") || !strings.Contains(text, "\x1b[31m") {
		t.Error(text)
	}
}

// Clearing from the top of the screen is what sends a frame to the scrollback.
func TestAFrameIsErasedLineByLine(t *testing.T) {
	var out strings.Builder
	screen := &Display{out: &out, size: func() (int, int) { return 80, 24 }}
	screen.Show(&campaign.Summary{Laws: make([]campaign.LawSummary, 30)})
	drawn := strings.Count(out.String(), "\n")
	screen.Clear()
	if text := out.String(); drawn >= 24 || strings.Count(text, "\x1b[A\x1b[2K") != drawn || strings.Contains(text, "\x1b[J") {
		t.Errorf("%q", text)
	}
}
