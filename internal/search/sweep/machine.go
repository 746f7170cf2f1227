package sweep

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A processor's instruction varies in more than a mode. The kinds of fence are numbered like modes, from firstKind.
// The read and the write of an update need not have the mode of the instruction, so each has a tag of its own.
const (
	firstKind lang.Mode = 64

	ofRead, ofWrite int16 = law.MaxTags, 2 * law.MaxTags
)

// FactorOf is that of a processor's statement, given a RowOf each instruction that it may be.
func FactorOf(tag int16, rows [][]lang.Mode) law.Factor {
	return law.Factor{Tags: []int16{tag, tag + ofRead, tag + ofWrite}, Rows: rows}
}

// RowOf follows what the engine makes of an instruction. isSilent says that it is an update whose result goes nowhere.
func RowOf(m *arch.Machine, s *lang.Stmt, isSilent bool) []lang.Mode {
	own, read := s.Mode, lang.Rlx
	write := s.Mode
	if s.Op == lang.Fence {
		own = firstKind + lang.Mode(slices.Index(m.Fences, s.Kind))
	}
	if lang.Acq.AtMost(s.Mode) && !isSilent {
		read = lang.Acq
	}
	switch {
	case !m.SplitsUpdates:
	case lang.Rel.AtMost(s.Mode):
		write = lang.Rel
	default:
		write = lang.Rlx
	}
	return []lang.Mode{own, read, write}
}

func machineTag(s *lang.Stmt, writes bool) int16 {
	switch {
	case s == nil:
		return 0
	case !s.Op.RMW():
		return s.Tag
	case writes:
		return s.Tag + ofWrite
	}
	return s.Tag + ofRead
}

// markOf gives the set of a row that is no mode of C.
func markOf(m lang.Mode) cat.Base {
	if m == lang.AcqPC {
		return cat.AcqPC
	}
	return cat.Kind + cat.Base(m-firstKind)
}
