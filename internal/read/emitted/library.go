package emitted

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// An argumentList gives the next argument of a call, which has so many bytes, as words of eight.
type argumentList func(bytes int) []*lang.Expr

func (next argumentList) word() *lang.Expr { return next(8)[0] }

// library writes out a call of the C library, from assembly or from IR. It gives the words of the
// result, and reports whether it knows the name. An allocation never fails.
func (t *translation) library(name string, next argumentList) (result []*lang.Expr, known bool) {
	const fresh = "_fresh"
	if role := RoleOf(name); t.opening != nil && (role == Allocates || role == Frees || name == "aligned_alloc") { // its context gives those a body
		return nil, false
	}
	switch name {
	case "memcpy", "memmove":
		to := next.word()
		t.Copy(to, next.word(), next.word(), 1)
		return []*lang.Expr{to}, true
	case "memset":
		to := next.word()
		t.Fill(to, next.word(), next.word(), 1)
		return []*lang.Expr{to}, true
	case "strlen": // a compiler makes that of a loop
		if t.opening == nil || t.opening.source == nil || t.opening.source.Calls[name] != nil {
			return nil, false
		}
		return []*lang.Expr{t.Length(next.word())}, true
	case "abort":
		if t.opening != nil { // there it is a call like any other
			return nil, false
		}
		t.Trap()
		return nil, true
	case "free":
		t.Free(next.word())
		return nil, true
	case "__tls_get_addr": // its argument has been relocated as the offset itself
		return []*lang.Expr{lang.Binary(lang.Add, t.ThreadPointer(), next.word())}, true
	case "__bswapsi2", "__bswapdi2":
		size := map[byte]int{'s': 4, 'd': 8}[name[7]]
		return []*lang.Expr{program.Sized(size, true).Wrap(program.Holder(t.Hold).SwapBytes(next.word(), size))}, true
	case "__ashlti3", "__ashrti3", "__lshrti3":
		return shifted(strings.Replace(name[2:6], "ashl", "shl", 1), irValue{irType{bits: 128}, next(16)}, next.word()).parts, true
	case "malloc":
		t.Allocate(fresh, next.word())
	case "calloc":
		t.Allocate(fresh, lang.Binary(lang.Mul, next.word(), next.word()))
	case "aligned_alloc":
		next.word()
		t.Allocate(fresh, next.word())
	default:
		return t.libatomic(name, next)
	}
	return []*lang.Expr{lang.Reg(fresh)}, true
}
