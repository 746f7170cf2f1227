package transform

import (
	"embed"
	"slices"
	"sync"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/law/rules"
	"github.com/fencepost-fuzz/fencepost/lang"
)

//go:embed rules/*.rules
var ruleFiles embed.FS

// Builtins lists the laws of the paper as it states them, then their repairs.
func Builtins() []*Law { return slices.Clone(builtins()) }

var builtins = sync.OnceValue(func() (laws []*Law) {
	paper := []*law.Law{
		stated(promote, "sound", "a location to a register",
			"A location used by one thread, and by no assembly RMW, becomes a register"),
		stated(inRules("strengthen", "strengthen"), "sound", "raise a mode",
			"Any mode is raised, to assembly modes too"),
		stated(inRules("deorder", "deorder"), "sound", "unorder two statements",
			"Two adjacent C statements in the table lose their po edge"),
		stated(inRules("reorder", "reorder"), "sound", "swap two statements",
			"Two adjacent C statements in the table are swapped"),
		stated(inRules("merge", "merge"), "sound", "merge two statements",
			"Two adjacent C statements on one location become one"),
		stated(sequentialization("seq", false, nil), "unsound", "interleave two threads",
			"Two threads are interleaved into one"),
		stated(sequentialization("seq-nitia", false, nitia(false)), "sound", "interleave NITIA threads",
			"Two threads that satisfy NITIA are interleaved into one"),
		stated(sequentialization("seq-fence", true, nil), "sound", "join threads by a fence",
			"Two threads become one, then fence.sc, then the other"),
		stated(inRules("compile", "compile"), "sound", "to x86, fencing sc stores",
			"To ex86, with mfence after sc stores"),
		stated(inRules("compile", "compile-read"), "desired", "to x86, fencing sc loads",
			"To ex86, with mfence before sc loads"),
		stated(inRules("compile", "compile-alt"), "sound", "to x86, with movnt stores",
			"To ex86, with relaxed stores non-temporal and sfence before releases"),
	}
	ofModels, repaired := modelLaws()
	for _, l := range slices.Concat(paper, ofModels, repairs(paper), repaired) {
		laws = append(laws, wrap(l))
	}
	return laws
})

func stated(l *law.Law, claim, brief, statement string) *law.Law {
	l.Claim = claim
	l.Builtin = true
	l.IgnoresHangs = l.Machine == nil // the mappings to machines are not the paper's
	l.Brief = brief
	l.Statement = statement
	return l
}

// inRules returns a law from rules/file.rules.
func inRules(file, name string) *law.Law {
	laws := embedded(ruleFiles, "rules/"+file+".rules")
	return law.Of(laws[slices.IndexFunc(laws, func(l *Law) bool { return l.Name() == name })])
}

// embedded parses a file that ships.
func embedded(files embed.FS, path string) []*Law {
	data, err := files.ReadFile(path)
	if err != nil {
		panic(err)
	}
	laws, err := parse(path, data, func() []*rules.Group { return nil })
	if err != nil {
		panic(err)
	}
	return laws
}

// accesses visits those of a thread.
func accesses(block []lang.Stmt, visit func(s *lang.Stmt)) {
	lang.Walk(block, func(s *lang.Stmt) {
		if s.Op.Access() {
			visit(s)
		}
	})
}

// anyPair reports whether an access of a and an access of b are related.
func anyPair(a, b []lang.Stmt, related func(s, t *lang.Stmt) bool) (found bool) {
	accesses(a, func(s *lang.Stmt) {
		accesses(b, func(t *lang.Stmt) { found = found || related(s, t) })
	})
	return found
}

// mayAlias reports whether two accesses are not statically known to be disjoint.
func mayAlias(s, t *lang.Stmt) bool { return s.Loc == t.Loc || s.Addr != nil || t.Addr != nil }
