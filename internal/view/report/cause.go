package report

import (
	"cmp"
	"context"
	"encoding/base64"
	"fmt"
	"html/template"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/view/draw"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A cause is one entry of the page. One fault shows in many rules and many programs, so it has the
// smallest of its findings in full, and the others folded away.
type cause struct {
	Anchor string
	// Erratum is set for an error in the paper.
	Erratum *erratum
	Figures []*figure
	key     string
}

// A figure is one finding.
type figure struct {
	Title, Facts, Command, Why string
	Programs                   []listing
	// Graphs are safe: package draw escapes what it writes.
	Graphs    []template.HTML
	Downloads []download

	entry campaign.Entry
	cause *cause
}

// A download is a file that the page holds in a link.
type download struct {
	Name, Caveat string
	// Data is safe: it is base64.
	Data template.URL
}

// An erratum is one of those in the manual. Its findings are those on record that refute one of its
// laws under one of its models, by a cycle that mentions a word.
type erratum struct {
	Name, Summary string
	laws, models  []string
	word          string
}

var errata = []*erratum{
	{"E1", "A private assembly store orders its neighbours, so it cannot become a register.", []string{"promote"}, []string{"rc11ex86"}, "ppo_asm"},
	{"E2", "The order among sc accesses can hang on a third access, which the optimisation removes or moves.", []string{"promote", "reorder", "deorder"}, []string{"rc11ex86", "rc11"}, "po_nloc"},
	{"E3", "The condition for joining two threads may not ignore read-modify-writes.", []string{"seq-nitia"}, []string{"rc11ex86"}, ""},
	{"E4", "A relaxed store that becomes non-temporal is no longer ordered with assembly stores.", []string{"compile-alt"}, []string{"rc11ex86"}, ""},
}

func erratumOf(e campaign.Entry) *erratum {
	f := e.Finding
	model := engine.Of(f.TestedModel())
	ships := slices.ContainsFunc(campaign.Known(f.Law, model.Name), func(known *findings.Finding) bool { return known.Cause == f.Cause })
	if !model.Builtin || !ships && !e.OnRecord {
		return nil
	}
	for _, erratum := range errata {
		if slices.Contains(erratum.laws, f.Law) && slices.Contains(erratum.models, model.Name) && strings.Contains(f.Cause, erratum.word) {
			return erratum
		}
	}
	return nil
}

// causeOf finds the entry for a finding, or starts one. It also says in a few words what that is.
func (p *page) causeOf(e campaign.Entry, prefix string) (c *cause, words string) {
	f, erratum := e.Finding, erratumOf(e)
	key := f.Law + " under " + f.TestedModel().Name()
	switch {
	case erratum != nil:
		key, words = "", "erratum "+erratum.Name
	case f.Compiler != nil:
		words = cmp.Or(e.Identity, f.Compiler.Fault)
	case e.OnRecord, e.Rule == "", e.Rule == f.Law:
		words = layout.By(e.Axiom)
	default: // each rule of a user's law may be wrong in its own way
		words = e.Rule + " " + layout.By(e.Axiom)
	}
	words = prefix + words
	key += ": " + words
	if i := slices.IndexFunc(p.Causes, func(c *cause) bool { return c.key == key }); i >= 0 {
		return p.Causes[i], words
	}
	c = &cause{Anchor: fmt.Sprint("finding-", len(p.Causes)+1), Erratum: erratum, key: key}
	p.Causes = append(p.Causes, c)
	return c, words
}

// add puts a finding on the page, and gives a law's links with one to its cause.
func (p *page) add(links []link, e campaign.Entry, prefix string) []link {
	f := e.Finding
	c, words := p.causeOf(e, prefix)
	fig := &figure{Title: prefix + f.Title(), Command: f.Command(), Why: strings.Join(f.Why, "\n"), entry: e, cause: c}
	fig.Facts = fmt.Sprintf("%s in %s, first met at check %s", layout.Plural(e.Events, "event"), layout.Plural(e.Threads, "thread"), layout.Count(e.Check))
	fig.Programs = []listing{list("source", f.Source, f.Target), list("target", f.Target, f.Source)}
	if f.Compiler != nil { // its own figure has the C and the emitted code
		_, fig.Why, _ = strings.Cut(f.String(), "\n\n")
	}
	c.Figures = append(c.Figures, fig)
	p.figures = append(p.figures, fig)
	if slices.ContainsFunc(links, func(l link) bool { return l.Anchor == c.Anchor }) {
		return links
	}
	return append(links, link{c.Anchor, words + ", " + layout.Plural(e.Events, "event")})
}

func (p *page) draw(ctx context.Context, fig *figure) {
	f := fig.entry.Finding
	graphs, err := draw.Finding(ctx, f, nil)
	if err != nil {
		p.Warnings = append(p.Warnings, fmt.Sprintf("%s cannot be drawn: %v", f.Path, err))
	}
	for _, g := range graphs {
		fig.Graphs = append(fig.Graphs, template.HTML(draw.SVG(g)))
	}
}

// attach judges a finding again, and gives it a litmus test of each side.
func (p *page) attach(ctx context.Context, fig *figure) {
	f := fig.entry.Finding
	if c, err := f.Replay(ctx, nil); err == nil && c.Verdict != oracle.Unsound {
		p.Warnings = append(p.Warnings, f.Path+" no longer replays")
	}
	for _, side := range []string{"source", "target"} {
		d := download{Name: f.Name() + "-" + side + ".litmus"}
		var text string
		file, err := input.OfFinding(ctx, f, side == "source")
		if err == nil {
			text, d.Caveat, err = file.LitmusText()
		}
		if err != nil {
			d.Caveat = err.Error()
		} else {
			d.Data = template.URL("data:text/plain;base64," + base64.StdEncoding.EncodeToString([]byte(text)))
		}
		fig.Downloads = append(fig.Downloads, d)
	}
}
