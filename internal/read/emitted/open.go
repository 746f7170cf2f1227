package emitted

import (
	"cmp"
	"encoding/binary"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// An Open is a function that is read without its caller. For
//
//	int get(int *p) { return *p + count; }
//
// its code is
//
//	a = load.na *arg0:4; b = load.na *ADDRESS:4; ret0 = (a + b) & 0xffffffff
//
// where ADDRESS is the number that lang.Address gives for count. See also program.Call.
type Open struct {
	*Output
	Name string
	Code []lang.Stmt
	*Signature
	// Globals are those that it names, by their symbols. Calls has the functions that it cannot see.
	Globals []*Global
	Calls   map[string]*Signature
	// Lines has the offset of each line of the output that belongs to it, in order.
	Lines []int
	// Start is the offset of its heading, if it is IR.
	Start int
	// Accesses has what IR says of one beyond its statement, by its position.
	Accesses map[int32]Access
	// CallsHelpers says that its code depends on the Helpers that it was read with.
	CallsHelpers bool
}

// An opening is the reading of one.
type opening struct {
	*Pairing
	*Open
	function string
	globals  map[string]*Global
	// source is the function that this one was made from, or nil if it is that.
	source *Open
}

// Limits on an open function, with its calls written out.
const (
	maxOpenCalls        = 32
	maxOpenInstructions = 20_000
)

// OpenSource reads a function of the source.
func (p *Pairing) OpenSource(function string) (*Open, error) {
	return p.open(p.Source, function, nil, Exclusives)
}

// OpenTarget reads what the compiler made of a source.
func (p *Pairing) OpenTarget(function string, source *Open, helpers Helpers) (*Open, error) {
	return p.open(p.Target, function, source, helpers)
}

func (p *Pairing) open(in *Output, function string, source *Open, helpers Helpers) (f *Open, err error) {
	if in.Refusal != nil {
		return nil, in.Refusal
	}
	if !in.Has(function) {
		return nil, &textfile.Error{File: in.File.Name, Msg: "it has no function " + function}
	}
	needs, work := new(asm.Needs), 0
	for reading := 0; needs != nil && reading < maxReadings; reading++ {
		f = &Open{Output: in, Name: function, Calls: map[string]*Signature{}, Accesses: map[int32]Access{}}
		t := &translation{Routine: asm.NewRoutine(in.isa, in.File, nil, in.Features, *needs), Linked: &Linked{Output: in, helpers: helpers}}
		t.opening = &opening{Pairing: p, Open: f, function: function, globals: map[string]*Global{}, source: source}
		t.Open(&work)
		err = t.readOpen()
		needs = t.Again
	}
	return f, err
}

func (t *translation) readOpen() (err error) {
	defer textfile.Catch(&err)
	o := t.opening
	for i, e := range t.enterOpen(t) {
		t.Assign(program.Result(i), e)
		t.Keep(program.Result(i))
	}
	o.Code = t.Lower()
	slices.Sort(t.lines)
	o.Lines, o.CallsHelpers = slices.Compact(t.lines), t.callsHelpers
	o.Globals = o.globalsInUse()
	return nil
}

// globalsInUse leaves out those that only dead code names, and the constants whose bytes have been put in their place.
func (o *opening) globalsInUse() (list []*Global) {
	const objectBits = 16
	near := map[int64]bool{}
	note := func(address int64) { // Power may hold only the upper part of an address, rounded
		near[address>>objectBits], near[(address-1)>>objectBits] = true, true
	}
	lang.Walk(o.Code, func(s *lang.Stmt) { s.Leaves(func(e *lang.Expr) { note(e.Value) }) })
	for grown := true; grown; {
		grown = false
		for _, name := range slices.Sorted(maps.Keys(o.globals)) {
			g := o.globals[name]
			if !near[lang.Address(g.Object)>>objectBits] || slices.Contains(list, g) {
				continue
			}
			list, grown = append(list, g), true
			for at := 0; at+8 <= len(g.Data); at++ {
				note(int64(binary.LittleEndian.Uint64(g.Data[at:])))
			}
		}
	}
	return list
}

// lazily reads something that may be refused. In an open function that matters only if it can run.
func (t *translation) lazily(read func()) {
	if t.opening == nil {
		read()
		return
	}
	err := func() (err error) {
		defer textfile.Catch(&err)
		read()
		return nil
	}()
	if err != nil && (t.Again != nil || t.size > maxOpenInstructions) {
		panic(err)
	}
	if err != nil {
		t.RefuseIfReached(err)
	}
}

// callUnknown adds a call, and gives the registers that have its results.
func (t *translation) callUnknown(name string, s *Signature, arguments []*lang.Expr) (results []*lang.Expr) {
	t.opening.Calls[name] = cmp.Or(t.opening.Calls[name], s).shared(s)
	if RoleOf(name) == Frees { // a size makes no difference, and compilers differ on passing one
		arguments = arguments[:min(1, len(arguments))]
	}
	words := make([]lang.Word, max(len(arguments), len(s.Results)))
	for i, e := range arguments {
		words[i].Value = e
	}
	for i := range s.Results {
		words[i].Reg = "_got" + decimal(int64(i))
		results = append(results, lang.Reg(words[i].Reg))
	}
	t.Call(name, words)
	return results
}

var (
	constructor = textfile.Pattern(`^define [^@]*@_ZN\w*[CD][0-2][EI]`)
	question    = textfile.Pattern(`@llvm\.(is\.constant|objectsize)\.`)
)

// Constructs reports whether IR runs a constructor or a destructor of C++.
func (f *Open) Constructs() bool { return f.hasLine(constructor()) }

// AsksCompiler reports whether IR asks what the compiler knows, as __builtin_constant_p does.
func (f *Open) AsksCompiler() bool { return f.hasLine(question()) }

func (f *Open) hasLine(pattern *regexp.Regexp) bool {
	return slices.ContainsFunc(f.Lines, func(offset int) bool {
		text, _, _ := strings.Cut(f.File.Text[offset:], "\n")
		return pattern.MatchString(text)
	})
}

// Functions lists those of a file of IR that another file can call, in the order written.
func (o *Output) Functions() (names []string) {
	if m, isIR := o.reader.(*module); isIR {
		return slices.DeleteFunc(slices.Clone(m.order), func(name string) bool { return m.internal[name] })
	}
	return nil
}

// Optional reports whether a compiler may leave out a function of IR, as it may one that is inline.
func (o *Output) Optional(function string) bool {
	m, isIR := o.reader.(*module)
	return isIR && m.optional[function]
}

// Names reports whether a function of IR, or one that it calls, names a symbol.
func (o *Output) Names(function, symbol string) bool {
	m, isIR := o.reader.(*module)
	seen := map[string]bool{}
	for todo := []string{function}; isIR && len(todo) > 0 && !seen[symbol]; todo = todo[1:] {
		for _, line := range cmp.Or(m.functions[todo[0]], &irFunction{}).lines {
			for _, rest := range strings.Split(line.text, "@")[1:] {
				if name := strings.TrimRight(nameIn("@"+rest), ",)"); !seen[name] {
					seen[name], todo = true, append(todo, name)
				}
			}
		}
	}
	return seen[symbol]
}
