package emitted

import (
	"cmp"
	"slices"
	"strings"
)

// An Access is what a load, a store, a copy or some inline assembly of IR says of itself.
type Access struct {
	// Type names that through which C may access these bytes, or is "" for any.
	Type string
	// Invariant says that no one writes what it reads.
	Invariant bool
	// Streams says that it has the hint !nontemporal.
	Streams bool
	// Loose says that it is inline assembly with no "memory" clobber.
	Loose bool
	// It has Bytes, or 0 if that is not known. ReadAlign and WriteAlign divide the address of the first.
	Bytes, ReadAlign, WriteAlign int64
	// scopes has those that it is in, and avoids those whose accesses it does not overlap.
	scopes, avoids []string
	// promises has the text of any other metadata that makes one.
	promises []string
}

// IsScoped reports whether it promises not to alias some others.
func (a Access) IsScoped() bool { return a.scopes != nil || a.avoids != nil }

// MayAvoid reports whether it may have promised not to overlap another of its function.
func (a Access) MayAvoid(b Access) bool {
	return slices.ContainsFunc(b.scopes, func(scope string) bool { return slices.Contains(a.avoids, scope) })
}

// Avoids reports whether it surely has. It does not tell domains apart, so it wants all the other's scopes.
func (a Access) Avoids(b Access) bool {
	return b.scopes != nil && !slices.ContainsFunc(b.scopes, func(scope string) bool { return !slices.Contains(a.avoids, scope) })
}

// noteAccess keeps what the line says of its accesses.
func (f *irFrame) noteAccess(bytes, readAlign, writeAlign int64) {
	if f.opening == nil {
		return
	}
	attached := func(kind string) string {
		if at := slices.Index(f.line, kind); at >= 0 && at+1 < len(f.line) {
			return f.line[at+1]
		}
		return ""
	}
	f.opening.Accesses[int32(f.pos)] = Access{
		Type: attached("!tbaa"), Invariant: attached("!invariant.load")+attached("!invariant.group") != "", Streams: attached("!nontemporal") != "",
		Bytes: bytes, ReadAlign: readAlign, WriteAlign: writeAlign,
		scopes: f.module.membersOf(attached("!alias.scope")), avoids: f.module.membersOf(attached("!noalias")),
		promises: f.module.promisesIn(f.line),
	}
}

// noteAccessOf is for a line that accesses one value.
func (f *irFrame) noteAccessOf(t irType) {
	align := cmp.Or(alignmentIn(f.line), t.alignment())
	f.noteAccess(t.size(), align, align)
}

// alignmentIn gives the one that some tokens state, or 0.
func alignmentIn(tokens []string) int64 {
	if at := slices.Index(tokens, "align"); at >= 0 && at+1 < len(tokens) {
		return max(numberIn(tokens[:at+2]), 0)
	}
	return 0
}

// promisingMetadata makes a promise that the reader does not turn into a trap.
var promisingMetadata = strings.Fields(`!align !dereferenceable !dereferenceable_or_null !invariant.load !invariant.group !callees
	!captures !nofree !llvm.mem.parallel_loop_access !llvm.access.group !fpmath`)

func (m *module) promisesIn(tokens []string) (list []string) {
	for i, token := range tokens[:max(len(tokens)-1, 0)] {
		if token[0] == '!' && slices.Contains(promisingMetadata, token) {
			list = append(list, token+" "+m.spelled(tokens[i+1], 1))
		}
	}
	return list
}

// membersOf gives those of a node such as !{!1, i64 0}.
func (m *module) membersOf(name string) []string {
	_, list, _ := strings.Cut(m.metadata[name], "!{")
	list = strings.TrimSuffix(list, "}")
	if list == "" {
		return nil
	}
	return strings.Split(list, ", ")
}

// spelled gives a node with its members in place of their numbers, which differ from file to file.
func (m *module) spelled(name string, depth int) string {
	if _, isNode := m.metadata[name]; !isNode || depth == 0 {
		return name
	}
	members := m.membersOf(name)
	for i, member := range members {
		members[i] = m.spelled(member, depth-1)
	}
	return "{" + strings.Join(members, ", ") + "}"
}

// typeChain gives the name of a type of !tbaa, and of each above it.
func (m *module) typeChain(name string) (names []string) {
	for members := m.membersOf(name); members != nil && len(names) < maxTypeDepth; members = m.membersOf(members[1]) {
		names = append(names, members[0])
		if len(members) == 1 {
			break
		}
	}
	return names
}

// AddedTo names what an access of a target promises, and the access of the source that it stands for does not. Or it gives "".
func (f *Open) AddedTo(a Access, source *Open, old Access) string {
	for _, promise := range a.promises {
		if !slices.Contains(old.promises, promise) {
			return strings.Fields(promise)[0]
		}
	}
	m, isIR := f.reader.(*module)
	sourceModule, isFromIR := source.reader.(*module)
	if a.Type != "" && isIR && isFromIR && !m.tag(a.Type).covers(sourceModule.tag(old.Type)) {
		return "!tbaa"
	}
	return ""
}

// A typeTag is a node of !tbaa: a scalar type, at an offset in a struct or on its own.
type typeTag struct {
	// scalar and within have the names of a type and of those above it.
	scalar, within []string
	// rest has the offset, and a mark if the memory is constant.
	rest []string
}

func (m *module) tag(name string) typeTag {
	members := m.membersOf(name)
	if len(members) < 3 || m.metadata[members[0]] == "" { // the form of LLVM 3, which is just the type
		chain := m.typeChain(name)
		return typeTag{chain, chain, []string{"i64 0"}}
	}
	return typeTag{m.typeChain(members[1]), m.typeChain(members[0]), members[2:]}
}

// covers reports whether it may alias all that another may. An access with no tag may alias anything, as char does.
func (t typeTag) covers(other typeTag) bool {
	if slices.Equal(t.scalar, other.scalar) && slices.Equal(t.within, other.within) && slices.Equal(t.rest, other.rest) {
		return true
	}
	if !slices.Equal(t.scalar, t.within) || len(t.rest) > 1 {
		return false
	}
	if other.scalar == nil {
		return len(t.scalar) > 0 && t.scalar[0] == `!"omnipotent char"`
	}
	return slices.Equal(t.scalar, other.scalar[max(len(other.scalar)-len(t.scalar), 0):])
}

// Alignment gives what the address of a variable is sure to be a multiple of.
func (f *Open) Alignment(g *Global, source *Open) int64 {
	for _, side := range []*Open{f, source} { // a pass may raise that of a variable which the file defines
		if m, isIR := side.reader.(*module); isIR && m.alignments[g.Symbol] != 0 && (side == source || m.symbols[g.Symbol].isDefined()) {
			return m.alignments[g.Symbol]
		}
	}
	return 1
}

func (s *symbol) isDefined() bool { return s != nil && s.section != nil && !s.section.opaque }
