package program

import (
	"strconv"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A function that is read without its caller is a thread in which some registers start with any value.
// Its calls of functions that are not known stand for any run of statements. No such thread is judged
// until a context has filled those in.

// JunkPrefix starts the name of a register that has what no code may rely on.
const JunkPrefix = "_junk_"

// Argument names the register that has a word of the arguments.
func Argument(i int) string { return "arg" + strconv.Itoa(i) }

// Result names the one that gets a word of the result.
func Result(i int) string { return "ret" + strconv.Itoa(i) }

// Indirect is the name of a call whose first argument is the address of the function.
const Indirect = "*"

// Call is the statement that calls a function. Each word has an argument, a register for a result, or both.
func Call(name string, words []lang.Word) lang.Stmt {
	s := lang.Stmt{Op: lang.AnyRun, Kind: name}
	if len(words) > 0 {
		s.Reg, s.Value = words[0].Reg, words[0].Value
		s.Span = &lang.Span{Rest: words[1:]}
	}
	return s
}
