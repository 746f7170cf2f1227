package cc

import (
	"context"
	"sort"
	"strconv"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
)

var passLine = textfile.Pattern(`(?m)^BISECT: running pass \((\d+)\) (.*?) on `)

// Unoptimised stands for a pass when the fault is there with every optional one left out.
const Unoptimised = "none that can be left out"

// FirstPass names the pass of LLVM after which the code for some C is first broken. It gives
// "" if the compiler does not say. As in any bisection, the code is whole just before that
// pass, and may yet be broken at an earlier one.
func (c *Compiler) FirstPass(ctx context.Context, text string, broken func(*emitted.Output) bool) string {
	if !c.Clang {
		return ""
	}
	upTo := func(limit int) (*answer, error) {
		return c.compile(ctx, text, c.patience(Whole), "-mllvm", "-opt-bisect-limit="+strconv.Itoa(limit))
	}
	const everyPass = 1 << 30
	all, err := upTo(everyPass)
	if err != nil || !broken(c.parse(all)) {
		return ""
	}
	passes := passLine().FindAllStringSubmatch(all.said, -1)
	first := sort.Search(len(passes), func(limit int) bool {
		out, err := upTo(limit)
		return err == nil && broken(c.parse(out))
	})
	switch {
	case ctx.Err() != nil, len(passes) == 0: // a search that was cut short would blame the last pass
		return ""
	case first == 0:
		return Unoptimised
	}
	return passes[first-1][2]
}
