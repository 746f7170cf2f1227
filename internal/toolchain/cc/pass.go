package cc

import (
	"context"
	"sort"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A Pass is the part of a compiler that first makes some code wrong.
type Pass struct {
	// Name is "" if it could not be found. Evidence says how it was, or why not.
	Name, Evidence string
	// OfTarget says that it is one of the back end, or may be.
	OfTarget bool
	// Reduced is IR that goes wrong by itself under ReducedCommand. Both are "" unless the compiler has LLVM.
	Reduced, ReducedCommand string
}

// Key is the same for each version's name for it.
func (p Pass) Key() string {
	if gcc := textfile.Pattern(`^((tree|ipa|rtl)-.*?)\d*$`)().FindStringSubmatch(p.Name); gcc != nil {
		return gcc[1]
	}
	key := textfile.Pattern(`[^a-z]|pass$`)().ReplaceAllString(strings.ToLower(p.Name), "")
	switch {
	case key == "":
		return "an unknown pass"
	case p.Name == frontEnd:
		return frontEnd
	case strings.HasSuffix(key, "isel"), strings.HasSuffix(key, "instructionselection"):
		return "isel"
	case oldNames[key] != "":
		return oldNames[key]
	}
	return key
}

// frontEnd stands for a pass where the IR is wrong before any.
const frontEnd = "the front end"

// oldNames has the keys of passes that LLVM once named in words.
var oldNames = map[string]string{
	"machinecodesinking": "machinesink", "machinecommonsubexpressionelimination": "machinecse", "peepholeoptimizations": "peepholeopt",
	"machineinstructionscheduler": "machinescheduler", "controlflowoptimizer": "branchfolder", "removedeadmachineinstructions": "deadmielimination",
	"earlymachineloopinvariantcodemotion": "earlymachinelicm", "aarchloadstoreoptimization": "aarchldstopt",
}

// A Judge says whether what a compiler has made of a source is sound. That may be IR, whatever its target.
type Judge func(*emitted.Output) oracle.Verdict

// An inquest is the search for the pass that breaks one source.
type inquest struct {
	*Compiler
	text  string
	judge Judge
}

// Blame finds the pass after which the code for some text is first wrong. As in any bisection, the code is
// sound just before that pass, and may yet be wrong at an earlier one. keepsAccesses says that the code has each
// access of the source, and that a value or an order is wrong.
func (c *Compiler) Blame(ctx context.Context, text string, keepsAccesses bool, judge Judge) Pass {
	q := inquest{c, text, judge}
	var p Pass
	switch out, err := q.with(ctx); {
	case err != nil || judge(c.parse(out)) != oracle.Unsound: // a bisection would blame the last pass
		p = notFound("the fault did not show when the source was compiled again")
	case c.Clang:
		p = q.amongLLVM(ctx)
	default:
		p = q.amongGCC(ctx, keepsAccesses)
	}
	if ctx.Err() != nil { // a search that was cut short would blame the last pass
		return notFound("the time ran out")
	}
	return p
}

func notFound(why string) Pass { return Pass{Evidence: why, OfTarget: true} }

const unlisted = "the compiler printed no list of its passes"

// with compiles the source with more flags.
func (q inquest) with(ctx context.Context, flags ...string) (*answer, error) {
	return q.compile(ctx, q.text, q.patience(Whole), flags...)
}

// firstUnsound gives the least number of passes, from some to all, with which the code is unsound. It is with all.
// Where a number gives no verdict, the one below stands for it. doubtful says that the one below the answer did not.
func firstUnsound(least, all int, verdictWith func(passes int) oracle.Verdict) (first int, doubtful bool) {
	verdicts := map[int]oracle.Verdict{}
	first = least + sort.Search(all-least, func(i int) bool {
		const tries = 3
		for n := least + i; n >= least && n > least+i-tries; n-- {
			if verdicts[n] == "" {
				verdicts[n] = verdictWith(n)
			}
			if verdicts[n] != oracle.Unknown {
				return verdicts[n] == oracle.Unsound
			}
		}
		return false
	})
	return first, verdicts[first-1] == oracle.Unknown
}

func (p Pass) doubted(doubtful bool) Pass {
	if doubtful {
		p.Evidence += " The code just before it could not be judged, so the fault may be an earlier pass's."
	}
	return p
}
