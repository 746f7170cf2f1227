package hardware

import (
	_ "embed"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"text/template"

	"github.com/fencepost-fuzz/fencepost/internal/write/csource"

	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
	"github.com/fencepost-fuzz/fencepost/lang"
)

//go:embed harness.c.tmpl
var harness string

// A page fills in the harness. Every name in it comes from a parser that allows
// only letters, digits and brackets, and reaches C only in a string or a comment.
type page struct {
	Listing, Names, Threads []string
	Owners                  []int
	Cells                   []cell
}

type cell struct{ name, Address, Initial string }

func literal(v int64) string {
	if v == int64(int32(v)) {
		return strconv.FormatInt(v, 10)
	}
	return fmt.Sprintf("(int64_t)%#xu", uint64(v))
}

var commentSafe = strings.NewReplacer("*/", "* /", "/*", "/ *", "│", "|")

// emit writes the C file for p, whose computed addresses can reach the cells extra.
func emit(p *lang.Program, extra []string, label func(lang.Name) string) (string, error) {
	pg := &page{}
	for _, line := range layout.Threads(p) {
		pg.Listing = append(pg.Listing, commentSafe.Replace(line))
	}
	for _, n := range slices.Concat(p.Names(), p.Observed()) {
		if n.IsLocation() {
			pg.cell(n.ID)
		}
	}
	for _, loc := range extra {
		pg.cell(loc)
	}
	for _, b := range p.Init {
		pg.Cells[pg.cell(b.Loc)].Initial = literal(b.Value.Eval(nil))
	}
	for _, n := range p.Observed() {
		owner := n.Thread
		if n.IsLocation() {
			owner = -1 - pg.cell(n.ID)
		} else if owner >= len(p.Threads) {
			owner = 0 // nobody sets it
		}
		pg.Names = append(pg.Names, label(n))
		pg.Owners = append(pg.Owners, owner)
	}
	h := csource.Harness{
		Cell:      func(loc string) string { return fmt.Sprintf("&cells[%d].value /* %s */", pg.cell(loc), loc) },
		Pointee:   func(address string) string { return "pointee(cells, " + address + ", out)" },
		EachRound: "if (rounds == PATIENCE) { out->abandoned = 1; return; }",
		Result:    func(i int) string { return fmt.Sprintf("out->value[%d]", i) },
	}
	for t := range p.Threads {
		body, err := h.Thread(p, t)
		if err != nil {
			return "", err
		}
		pg.Threads = append(pg.Threads, body)
	}
	var b strings.Builder
	err := template.Must(template.New("harness").Parse(harness)).Execute(&b, pg)
	return b.String(), err
}

func (pg *page) cell(loc string) int {
	i := slices.IndexFunc(pg.Cells, func(c cell) bool { return c.name == loc })
	if i < 0 {
		address := lang.Address(strings.TrimPrefix(loc, "@")) // "@" is the engine's base for a bare number
		i = len(pg.Cells)
		pg.Cells = append(pg.Cells, cell{loc, literal(address), "0"})
	}
	return i
}
