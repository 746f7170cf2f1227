package emitted

import (
	"slices"
	"strings"
)

// An attribute is one that promises something, such as nosync or memory(argmem: read). Those that narrow a
// value are not among them: see promise.
type attribute struct {
	word string
	// detail is what it has in brackets, with no spaces.
	detail string
}

func (a attribute) String() string {
	switch {
	case a.detail == "":
		return a.word
	case a.word == "align":
		return "align " + a.detail
	}
	return a.word + "(" + strings.NewReplacer(",", ", ", ":", ": ").Replace(a.detail) + ")"
}

// The words of LangRef, from LLVM 13 to 22, that make a promise.
var (
	functionPromises = strings.Fields(`memory readnone readonly writeonly argmemonly inaccessiblememonly inaccessiblemem_or_argmemonly
		nosync nofree norecurse nocallback nounwind willreturn mustprogress noreturn speculatable nocreateundeforpoison allockind allocsize`)
	valuePromises = strings.Fields(`noalias align dereferenceable dereferenceable_or_null nofpclass writable dead_on_unwind dead_on_return
		initializes returned nofree captures nocapture readnone readonly writeonly allocalign allocptr`)
)

// attributesIn picks those with some words out of a line's tokens.
func (m *module) attributesIn(tokens, words []string) (list []attribute) {
	for i := 0; i < len(tokens); i++ {
		if group, isGroup := m.groups[tokens[i]]; isGroup && tokens[i][0] == '#' {
			list = append(list, m.attributesIn(slices.DeleteFunc(irTokens(group), isGroupName), words)...)
		}
		if !slices.Contains(words, tokens[i]) {
			continue
		}
		a, rest := attribute{word: tokens[i]}, tokens[i+1:]
		if n := bracketLength(rest); n > 0 {
			a.detail = strings.Join(rest[1:n-1], "")
			i += n
		} else if a.word == "align" && len(rest) > 0 {
			a.detail = rest[0]
		}
		list = append(list, a)
	}
	return list
}

func isGroupName(token string) bool { return token[0] == '#' }

// bracketLength counts the tokens of what starts with a round bracket, or gives 0.
func bracketLength(tokens []string) int {
	depth := 0
	for i, token := range tokens {
		switch token {
		case "(":
			depth++
		case ")":
			depth--
		}
		if depth <= 0 && i == 0 {
			break
		}
		if depth == 0 {
			return i + 1
		}
	}
	return 0
}

// A contract has the attributes of a definition, a declaration or a call.
type contract struct {
	function, result []attribute
	parameters       [][]attribute
}

func (m *module) contractOf(before []string, items [][]string, after []string) contract {
	c := contract{function: m.attributesIn(after, functionPromises), result: m.attributesIn(before, valuePromises)}
	for _, item := range items {
		c.parameters = append(c.parameters, m.attributesIn(item, valuePromises))
	}
	return c
}

func (c contract) parameter(i int) []attribute {
	if i < len(c.parameters) {
		return c.parameters[i]
	}
	return nil
}

// and gives what a call promises together with its callee.
func (c contract) and(other contract) contract {
	both := contract{function: slices.Concat(c.function, other.function), result: slices.Concat(c.result, other.result)}
	for i := range max(len(c.parameters), len(other.parameters)) {
		both.parameters = append(both.parameters, slices.Concat(c.parameter(i), other.parameter(i)))
	}
	return both
}

// An effect is something that a function may do, and that an attribute may promise it does not.
type effect struct {
	act act
	// region is the kind of memory that it reads or writes, as memory(...) names it.
	region string
}

type act uint8

const (
	reads act = iota
	writes
	frees
	// fences is for the function's own instructions, and synchronises for those of a callee.
	fences
	synchronises
	recurses
	callsBack
	unwinds
	// hangs is to run for ever, and idles to do so with nothing to show for it.
	hangs
	idles
	// What may become of a pointer argument: see capturedParts.
	showsNull
	showsAddress
	lendsForReading
	lends
	isReturned
)

const (
	argumentMemory     = "argmem"
	inaccessibleMemory = "inaccessiblemem"
	errnoMemory        = "errnomem"
	otherMemory        = "other"
)

var (
	// anyAccess, anyCall and anyUse list all that may be done to memory, by a call, and to a pointer.
	anyAccess = accesses(argumentMemory, inaccessibleMemory, errnoMemory, otherMemory, "target_mem0", "target_mem1")
	anyCall   = append(effects(frees, synchronises, recurses, callsBack, unwinds, hangs, idles), anyAccess...)
	anyUse    = effects(reads, writes, frees, showsNull, showsAddress, lendsForReading, lends)
)

