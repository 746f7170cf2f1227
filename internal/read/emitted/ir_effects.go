package emitted

import (
	"slices"
	"strconv"
	"strings"
)

// A behaviour has all that a function may do, by its own instructions and by what its callees do not rule out.
type behaviour struct {
	*outline
	does []effect
	// uses has what it does with each pointer, by its origin.
	uses map[string][]effect
}

func (o *outline) behaviour() *behaviour {
	b := &behaviour{outline: o, uses: map[string][]effect{}}
	for _, s := range o.steps {
		b.step(s)
	}
	if o.hasLoop() {
		b.add(effects(hangs, idles)...)
	}
	// One that must make progress, and has no way to show any, ends.
	shows := func(e effect) bool { return e.act == writes || e.act == fences }
	if hasWord(o.function, "mustprogress") && !slices.ContainsFunc(b.does, shows) {
		b.does = slices.DeleteFunc(b.does, func(e effect) bool { return e.act == hangs })
	}
	return b
}

func including(list []effect, more ...effect) []effect {
	for _, e := range more {
		if !slices.Contains(list, e) {
			list = append(list, e)
		}
	}
	return list
}

func (b *behaviour) add(list ...effect) { b.does = including(b.does, list...) }

func (b *behaviour) use(pointer []string, list ...effect) {
	for _, origin := range b.origins(pointer) {
		b.uses[origin] = including(b.uses[origin], list...)
	}
}

func (b *behaviour) step(s *irStep) {
	switch s.opcode {
	case "load":
		b.access(s, s.item(1), reads)
	case "store":
		b.use(s.item(0), anyUse...)
		b.access(s, s.item(1), writes)
	case "atomicrmw", "cmpxchg":
		b.use(s.item(1), anyUse...)
		b.use(s.item(2), anyUse...)
		b.access(s, s.item(0), reads, writes)
	case "fence":
		b.add(anyAccess...)
		if !s.has(`"singlethread"`) {
			b.add(effect{act: fences})
		}
	case "call", "invoke":
		if s.carried() == nil {
			b.call(s)
		}
	case "ret":
		b.use(s.item(0), effect{act: isReturned})
	case "resume":
		b.add(effect{act: unwinds})
	case "icmp":
		b.compare(s)
	case "getelementptr", "select", "phi", "bitcast", "freeze": // see carried
	default:
		b.escape(s.tokens)
	}
}

// escape loses track of the pointers among some tokens.
func (b *behaviour) escape(tokens []string) {
	for i, token := range tokens {
		if b.isValue(token) {
			b.use(tokens[i:i+1], anyUse...)
		}
	}
}

func (b *behaviour) compare(s *irStep) {
	// An address that is computed from an argument shows more of that than whether it is null.
	isNullTest := b.operand(s.item(1)) == "null" && slices.Contains(b.parameters, b.operand(s.item(0))) && (s.has("eq") || s.has("ne"))
	for _, item := range s.items {
		b.use(item, effect{act: showsNull})
		if !isNullTest {
			b.use(item, effect{act: showsAddress})
		}
	}
}

func (b *behaviour) access(s *irStep, pointer []string, acts ...act) {
	synchronising := slices.ContainsFunc([]string{"volatile", "acquire", "release", "acq_rel", "seq_cst"}, s.has)
	// To memory(...) an ordered load is a write, or a caller's spin loop could lose it.
	if synchronising || s.has("monotonic") {
		b.touch(pointer, writes)
	}
	if synchronising {
		b.add(effect{act: fences})
	}
	if s.has("volatile") {
		b.add(accesses(inaccessibleMemory)...)
		b.use(pointer, effects(showsNull, showsAddress)...)
	}
	for _, a := range acts {
		b.reach(pointer, a)
	}
}

// reach notes a read or a write through a pointer.
func (b *behaviour) reach(pointer []string, a act) {
	b.use(pointer, effect{act: a})
	b.touch(pointer, a)
}

// touch notes the regions in which that may be.
func (b *behaviour) touch(pointer []string, a act) {
	for _, origin := range b.origins(pointer) {
		s, isGlobal := b.defines[origin], strings.HasPrefix(origin, "@")
		switch {
		case s != nil && s.opcode == "alloca", isGlobal && b.module.constant[symbolName(origin)]:
		case slices.Contains(b.parameters, origin):
			b.add(effect{a, argumentMemory})
		case isGlobal:
			b.add(effect{a, otherMemory})
		case b.isFresh(origin):
			b.add(effect{a, otherMemory}, effect{a, errnoMemory})
		default:
			b.add(effect{a, argumentMemory}, effect{a, otherMemory}, effect{a, errnoMemory})
		}
	}
}

// isFresh reports whether a value is the address of a new object.
func (o *outline) isFresh(value string) bool {
	s := o.defines[value]
	return s != nil && s.isCall() && hasWord(o.promisedAt(s).result, "noalias")
}

func (o *outline) promisedAt(call *irStep) contract {
	return call.and(o.module.contractOfCallee(call.callee))
}

// mayDo lists the effects of a call.
func (c contract) mayDo() []effect {
	list := allowed(anyCall, c.function)
	if !slices.ContainsFunc(list, isWrite) { // to free or to synchronise counts as a write
		list = slices.DeleteFunc(list, func(e effect) bool { return e.act == frees || e.act == synchronises })
	}
	return list
}

