package hardware

import (
	_ "embed"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"text/template"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/write/csource"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
	"github.com/fencepost-fuzz/fencepost/lang"
)

//go:embed harness.c.tmpl
var harness string

// A page fills in the harness. Every name in it comes from a parser that allows
// only letters, digits and brackets, and reaches C only in a string or a comment.
type page struct {
	Listing, Threads []string
	// Cells are the locations, or in a program in bytes the objects. Each of those has Room for so many bytes.
	Cells []cell
	Room  int64
	// Shown has the names of a state, and Initial the values that memory starts with.
	Shown, Initial []slot
	InBytes        bool

	program *lang.Program
}

type cell struct{ name, Address string }

// A slot is a register of a thread, or else some bytes of a cell.
type slot struct {
	Name, Value  string
	Thread, Cell int
	Offset, Size int64
	Signed       bool
}

// The bounds on an object's room. It starts with a margin, for an access that begins before the object.
const (
	leastRoom, mostRoom = 256, 1 << 13
	margin              = 64
)

func literal(v int64) string {
	if v == int64(int32(v)) {
		return strconv.FormatInt(v, 10)
	}
	return fmt.Sprintf("(int64_t)%#xu", uint64(v))
}

var commentSafe = strings.NewReplacer("*/", "* /", "/*", "/ *", "│", "|")

// emit writes the C file for p, whose computed addresses can reach the cells extra.
func emit(p *lang.Program, extra []string, label func(lang.Name) string) (string, error) {
	pg := &page{program: p, InBytes: program.InBytes(p), Room: 8}
	for _, line := range layout.Threads(p) {
		pg.Listing = append(pg.Listing, commentSafe.Replace(line))
	}
	for _, n := range slices.Concat(p.Names(), p.Observed()) {
		if n.IsLocation() {
			pg.slot(n.ID)
		}
	}
	for _, loc := range extra {
		pg.slot(loc)
	}
	for _, b := range p.Init {
		at := pg.slot(b.Loc)
		at.Value = literal(b.Value.Eval(nil))
		pg.Initial = append(pg.Initial, at)
	}
	for _, n := range p.Observed() {
		at := slot{Thread: n.Thread}
		if n.IsLocation() {
			at = pg.slot(n.ID)
		} else if n.Thread >= len(p.Threads) {
			at.Thread = 0 // nobody sets it
		}
		at.Name = label(n)
		pg.Shown = append(pg.Shown, at)
	}
	h := csource.Harness{
		Cell:      func(loc string) string { return fmt.Sprintf("&cells[%d].value /* %s */", pg.cell(loc), loc) },
		Pointee:   func(address string) string { return "pointee(cells, " + address + ", out)" },
		Bytes:     pg.bytes,
		EachRound: "if (rounds == PATIENCE) { out->abandoned = 1; return; }",
		Result:    func(i int) string { return fmt.Sprintf("out->value[%d]", i) },
	}
	if pg.InBytes {
		runnable, err := sized(p)
		if err != nil {
			return "", err
		}
		runnable.Observe = p.Observed()
		p = runnable
	}
	for t := range p.Threads {
		body, err := h.Thread(p, t)
		if err != nil {
			return "", err
		}
		pg.Threads = append(pg.Threads, body)
	}
	if pg.Room > mostRoom {
		return "", textfile.Usagef("an object is over the limit of %d bytes for a run on hardware", mostRoom-margin)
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
		pg.Cells = append(pg.Cells, cell{loc, literal(address)})
	}
	return i
}

// slot gives the bytes of a location, and makes room for them.
func (pg *page) slot(loc string) slot {
	if !pg.InBytes {
		return slot{Thread: -1, Cell: pg.cell(loc), Size: 8}
	}
	at, held := program.CellPlace(pg.program, loc)
	pg.Room = max(pg.Room, leastRoom, margin+at.End())
	return slot{Thread: -1, Cell: pg.cell(at.Object), Offset: margin + max(at.Offset, -margin), Size: at.Size, Signed: held.Signed()}
}

func (pg *page) bytes(s *lang.Stmt, address string) string {
	if address != "" {
		return fmt.Sprintf("inside(cells, (%s) + %d, out)", address, s.Span.Offset)
	}
	offset := int64(margin + s.Span.Offset)
	pg.Room = max(pg.Room, offset+int64(s.Span.Size))
	return fmt.Sprintf("(cells[%d].bytes + %d /* %s%s */)", pg.cell(s.Loc), max(offset, 0), s.Loc, s.Span)
}
