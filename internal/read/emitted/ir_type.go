package emitted

import (
	"math/bits"
	"strconv"
	"strings"
)

// An irType is a number or a pointer, which have bits; an array or a vector; a structure; or void.
// It is laid out as on x86-64, as every target that is read does.
type irType struct {
	bits                           int
	float, pointer, vector, packed bool
	count                          int64
	element                        *irType
	fields                         []irType
}

var (
	pointerType = irType{bits: 64, pointer: true}
	truthType   = irType{bits: 1}
)

// stored is the bytes that an access to a number touches.
func (t irType) stored() int64 { return int64(t.bits+7) / 8 }

func powerOfTwo(least int64) int64 { return 1 << bits.Len64(uint64(max(least, 1)-1)) }

func (t irType) alignment() int64 {
	switch {
	case t.bits > 0 || t.vector:
		return max(t.size(), 1)
	case t.element != nil:
		return t.element.alignment()
	}
	most := int64(1)
	for _, field := range t.fields {
		if !t.packed {
			most = max(most, field.alignment())
		}
	}
	return most
}

func alignedUp(n, alignment int64) int64 { return (n + alignment - 1) / alignment * alignment }

// size includes any padding.
func (t irType) size() int64 {
	switch {
	case t.bits > 0:
		return powerOfTwo(t.stored())
	case t.vector:
		return powerOfTwo((t.count*int64(t.element.bits) + 7) / 8)
	}
	return min(alignedUp(t.offset(t.members()), t.alignment()), sectionRoom+1)
}

// members counts its elements or its fields.
func (t irType) members() int64 { return t.count + int64(len(t.fields)) }

func (t irType) member(i int64) irType {
	if t.element != nil {
		return *t.element
	}
	return t.fields[i]
}

// offset is where a member starts, or where the last one ends.
func (t irType) offset(member int64) (at int64) {
	if t.element != nil {
		return member * t.element.size()
	}
	for i, field := range t.fields {
		if !t.packed {
			at = alignedUp(at, field.alignment())
		}
		if int64(i) == member {
			break
		}
		at += field.size()
	}
	return at
}

// lane is the type of a vector's elements, and any other type itself.
func (t irType) lane() irType {
	if t.vector {
		return *t.element
	}
	return t
}

// A leaf is a part of a value that a register can hold, with its place in memory.
type leaf struct {
	irType
	offset int64
}

// maxLeaves bounds those of a value, and the types that one line may name.
const maxLeaves = 1024

func (c *cursor) leaves(t irType) (list []leaf) {
	switch {
	case t.bits > 64:
		return []leaf{{irType{bits: 64}, 0}, {irType{bits: t.bits - 64}, 8}}
	case t.bits > 0:
		return []leaf{{t, 0}}
	}
	for i := range t.members() {
		inner := c.leaves(t.member(i))
		if len(list) >= maxLeaves || len(inner) == 0 {
			c.fail("a value must have from 1 to %d parts", maxLeaves)
		}
		for _, l := range inner {
			list = append(list, leaf{l.irType, t.offset(i) + l.offset})
		}
	}
	return list
}

var irFloats = map[string]int{"float": 32, "double": 64}

// exoticFloats has the bytes of those that may only be laid out, and not used.
var exoticFloats = map[string]int64{"half": 2, "bfloat": 2, "fp128": 16, "x86_fp80": 16, "ppc_fp128": 16}

func (c *cursor) startsType(token string) bool {
	_, err := strconv.Atoi(strings.TrimPrefix(token, "i"))
	switch token {
	case "ptr", "void", "[", "{", "<", "float", "double", "half", "bfloat", "fp128", "x86_fp80", "ppc_fp128":
		return true
	}
	return err == nil && token[0] == 'i' || c.types[token] != ""
}

func (c *cursor) irType() (t irType) {
	defer c.nest()()
	token := c.must()
	bits, err := strconv.Atoi(strings.TrimPrefix(token, "i"))
	switch {
	case token == "void", c.peek() == "*":
	case token == "ptr":
		t = pointerType
	case exoticFloats[token] != 0:
		t = irType{vector: true, count: exoticFloats[token], element: &irType{bits: 8}}
	case irFloats[token] != 0:
		t = irType{bits: irFloats[token], float: true}
	case c.types[token] != "":
		c.named++
		if c.named > maxLeaves {
			c.fail("this is over the limit of %d named types", maxLeaves)
		}
		rest := c.tokens
		c.tokens = irTokens(c.types[token])
		t = c.irType()
		c.tokens = rest
	case token == "<" && c.peek() == "{":
		t = c.irType()
		t.packed = true
		c.expect(">")
	case token == "[", token == "<":
		t = c.sequence(token == "<")
	case token == "{":
		for !c.accept("}") {
			t.fields = append(t.fields, c.irType())
			c.accept(",")
		}
	case err == nil && token[0] == 'i' && bits >= 1 && bits <= 128 && bits != 65:
		t.bits = bits
	default:
		c.fail("the type that starts with %.40q is not supported", token)
	}
	for c.peek() == "*" || c.peek() == "(" {
		if c.accept("*") {
			t = pointerType
		} else { // a function's type stands for that of its result
			_, c.tokens = c.bracketed(c.tokens)
		}
	}
	return t
}

func (c *cursor) sequence(vector bool) irType {
	if c.peek() == "vscale" {
		c.fail("a scalable vector is not supported")
	}
	t := irType{vector: vector, count: min(max(c.integer(), 0), sectionRoom)}
	c.expect("x")
	t.element = new(c.irType())
	if vector && (t.element.bits == 0 || t.count == 0) {
		c.fail("a vector has one number or more")
	}
	c.expect(map[bool]string{false: "]", true: ">"}[vector])
	return t
}
