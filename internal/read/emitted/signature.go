package emitted

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Signature is what a function takes and gives, in words, and what it promises.
type Signature struct {
	Parameters, Results []Slot
	// Limited says that it promises not to write memory or not to synchronise, so that a compiler may drop a call.
	Limited bool
	// usual says that it has C's calling convention.
	usual bool
	// variadic says that it takes any number of arguments.
	variadic     bool
	neverReturns bool
}

// A Slot is one word of an argument or of a result.
type Slot struct {
	Bits           int
	Pointer, Float bool
	// Follows counts the bytes of the same value that come before it. Vector says that they share a register.
	Follows int64
	Vector  bool
	// Extension is "signext", "zeroext" or "".
	Extension string
	// Alone says that no other pointer reaches what this one does, and Readable counts the bytes that may
	// be read there. Copied counts those of which the function gets a copy.
	Alone            bool
	Readable, Copied int64
	// Align divides its address, unless it is 0.
	Align int64
	// Returned says that it points to where the result goes.
	Returned bool
	// Padding has the bits that may be a struct's, in C. Two compilers need not agree on them.
	Padding uint64
	// defined says that none of its bits is undef.
	defined bool
}

// Bytes counts those that hold its value.
func (s Slot) Bytes() int64 { return int64(s.Bits+7) / 8 }

// value gives just those of a register.
func (s Slot) value(e *lang.Expr) *lang.Expr { return program.Bits(e, 0, s.Bytes()) }

func (s Slot) irType() irType { return irType{bits: s.Bits} }

// slots gives those of a type, with the attributes among some tokens.
func (c *cursor) slots(t irType, attributes []string) (list []Slot) {
	if t.bits == 0 && t.members() == 0 {
		return nil
	}
	has := func(word string) bool { return slices.Contains(attributes, word) }
	for _, l := range c.leaves(t) {
		s := Slot{Bits: l.bits, Pointer: l.pointer, Float: l.float, Follows: l.offset, Vector: t.vector}
		s.Returned, s.defined = has("sret"), has("noundef")
		s.Alone = has("noalias") || has("byval") || s.Returned
		s.Align = alignmentIn(attributes)
		for _, word := range []string{"signext", "zeroext"} {
			if has(word) {
				s.Extension = word
			}
		}
		if at := slices.Index(attributes, "dereferenceable"); at >= 0 && at+2 < len(attributes) {
			s.Readable, _ = strconv.ParseInt(attributes[at+2], 10, 64) // 0 promises nothing
		}
		if at := slices.Index(attributes, "byval"); at >= 0 {
			c.tokens = attributes[min(at+2, len(attributes)):]
			s.Copied = c.irType().size()
			s.Readable = s.Copied
		}
		list = append(list, s)
	}
	return list
}

// signature reads one from what stands before a function's name, its list in brackets, and what follows that.
func (m *module) signature(c *cursor, before []string, items [][]string, after []string) *Signature {
	promised := m.conductIn(after)
	s := &Signature{Limited: promised.limited, neverReturns: promised.neverReturns}
	s.usual = !slices.ContainsFunc(before, func(word string) bool { return strings.HasSuffix(word, "cc") && word != "ccc" })
	s.variadic = slices.Contains(before, "...")
	c.tokens = before
	s.Results = c.slots(c.flaggedType(), before)
	for _, item := range items {
		if item[0] != "..." {
			c.tokens = item
			s.Parameters = append(s.Parameters, c.slots(c.flaggedType(), item)...)
		}
	}
	return s
}

// heading splits a line of "define" or "declare" as signature takes it.
func (c *cursor) heading() (before []string, items [][]string, after []string) {
	name := slices.IndexFunc(c.line, func(token string) bool { return token[0] == '@' })
	items, after = c.bracketed(c.line[name+1:])
	return c.line[:max(name, 0)], items, after
}

func (s Slot) isLike(other Slot) bool {
	return s.Bits == other.Bits && s.Float == other.Float && s.Copied == other.Copied
}

func (s Slot) extendsLike(other Slot) bool { return s.isLike(other) && s.Extension == other.Extension }

// Passes reports whether a caller of one may call the other.
func (s *Signature) Passes(other *Signature) bool {
	return slices.EqualFunc(s.Parameters, other.Parameters, Slot.isLike) && slices.EqualFunc(s.Results, other.Results, Slot.isLike)
}

// shared gives the arguments with which two calls of one name both start. Assembly does not say which of the
// two a call is, so only those can be compared.
func (s *Signature) shared(other *Signature) *Signature {
	n := 0
	for n < min(len(s.Parameters), len(other.Parameters)) && s.Parameters[n].isLike(other.Parameters[n]) && s.Parameters[n].Returned == other.Parameters[n].Returned {
		n++
	}
	both := &Signature{Parameters: s.Parameters[:n], Results: s.Results, Limited: s.Limited || other.Limited}
	if s.Results == nil {
		both.Results = other.Results
	}
	both.usual = s.usual && other.usual && (other.Results == nil || slices.EqualFunc(both.Results, other.Results, Slot.extendsLike))
	both.variadic, both.neverReturns = s.variadic || other.variadic, s.neverReturns && other.neverReturns
	return both
}

// A Role is what a compiler knows of a function by its name alone.
type Role uint8

// The roles.
const (
	Unknown Role = iota
	Allocates
	Frees
	// Standard is any other function of C's library, whose calls a compiler may replace.
	Standard
)

var libraryName = textfile.Pattern(`^(__)?(mem(chr|rchr|cmp|ccpy|pcpy|cpy|set|move)|str[a-z]{2,6}|[a-z]*printf)(_chk)?$`)

var standard = strings.Fields(`abs labs llabs atoi atol atoll atof bcmp bcopy bzero exit _exit ffs ffsl ffsll realloc posix_memalign
	printf fprintf sprintf snprintf vprintf vfprintf vsprintf vsnprintf puts putchar fputs fputc putc fwrite
	isascii isdigit toascii stpcpy stpncpy index rindex wcslen fabs fabsf sqrt sqrtf cbrt pow powf exp expf exp2 log logf log2 log10
	sin sinf cos cosf tan floor floorf ceil ceilf round roundf trunc truncf rint fmin fminf fmax fmaxf fmod ldexp copysign`)

// RoleOf goes by the name that the linker has.
func RoleOf(name string) Role {
	starts := func(prefixes ...string) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
	}
	switch {
	case name == "malloc", name == "calloc", starts("_Znwm", "_Znam"), strings.HasSuffix(name, "__rust_alloc"):
		return Allocates
	case name == "free", starts("_ZdlPv", "_ZdaPv"), strings.HasSuffix(name, "__rust_dealloc"):
		return Frees
	case slices.Contains(standard, name), libraryName().MatchString(name), strings.Contains(name, "__rust_"), name == "aligned_alloc":
		return Standard
	}
	return Unknown
}

// roleSignature is that of a function which a compiler may call though the source does not. It is nil for most.
func roleSignature(name string) *Signature {
	size, pointer := Slot{Bits: 64}, Slot{Bits: 64, Pointer: true}
	switch RoleOf(name) {
	case Frees:
		return &Signature{Parameters: []Slot{pointer}, usual: true}
	case Allocates:
		return &Signature{Parameters: slices.Repeat([]Slot{size}, 1+strings.Count(name, "calloc")), Results: []Slot{pointer}, usual: true}
	}
	return nil
}
