package report_test

import (
	"context"
	"encoding/base64"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/fencepost-fuzz/fencepost/lang/litmus"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/internal/view/report"
)

const hostile = `<img src=x onerror="alert(1)">`

func page(t *testing.T) string {
	l := campaign.LawSummary{Law: hostile, Statement: hostile, Status: campaign.Refuted, Rules: []campaign.Use{{Name: hostile}}}
	for _, known := range findings.Known() {
		f := *known
		f.Note, f.Path = hostile, hostile
		l.Findings = append(l.Findings, campaign.Describe(&f))
	}
	return string(testkit.Must(report.Campaign(t.Context(), &campaign.Summary{Model: hostile, Laws: []campaign.LawSummary{l}, Warnings: []string{hostile}})))
}

func TestPageStandsAloneAndEscapes(t *testing.T) {
	html := strings.ReplaceAll(page(t), `xmlns="http://www.w3.org/2000/svg"`, "")
	for _, banned := range []string{"<img", "<script", "<link", "http:", "https:", "url(", "ZgotmplZ"} {
		if strings.Contains(html, banned) {
			t.Errorf("the page has %s", banned)
		}
	}
	if n := strings.Count(html, "<h3>"); n != len(findings.Known()) || !strings.Contains(html, "<mark>") {
		t.Errorf("%d findings, or no change is marked", n)
	}
}

func TestANewcomerCanReadThePage(t *testing.T) {
	html := string(testkit.Must(report.Stored(t.Context(), nil, findings.KnownUnder("rc11ex86"), nil)))
	for _, text := range []string{"Inline Assembly</cite>", "have not confirmed", "Written by Fencepost", "Erratum E1.", "Erratum E2.", "Erratum E3.", "Erratum E4.", "<dt>vacuous"} {
		if n := strings.Count(html, text); n != 1 {
			t.Errorf("the page has %q %d times", text, n)
		}
	}
	downloads := regexp.MustCompile(`href="data:text/plain;base64,([^"]*)"`).FindAllStringSubmatch(html, -1)
	if len(downloads) != 2*len(findings.KnownUnder("rc11ex86")) {
		t.Errorf("there are %d litmus tests", len(downloads))
	}
	for _, link := range downloads {
		data := testkit.Must(base64.StdEncoding.DecodeString(strings.ReplaceAll(link[1], "&#43;", "+")))
		if _, err := litmus.Parse("download.litmus", data); err != nil {
			t.Error(err)
		}
	}
}

// The page has no script, so a copy gets one that measures it.
const probe = `<script>document.title = ["RESULT", document.documentElement.scrollWidth <= innerWidth, document.images.length,
	[...document.querySelectorAll("article svg")].every(s => s.getBoundingClientRect().height > 20), getComputedStyle(document.body).backgroundColor].join(" ")</script>`

func TestPageInChromium(t *testing.T) {
	chromium := testkit.Tool(t, "chromium")
	html := regexp.MustCompile(`<meta http-equiv[^>]*>`).ReplaceAllString(page(t), "") + probe
	path := testkit.Write(t.TempDir(), "report.html", html)
	for flags, want := range map[string]string{
		"--window-size=1280,900 --blink-settings=preferredColorScheme=1": "RESULT true 0 true rgb(255, 255, 255)",
		"--window-size=400,800 --blink-settings=preferredColorScheme=0":  "RESULT true 0 true rgb(13, 17, 23)",
	} {
		profile := testkit.Must(os.MkdirTemp("", "chromium")) // not t.TempDir, since its helpers outlive it a little
		defer os.RemoveAll(profile)
		args := append(strings.Fields(flags+" --headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"+
			" --disable-component-update --disable-sync --dump-dom"), "--user-data-dir="+profile, "file://"+path)
		if os.Geteuid() == 0 {
			args = append(args, "--no-sandbox")
		}
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
		defer cancel()
		dom, err := exec.CommandContext(ctx, chromium, args...).Output()
		if got := regexp.MustCompile(`RESULT [^<]*`).FindString(string(dom)); err != nil || got != want {
			t.Errorf("%s: %q, %v", flags, got, err)
		}
	}
}
