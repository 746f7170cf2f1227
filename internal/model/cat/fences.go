package cat

import (
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
)

// A model names kinds of fence as herd's bell files name annotations:
//
//	enum Fences = 'light || 'heavy
//
// A program then writes fence.light, and its event is in F and in Light. In a real bell file, a tag may
// be on an access too.

// enum reads the name and the tags of one.
func (p *parser) enum() (name string, tags []string) {
	name = p.name()
	p.Expect("=")
	p.Accept("||")
	for more := true; more; more = p.Accept("||") {
		if !p.Accept("'") {
			p.Expected("a tag, such as 'light")
		}
		if p.loader.tagged {
			tags = append(tags, p.Ident("a tag").Text)
			continue
		}
		if !isKind(p.Tok.Text) {
			p.Fail("a kind of fence has letters, digits and _, starts with a small letter, and is not the name of a mode")
		}
		tags = append(tags, p.Next().Text)
	}
	return name, tags
}

// taken are the words that already mean something after "fence.".
var taken = strings.Fields("na rlx acq rel acqrel sc nt tso sf mf relaxed acquire release acq_rel seq_cst consume mfence sfence")

func isKind(word string) bool {
	const letters = "abcdefghijklmnopqrstuvwxyz"
	lower := strings.ToLower(word)
	return strings.IndexAny(word, letters) == 0 && strings.Trim(lower, letters+"0123456789_") == "" &&
		!strings.ContainsAny(word, "-.'") && !slices.Contains(taken, lower)
}

// declaration reads the rest of "instructions F[Fences]" or "instructions R[{'once,'acquire}]".
func (p *parser) declaration() {
	if !p.Is("F") && !p.loader.tagged {
		p.refuse("instructions for anything but F")
	}
	p.name()
	p.Expect("[")
	for more := true; more; more = p.Accept(",") {
		if !p.Accept("{") {
			p.name()
			continue
		}
		for !p.Accept("}") {
			p.Expect("'")
			p.Ident("a tag")
			p.Accept(",")
		}
	}
	p.Expect("]")
}

// fenceOrItself lets [sync] stand for [SYNC], as it does to Dartagnan.
func (c *compiler) fenceOrItself(e *expr, s *scope) *expr {
	if e.op != "name" || c.lookup(s, e.name) != nil {
		return e
	}
	set := strings.ToUpper(e.name)
	if strings.HasSuffix(set, "FENCE") || c.Machine != nil && slices.Contains(c.Machine.FenceSets, set) {
		return &expr{position: e.position, op: "name", name: set}
	}
	return e
}

// nameTags binds each tag of an enum to the set of its events.
func (c *compiler) nameTags(in *instruction, s *scope, top bool) *scope {
	if !c.IsTagged() {
		return c.nameFences(in, s, top)
	}
	for _, tag := range in.params {
		kind := KindOfTag(tag)
		if !slices.Contains(c.Fences, kind) {
			c.Fences = append(c.Fences, kind)
		}
		if len(c.Fences) > arch.MaxFences {
			in.fail("the model is over the limit of %d tags", arch.MaxFences)
		}
		set := c.Input(Kind + Base(slices.Index(c.Fences, kind)))
		s = c.extend(s, &thunk{name: strings.ToUpper(tag[:1]) + tag[1:], value: value{node: set}}, top)
	}
	return s
}

// KindOfTag spells a tag as a program does.
func KindOfTag(tag string) string { return strings.ReplaceAll(tag, "-", "_") }

// nameFences binds each tag, with a capital and in capitals, to the set of its fences.
// The enum's own name stands for them all.
func (c *compiler) nameFences(in *instruction, s *scope, top bool) *scope {
	if c.Machine != nil {
		in.fail("%s has fences of its own, and a model cannot add to them", c.Machine)
	}
	all := EmptySet
	for _, tag := range in.params {
		if !slices.Contains(c.Fences, tag) {
			c.Fences = append(c.Fences, tag)
		}
		if len(c.Fences) > MaxKinds {
			in.fail("the model is over the limit of %d kinds of fence", MaxKinds)
		}
		set := c.Input(Kind + Base(slices.Index(c.Fences, tag)))
		all = c.Any(all, set)
		for _, name := range []string{strings.ToUpper(tag[:1]) + tag[1:], strings.ToUpper(tag)} {
			if slices.Contains(baseNames[:LockRead], name) || slices.Contains(baseNames[Kind:], name) || len(name) == 1 {
				in.fail("the tag '%s would hide the set %s; give it another name", tag, name)
			}
			s = c.extend(s, &thunk{name: name, value: value{node: set}}, top)
		}
	}
	return c.extend(s, &thunk{name: in.name, value: value{node: all}}, top)
}
