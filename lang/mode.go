package lang

import "slices"

// A Mode is the strength of an access or a fence.
type Mode uint8

// The C modes, then those of inline assembly. MF is the mode of mfence, which
// makes the same event as a fence of mode SC.
const (
	NoMode Mode = iota
	NA
	Rlx
	Acq
	Rel
	AcqRel
	SC
	NT
	TSO
	SF
	MF
	// Named is the mode of a fence of a kind that a model names, and of an access of Linux that has a tag; see Stmt.Kind.
	Named
	// AcqPC is the mode of AArch64's ldapr: an acquire that may pass an earlier release.
	AcqPC
	// UN is LLVM's unordered: an atomic load or store that is weaker than relaxed.
	UN
	// Spin is that of an operation on a spinlock of Linux. An Xchg locks it, a CAS tries to, a Store unlocks it,
	// and a Load asks whether it is locked. Their operands mean nothing.
	Spin
	// SRCU is that of a Store which writes nothing, and only marks an event of Linux's SRCU at its location.
	SRCU
)

var modeNames = []string{"", "na", "rlx", "acq", "rel", "acqrel", "sc", "nt", "tso", "sf", "mf"}

func (m Mode) String() string {
	switch {
	case m == Named:
		return "named"
	case m == AcqPC:
		return "acqpc"
	case m == UN:
		return "unordered"
	case m == Spin:
		return "spin"
	case m == SRCU:
		return "srcu"
	case int(m) >= len(modeNames):
		return "?"
	}
	return modeNames[m]
}

// Asm reports whether m is a mode of inline assembly.
func (m Mode) Asm() bool { return m >= NT && m <= MF }

const (
	aboveAcqRel = 1<<AcqRel | 1<<SF | 1<<SC | 1<<MF | 1<<TSO
	aboveRlx    = 1<<Rlx | 1<<Acq | 1<<Rel | aboveAcqRel
)

var above = [...]uint16{
	NA:     1<<NA | 1<<UN | aboveRlx,
	NT:     1<<NT | aboveRlx,
	Rlx:    aboveRlx,
	Acq:    1<<Acq | aboveAcqRel,
	Rel:    1<<Rel | aboveAcqRel,
	AcqRel: aboveAcqRel,
	SF:     1<<SF | 1<<SC | 1<<MF,
	SC:     1<<SC | 1<<MF,
	MF:     1<<SC | 1<<MF,
	TSO:    1 << TSO,
	UN:     1<<UN | aboveRlx,
}

// AtMost is the paper's partial order on modes. SC and MF are equal in it.
func (m Mode) AtMost(n Mode) bool { return int(m) < len(above) && above[m]>>n&1 != 0 }

// An Op says what a statement does.
type Op uint8

// The operations. Their numbers are fixed, so ask an Op what kind it is.
const (
	Load Op = iota + 1
	Store
	Fence
	Xchg
	FetchAdd
	FetchAnd
	FetchOr
	FetchXor
	CAS
	WeakCAS // may fail though the values are equal; see Swapped
	AnyRMW  // stands for any of Xchg to WeakCAS, in a rule only
	Assign
	Skip
	If
	While
	Unordered
	Block // a sequence that is one branch of an Unordered
	FetchMax
	FetchMin
	Break    // leaves the nearest While
	Continue // starts its next round
	AnyRun   // stands for any run of statements, in a rule only
	Alloc    // sets Reg to the address of a fresh object of Value bytes
	Free     // ends the fresh object at Addr
)

// Swapped is the register that a WeakCAS sets to 1 if it succeeds, and to 0 if not.
const Swapped = "wcas_ok"

// Undefined is the register by which a program says that it has gone wrong: an
// execution that assigns it anything but 0 is undefined, as one with a race is.
const Undefined = "_undefined"

// Trace is the register that sums up a thread's volatile accesses so far: their order, places
// and sizes, and the values stored. It is kept only where it is observed.
const Trace = "_volatile"

var opNames = []string{
	"", "load", "store", "fence", "xchg", "fadd", "fand", "for", "fxor", "cas", "wcas", "rmw",
	"=", "skip", "if", "while", "unordered", "{", "fmax", "fmin", "break", "continue", "...", "alloc", "free",
}

func (o Op) String() string {
	if int(o) >= len(opNames) {
		return "?"
	}
	return opNames[o]
}

// Memory reports whether o makes an event: it is an access or a fence.
func (o Op) Memory() bool { return o >= Load && o <= AnyRMW || o.Chooses() }

// Access reports whether o has a location.
func (o Op) Access() bool { return o.Memory() && o != Fence }

// RMW reports whether o is a read-modify-write.
func (o Op) RMW() bool { return o >= Xchg && o <= AnyRMW || o.Chooses() }

// Chooses reports whether o writes the greater or the lesser of two values.
func (o Op) Chooses() bool { return o == FetchMax || o == FetchMin }

// Compound reports whether o has statements inside it.
func (o Op) Compound() bool { return o >= If && o <= Block }

// Compares reports whether o is a compare-and-swap, which may fail.
func (o Op) Compares() bool { return o == CAS || o == WeakCAS }

// Combines gives the operator by which a fetch operation makes its new value. One
// that Chooses has none.
func (o Op) Combines() (op Operator, ok bool) {
	if o < FetchAdd || o > FetchXor {
		return Const, false
	}
	return [...]Operator{Add, BitAnd, BitOr, BitXor}[o-FetchAdd], true
}

// Reads reports whether o reads memory.
func (o Op) Reads() bool { return o == Load || o.RMW() }

// Writes reports whether o may write memory.
func (o Op) Writes() bool { return o == Store || o.RMW() }

var (
	loadModes  = []Mode{NA, Rlx, Acq, SC, TSO}
	storeModes = []Mode{NA, Rlx, Rel, SC, NT, TSO}
	rmwModes   = []Mode{Rlx, Acq, Rel, AcqRel, SC, TSO}
	fenceModes = []Mode{Acq, Rel, AcqRel, SC, SF, MF}
)

// Modes lists the modes that o takes, but for Named and UN. The caller must not change the slice.
func (o Op) Modes() []Mode {
	switch {
	case o == Load:
		return loadModes
	case o == Store:
		return storeModes
	case o == Fence:
		return fenceModes
	case o.RMW():
		return rmwModes
	}
	return nil
}

// Takes reports whether o with mode m is an instruction.
func (o Op) Takes(m Mode) bool {
	return slices.Contains(o.Modes(), m) || o == Fence && m == Named || (o == Load || o == Store) && m == UN
}
