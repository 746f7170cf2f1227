package emitted

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

var irSigns = textfile.Pattern(`(?m)^\s*(define |declare |target triple|source_filename|@\S+ = )`)

// sampled is how much of a file shows what it is.
const sampled = 1 << 16

// Recognise parses a file of IR or of assembly, whichever it is. source, if not nil, is the IR that it was made
// from. That decides if the assembly is too short to show its processor.
func Recognise(file *textfile.File, source *Output) (*Output, error) {
	if strings.HasSuffix(file.Name, IR.Extension) || irSigns().MatchString(file.Text[:min(len(file.Text), sampled)]) {
		out := Parse(IR, file)
		return out, out.Stray
	}
	var best *Target
	most := 0
	for _, t := range Targets {
		if t == IR {
			continue
		}
		signs := 2 * len(textfile.Pattern("(?m)"+t.signs)().FindAllStringIndex(file.Text[:min(len(file.Text), sampled)], -1))
		if source != nil && source.isFor(t) {
			signs++
		}
		if signs > most {
			best, most = t, signs
		}
	}
	if best == nil {
		return nil, file.Errorf(0, "this is neither LLVM IR nor assembly for x86-64, AArch64, RISC-V or Power")
	}
	out := Parse(best, file)
	if source != nil && best.PairsFlag != "" {
		out.AtomicPairs = out.AtomicPairs || source.hasFeature(best.PairsFlag)
	}
	return out, nil
}

func (o *Output) isFor(t *Target) bool {
	m, isIR := o.reader.(*module)
	return isIR && strings.HasPrefix(m.triple, t.triple)
}

// hasFeature reports whether the attributes of some IR name one that matches.
func (o *Output) hasFeature(pattern string) bool {
	m, isIR := o.reader.(*module)
	if !isIR {
		return false
	}
	feature := textfile.Pattern(pattern)()
	for _, group := range m.groups {
		if feature.MatchString(group) {
			return true
		}
	}
	return false
}

// TargetOf gives the one that a triple of LLVM names, or nil.
func TargetOf(triple string) *Target {
	processor, system, _ := strings.Cut(triple, "-")
	for _, t := range Targets {
		if t != IR && processor == t.triple && !textfile.Pattern(`windows|mingw|cygwin|x32|ilp32`)().MatchString(system) {
			return t
		}
	}
	return nil
}

// Triple gives the usual one for Linux.
func (t *Target) Triple() string { return t.triple + "-unknown-linux-gnu" }