// mayUse lists those on an argument.
func (c contract) mayUse(i int) []effect {
	does := c.mayDo()
	return slices.DeleteFunc(allowed(append(effects(isReturned), anyUse...), c.parameter(i)), func(e effect) bool {
		if e.act == reads || e.act == writes {
			e.region = argumentMemory
		}
		return e.act <= frees && !slices.Contains(does, e)
	})
}

func (b *behaviour) call(s *irStep) {
	if strings.HasPrefix(s.callee, "llvm.dbg.") {
		return
	}
	promised := b.promisedAt(s)
	// A copy that is not volatile does not synchronise, though its declaration cannot say so.
	if isMemoryIntrinsic(s.callee) && slices.Contains(s.item(3), "false") {
		promised.function = append(promised.function, attribute{word: "nosync"})
	}
	for _, e := range promised.mayDo() {
		if e.region != argumentMemory && (e.act != unwinds || s.opcode != "invoke") {
			b.add(e)
		}
	}
	if s.callee == "" { // the address that is called is among the tokens
		b.escape(s.tokens)
	}
	for i, item := range s.items {
		if !slices.Contains(item, "ptr") && !slices.Contains(item, "*") {
			continue
		}
		for _, e := range promised.mayUse(i) {
			switch e.act {
			case reads, writes:
				b.reach(item, e.act)
			case lends, isReturned:
				b.use(item, anyUse...)
			case lendsForReading:
				b.use(item, e, effect{act: reads})
			default:
				b.use(item, e)
			}
		}
	}
}

func isMemoryIntrinsic(name string) bool { return strings.HasPrefix(name, "llvm.mem") }

// maxInitialised and maxWalks bound the check of initializes(...).
const (
	maxInitialised = 4096
	maxWalks       = 1000
)

// initialises reports whether each way to a return writes some ranges of an argument, before anything can read them.
func (o *outline) initialises(argument, ranges string) bool {
	var missing []byte
	for bounds := range slices.Chunk(strings.FieldsFunc(ranges, func(r rune) bool { return strings.ContainsRune("(),", r) }), 2) {
		from, _ := strconv.Atoi(bounds[0])
		to, err := strconv.Atoi(bounds[len(bounds)-1])
		if err != nil || from < 0 || from < len(missing) || to < from || to > maxInitialised {
			return false
		}
		missing = slices.Concat(missing, make([]byte, from-len(missing)), slices.Repeat([]byte{1}, to-from))
	}
	type walk struct {
		start   int
		missing string
	}
	todo := []walk{{0, string(missing)}}
	for i := 0; i < len(todo); i++ {
		block, left := o.blockAt(todo[i].start), []byte(todo[i].missing)
		for _, s := range block {
			if slices.Contains(left, 1) && (i > maxWalks || !o.initialise(s, argument, left)) {
				return false
			}
		}
		for _, start := range o.after(block) {
			if next := (walk{start, string(left)}); slices.Contains(left, 1) && !slices.Contains(todo, next) {
				todo = append(todo, next)
			}
		}
	}
	return true
}

// initialise clears the bytes that a step writes. It reports false if the step may read one of the others.
func (o *outline) initialise(s *irStep, argument string, missing []byte) bool {
	isBased := func(item []string) bool { return slices.Contains(o.origins(item), argument) }
	bytesAt := func(pointer []string, size int64) (bytes []byte, known bool) {
		offset, known := o.offsetFrom(argument, o.operand(pointer))
		if !known || size < 0 || offset < 0 || s.has("volatile") {
			return nil, false
		}
		return missing[min(offset, int64(len(missing))):min(offset+size, int64(len(missing)))], true
	}
	switch {
	case s.opcode == "ret", s.opcode == "resume":
		return false
	case s.carried() != nil, s.opcode == "icmp", !slices.ContainsFunc(s.items, isBased):
		return true
	case s.opcode == "load":
		bytes, known := bytesAt(s.item(1), o.sizeOf(s.item(0)))
		return known && !slices.Contains(bytes, 1)
	case s.opcode == "store" && !isBased(s.item(0)):
		bytes, _ := bytesAt(s.item(1), o.sizeOf(s.item(0)))
		clear(bytes)
		return true
	case isMemoryIntrinsic(s.callee) && !isBased(s.item(1)):
		bytes, _ := bytesAt(s.item(0), numberIn(s.item(2)))
		clear(bytes)
		return true
	}
	return false
}

// offsetFrom knows only the form to which LLVM brings a constant offset.
func (o *outline) offsetFrom(argument, value string) (offset int64, known bool) {
	for range maxNesting {
		s := o.defines[value]
		if s == nil || s.opcode != "getelementptr" || !slices.Contains(s.item(0), "i8") || slices.Contains(s.item(0), "x") || numberIn(s.item(2)) < 0 {
			break
		}
		offset += numberIn(s.item(2))
		value = o.operand(s.item(1))
	}
	return offset, value == argument
}

// numberIn gives that with which an item ends, or -1.
func numberIn(item []string) int64 {
	if len(item) > 0 {
		if n, err := strconv.ParseInt(item[len(item)-1], 10, 32); err == nil {
			return n
		}
	}
	return -1
}

// sizeOf counts the bytes that an access of an item's type has.
func (o *outline) sizeOf(item []string) int64 {
	c := o.module.newCursor(o.module.functions[o.name].lines[0], nil)
	c.tokens = item
	t := c.flaggedType()
	if t.members() == 0 {
		return t.stored()
	}
	return t.size()
}
