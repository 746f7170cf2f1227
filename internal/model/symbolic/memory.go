package symbolic

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// An ownObject is one on the stack. Until its address is given out, no one else can reach it, so a read
// takes the last write and neither is an event. If it is given out, the search starts again with
// all its accesses as events.
type ownObject struct {
	address *Term
	bytes   map[int64]ownByte
}

type ownByte struct {
	Byte
	from []*Event
}

func (r *runner) allocate(s *lang.Stmt) {
	o := &ownObject{address: r.unknown(), bytes: map[int64]ownByte{}}
	if r.escaped[len(r.own)] {
		r.Own = append(r.Own, o.address)
	}
	r.own = append(r.own, o)
	r.regs[s.Reg] = value{Term: o.address}
	r.Condition = append(r.Condition, r.Truth(o.address))
}

// escape notes that the objects of which a term has the address can be reached by others.
func (r *runner) escape(t *Term) {
	if len(r.own) == len(r.Own) {
		return
	}
	Walk(func(part *Term) {
		if i := slices.IndexFunc(r.own, func(o *ownObject) bool { return o.address == part }); i >= 0 && !r.escaped[i] {
			r.escaped[i], r.err = true, errEscapes
		}
	}, t)
}

// publish gives the term of a value that leaves the function.
func (r *runner) publish(v value, how Use) *Term {
	r.escape(v.Term)
	return use(v, how)
}

func (r *runner) add(e *Event) { r.Events = append(r.Events, e) }

// read fills in what an event reads, which is so many words.
func (r *runner) read(e *Event, words int) (goesOn bool) {
	for i := range words {
		e.Read = append(e.Read, r.unknown())
		if e.Kind != Call {
			e.Read[i] = r.Bytes(e.Read[i], 0, min(e.Size, 8))
		}
	}
	if r.reader != nil && !r.reader.Read(r.Path, e) {
		r.End, r.Last = Abandoned, e
	}
	return r.End == Returned
}

func (r *runner) call(s *lang.Stmt) {
	e, results := &Event{Kind: Call, Stmt: s}, 0
	for _, w := range s.Words() {
		if w.Value != nil {
			e.Written = append(e.Written, r.publish(r.eval(w.Value), Passed))
		}
		if w.Reg != "" {
			results++
		}
	}
	if !r.read(e, results) {
		return
	}
	r.add(e)
	for i, t := range e.Read {
		r.regs[s.Words()[i].Reg] = value{Term: t}
	}
}

func (r *runner) access(s *lang.Stmt) {
	address := use(r.eval(s.Addr), Used)
	words := s.Words()
	if !s.Span.Vector() {
		r.accessOne(s, address, s.Span.Size, words)
		return
	}
	for i := range words {
		r.accessOne(s, r.Apply(lang.Add, address, r.Int(int64(i*s.Span.Size))), s.Span.Size, words[i:i+1])
	}
}

func (r *runner) accessOne(s *lang.Stmt, address *Term, size int, words []lang.Word) {
	var operands []value
	for _, w := range words {
		if w.Value != nil {
			v := r.eval(w.Value)
			operands = append(operands, value{r.Bytes(v.Term, 0, min(size, 8)), v.from})
		}
	}
	if r.End != Returned || r.accessOwn(s, address, size, words, operands) || s.Op == lang.Load && r.lookUp(address, size, words) {
		return
	}
	r.escape(address)
	if base, _ := address.Split(); base != nil && r.StopsAtTraps {
		r.trapIf(r.Not(base))
	}
	e := &Event{Kind: Store, Stmt: s, Mode: s.Mode, Address: address, Size: size}
	for _, v := range operands {
		e.Written = append(e.Written, r.publish(v, Used))
	}
	switch {
	case r.End != Returned:
	case s.Op == lang.Store && s.Exclusive:
		r.storeExclusive(e)
	case s.Op == lang.Store:
		r.add(e)
	default:
		r.loadOrUpdate(e, words)
	}
}

func (r *runner) loadOrUpdate(e *Event, words []lang.Word) {
	s := e.Stmt
	e.Kind = Update
	if s.Op == lang.Load {
		e.Kind = Load
	}
	if !r.read(e, len(words)) {
		return
	}
	switch {
	case s.Op.Compares() && !r.swaps(e, words):
		e.Kind, e.Written = Failure, nil
		r.failures++
		if s.FailMode != lang.NoMode {
			e.Mode = s.FailMode
		}
	case s.Op.RMW():
		e.Written = r.updated(s, e.Read, e.Written, e.Size)
	case s.Exclusive:
		r.reserved = e
	}
	r.add(e)
	for i, w := range words {
		r.regs[w.Reg] = value{e.Read[i], []*Event{e}}
	}
}

func (r *runner) swaps(e *Event, words []lang.Word) bool {
	same := r.Int(1)
	e.Use = Used
	for i, w := range words {
		expected := r.Bytes(use(r.eval(w.Expected), Used), 0, min(e.Size, 8))
		same = r.Apply(lang.BitAnd, same, r.Apply(lang.Eq, e.Read[i], expected))
	}
	succeeds := r.decide(same)
	switch {
	case e.Stmt.Op != lang.WeakCAS:
		return succeeds
	case succeeds && r.reader != nil:
		succeeds = r.reader.Succeeds(e)
	case succeeds:
		succeeds = r.choose(nil)
	}
	r.regs[lang.Swapped] = value{Term: r.Int(map[bool]int64{true: 1}[succeeds])}
	return succeeds
}