func accesses(regions ...string) (list []effect) {
	for _, region := range regions {
		list = append(list, effect{reads, region}, effect{writes, region})
	}
	return list
}

func effects(acts ...act) (list []effect) {
	for _, a := range acts {
		list = append(list, effect{act: a})
	}
	return list
}

var (
	// olderMemory has what LLVM 15 wrote for memory(...).
	olderMemory = map[string]string{
		"readnone": "none", "readonly": "read", "writeonly": "write", "argmemonly": "argmem:readwrite",
		"inaccessiblememonly":           "inaccessiblemem:readwrite,target_mem0:readwrite,target_mem1:readwrite",
		"inaccessiblemem_or_argmemonly": "argmem:readwrite,inaccessiblemem:readwrite,target_mem0:readwrite,target_mem1:readwrite",
	}
	forbiddenActs = map[string][]act{
		"nosync": {fences, synchronises}, "nofree": {frees}, "norecurse": {recurses}, "nocallback": {recurses, callsBack},
		"nounwind": {unwinds}, "willreturn": {hangs, idles}, "mustprogress": {idles},
		"readnone": {reads, writes, frees}, "readonly": {writes, frees}, "writeonly": {reads},
		"nocapture": {showsNull, showsAddress, lendsForReading, lends, isReturned},
	}
	capturedParts = map[string][]act{
		"address_is_null": {showsNull}, "address": {showsNull, showsAddress},
		"read_provenance": {lendsForReading}, "provenance": {lendsForReading, lends},
	}
)

// isAboutEffects reports whether it holds just if the function has none that it forbids.
func (a attribute) isAboutEffects() bool {
	return a.word == "memory" || a.word == "captures" || olderMemory[a.word] != "" || forbiddenActs[a.word] != nil
}

func (a attribute) forbids(e effect) bool {
	switch {
	case e.region != "" && a.word == "memory":
		return !allowsAccess(a.detail, e)
	case e.region != "":
		return olderMemory[a.word] != "" && !allowsAccess(olderMemory[a.word], e)
	case a.word == "captures":
		return e.act >= showsNull && !allowsCapture(a.detail, e.act)
	}
	return slices.Contains(forbiddenActs[a.word], e.act)
}

// allowsAccess reads a detail such as "read,argmem:readwrite".
func allowsAccess(detail string, e effect) bool {
	allowed := ""
	for item := range strings.SplitSeq(detail, ",") {
		if region, access, isNamed := strings.Cut(item, ":"); !isNamed && allowed == "" {
			allowed = item
		} else if region == e.region {
			allowed = access
		}
	}
	return strings.Contains(allowed, map[act]string{reads: "read", writes: "write"}[e.act])
}

// allowsCapture reads a detail such as "address_is_null,ret:address,provenance".
func allowsCapture(detail string, a act) bool {
	elsewhere, inResult, namesResult := strings.Cut(detail, "ret:")
	has := func(parts string, a act) bool {
		return slices.ContainsFunc(strings.Split(parts, ","), func(part string) bool { return slices.Contains(capturedParts[part], a) })
	}
	if a != isReturned {
		return has(elsewhere, a)
	}
	if !namesResult {
		inResult = elsewhere
	}
	return has(inResult, showsAddress) && has(inResult, lends)
}

func anyForbids(list []attribute, e effect) bool {
	return slices.ContainsFunc(list, func(a attribute) bool { return a.forbids(e) })
}

func hasWord(list []attribute, word string) bool {
	return slices.ContainsFunc(list, func(a attribute) bool { return a.word == word })
}

// allowed gives those of some effects that no attribute forbids.
func allowed(all []effect, list []attribute) []effect {
	return slices.DeleteFunc(slices.Clone(all), func(e effect) bool { return anyForbids(list, e) })
}

// conduct is what the attributes of a function promise of a call of it.
type conduct struct {
	neverReturns, neverWrites bool
	// limited says that there is some memory which it leaves alone, or that it does not synchronise.
	limited bool
}

// conductIn reads those that follow a list of parameters or of arguments.
func (m *module) conductIn(tokens []string) conduct {
	list := m.attributesIn(tokens, functionPromises)
	may := allowed(anyAccess, list)
	return conduct{
		limited:      len(may) < len(anyAccess) || hasWord(list, "nosync"),
		neverReturns: hasWord(list, "noreturn"),
		neverWrites:  !slices.ContainsFunc(may, isWrite),
	}
}

func isWrite(e effect) bool { return e.act == writes }

func (c conduct) and(other conduct) conduct {
	return conduct{c.neverReturns || other.neverReturns, c.neverWrites || other.neverWrites, c.limited || other.limited}
}
