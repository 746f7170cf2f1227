package draw

import (
	"encoding/xml"
	"os/exec"
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
)

func TestNoEdgeOrLabelCrossesABox(t *testing.T) {
	for _, f := range findings.Known() {
		graphs := testkit.Must(Finding(t.Context(), f, nil))
		want := 2 + min(len(f.Origins), 1)
		if f.Axiom == "none" { // the source has no candidate to draw
			want = 1
		}
		if len(graphs) != want {
			t.Fatalf("%s has %d graphs, want %d", f.Path, len(graphs), want)
		}
		for _, g := range graphs {
			p := g.plan()
			for i, e := range p.edges {
				for _, box := range p.boxes {
					crossed := box.overlap(p.labels[i]) > 0
					for _, at := range along(p.routes[i]) {
						crossed = crossed || box.overlap(around(at, 0.1, 0.1)) > 0
					}
					if crossed {
						t.Errorf("%s, %s: %+v crosses a box", f.Path, g.Title, e)
					}
				}
			}
		}
	}
}

func TestUsersTextStaysText(t *testing.T) {
	const hostile = `</text><script>"x\"];` + "\n\x01"
	g := testkit.Must(Finding(t.Context(), findings.KnownUnder("rc11")[0], nil))[1]
	g.Title, g.edges[0].name = hostile, hostile
	var svg struct {
		Title string `xml:"title"`
	}
	if err := xml.Unmarshal([]byte(SVG(g)), &svg); err != nil || svg.Title != `</text><script>"x\"];  ` || strings.Contains(SVG(g), "<script") {
		t.Errorf("%q, %v", svg.Title, err)
	}
	if dot := DOT(g); !strings.Contains(dot, `label="</text><script>\"x\\\"];  ";`) {
		t.Error(dot)
	}
}

func TestFiguresCompile(t *testing.T) {
	latex := testkit.Tool(t, "pdflatex")
	hostile := *findings.KnownUnder("rc11")[0]
	hostile.Law = "}\\undefined %#$&^_~`é\n\\end{document}"
	list := append(testkit.Sample(t, findings.Known(), 3), &hostile)
	for _, f := range list {
		graphs := testkit.Must(Finding(t.Context(), f, nil))
		graphs[0].Title, graphs[0].edges[0].name = f.Law, f.Law
		text := TikZ(f, graphs)
		if got := strings.Count(text, `\begin{tikzpicture}`); got != len(graphs) || strings.Contains(text, `\undefined`) {
			t.Errorf("%s has %d pictures:\n%s", f.Path, got, text)
		}
		cmd := exec.CommandContext(t.Context(), latex, "-halt-on-error", "-interaction=nonstopmode", "figure.tex")
		cmd.Dir = t.TempDir()
		testkit.Write(cmd.Dir, "figure.tex", text)
		if log, err := cmd.CombinedOutput(); err != nil || strings.Contains(string(log), "Overfull") {
			t.Errorf("%s: %v\n%s", f.Path, err, log)
		}
	}
}