var fetchOperators = map[lang.Op]lang.Operator{lang.FetchAdd: lang.Add, lang.FetchAnd: lang.BitAnd, lang.FetchOr: lang.BitOr, lang.FetchXor: lang.BitXor}

// updated gives what an update writes.
func (r *runner) updated(s *lang.Stmt, old, operands []*Term, size int) (words []*Term) {
	if s.Op.Chooses() {
		a, b := r.extended(old[0], 8*size), r.extended(operands[0], 8*size)
		if s.Width > 0 {
			a, b = r.Apply(lang.BitXor, old[0], r.Int(signBit)), r.Apply(lang.BitXor, operands[0], r.Int(signBit))
		}
		if r.decide(r.Apply(lang.Lt, a, b)) == (s.Op == lang.FetchMin) {
			return old
		}
	}
	op := fetchOperators[s.Op]
	if op == lang.Const {
		return operands
	}
	for i := range old {
		words = append(words, r.Bytes(r.Apply(op, old[i], operands[i]), 0, min(size, 8)))
	}
	if op == lang.Add && len(words) > 1 {
		carry := r.Apply(lang.Lt, r.Apply(lang.BitXor, words[0], r.Int(signBit)), r.Apply(lang.BitXor, old[0], r.Int(signBit)))
		words[1] = r.Apply(lang.Add, words[1], carry)
	}
	return words
}

// storeExclusive may always fail. If it does not, it completes the load before it, unless another event came between.
func (r *runner) storeExclusive(e *Event) {
	opener, status := r.reserved, int64(1)
	r.reserved = nil
	switch {
	case opener == nil:
	case !r.choose(nil):
		opener.Missed = true
		r.failures++
	case opener == r.Events[len(r.Events)-1] && opener.Address == e.Address && opener.Size == e.Size:
		opener.Kind, opener.Closer = Update, e.Stmt
		opener.Written, status = e.Written, 0
	default:
		r.add(e)
		status = 0
	}
	r.regs[e.Stmt.Reg] = value{Term: r.Int(status)}
}

// accessOwn reports whether an access is to an object that no one else can reach, and then makes it.
func (r *runner) accessOwn(s *lang.Stmt, address *Term, size int, words []lang.Word, operands []value) bool {
	base, offset := address.Split()
	i := slices.IndexFunc(r.own, func(o *ownObject) bool { return o.address == base })
	// An update in assembly is a fence even there.
	if i < 0 || r.escaped[i] || s.Exclusive || s.Op.RMW() && (s.Mode.Asm() || s.Op.Compares()) {
		return false
	}
	o := r.own[i]
	var old, written []*Term
	var from []*Event
	if s.Op.Reads() {
		old, from = r.readOwn(o, offset, size)
		for n, w := range words {
			r.regs[w.Reg] = value{old[n], from}
		}
	}
	for _, v := range operands {
		written, from = append(written, v.Term), merged(from, v.from)
	}
	if s.Op.Writes() {
		for n, b := range BytesOf(r.updated(s, old, written, size), size) {
			o.bytes[offset+int64(n)] = ownByte{b, from}
		}
	}
	return true
}

func (r *runner) readOwn(o *ownObject, offset int64, size int) (words []*Term, from []*Event) {
	var list []Byte
	for at := offset; at < offset+int64(size); at++ {
		if o.bytes[at].Of == nil {
			o.bytes[at] = ownByte{Byte: Byte{Of: r.junk()}}
		}
		list, from = append(list, o.bytes[at].Byte), merged(from, o.bytes[at].from)
	}
	return r.Join(list), from
}

// lookUp reports whether a load is from a constant, and then makes it. Outside the constant it reads an unknown.
func (r *runner) lookUp(address *Term, size int, words []lang.Word) bool {
	index, start := address.Split()
	first := ObjectAt(start)
	data, found := r.Constants[first]
	if !found || len(words) > 1 {
		return false
	}
	offset := r.Apply(lang.Sub, address, r.Int(first))
	step := size
	if index == nil || index.ones&uint64(size-1) != 0 || (start-first)%int64(size) != 0 {
		step = 1
	}
	if index != nil && len(data)/step > maxEntries {
		r.err = ErrOwn
	}
	sum, inside := r.Int(0), r.Int(0)
	for at := 0; at+size <= len(data) && r.err == nil; at += step {
		var entry int64
		for _, b := range slices.Backward(data[at : at+size]) {
			entry = entry<<8 | int64(b)
		}
		here := r.Apply(lang.Eq, offset, r.Int(int64(at)))
		sum, inside = r.Apply(lang.Add, sum, r.scaled(here, entry)), r.Apply(lang.BitOr, inside, here)
	}
	r.regs[words[0].Reg] = value{Term: r.Apply(lang.Add, sum, r.Apply(lang.Mul, r.Not(inside), r.Bytes(r.unknown(), 0, size)))}
	return true
}

// ObjectAt gives the address of the named object that an address lies in or near, or 0 if it is no such address.
func ObjectAt(address int64) int64 {
	if address>>52 != 1 {
		return 0
	}
	return address&^0xffff | 0x8000
}
