package asm

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A routine's stack is a set of registers. It is cut wherever an access to it starts or ends, and
// each piece is one.
//
// Claim: that changes no behaviour. Assumes: no address on the stack reaches another thread
// or an access whose place is not known, which checkReadable checks. Why: a thread reads its
// own last store, and each of our models lets a dependency pass through memory as it does
// through a register. The one order that is lost is that of a load before a store to the
// stack before a barrier for stores, which no mapping may rely on.
//
// Where the assumption fails, the routine is read again with its stack in memory.

// unreadable starts the name that stands for an address on such a stack. A routine may compute it, and not use it.
const unreadable = "_unreadable"

func slotAt(start int64) string {
	return strings.Replace("_slot"+strconv.FormatInt(start, 10), "-", "_", 1)
}

// escapes gives up on a stack of registers, because of some places in it.
func (t *Thread) escapes(places ...int64) {
	if t.linked.open && t.unit.ISA == Virtual {
		more := t.linked.Needs
		more.Escaped = slices.Concat(more.Escaped, places)
		t.linked.needs(more)
	}
	if t.linked.deepest < -frameSize {
		t.refuse("a stack whose address is used is over the limit of %d bytes", frameSize)
	}
	more := t.linked.Needs
	more.StackInMemory = true
	t.linked.needs(more)
}

// frameCuts makes the two ends of an access the ends of pieces, and gives all the ends from one to the other.
func (t *Thread) frameCuts(from, to int64) []int64 {
	for _, end := range []int64{from, to} {
		if i, known := slices.BinarySearch(t.cuts, end); !known {
			t.cuts = slices.Insert(t.cuts, i, end)
		}
	}
	return t.cuts[slices.Index(t.cuts, from) : slices.Index(t.cuts, to)+1]
}

// propagateFrame is propagate, until the stack needs no more cuts.
func (t *Thread) propagateFrame() {
	for known := -1; known < len(t.cuts); {
		known = len(t.cuts)
		for _, start := range t.cuts {
			if slot := slotAt(start); !t.set[slot] {
				t.set[slot] = true
				t.blocks[0].steps = append(t.blocks[0].steps, step{Stmt: program.Assign(slot, t.linked.JunkIn(slot))})
			}
		}
		for _, b := range t.blocks {
			b.entry = nil
		}
		t.propagate()
	}
}

func (r *resolver) accessStack(s step, at value) {
	switch {
	case at.inexact, !r.isPlain(s) && !r.isBarrier(s) && !r.isInline(s):
		address := unreadableAt(at.offset)
		if at.inexact {
			_, address = r.eval(s.Addr)
		}
		r.put(program.Assign(lang.Undefined, address)) // for checkReadable to find
		r.forget(s)
	case s.Span != nil:
		s.eachWord(func(word step, offset int64) { r.accessStack(word, value{offset: at.offset + offset}) })
	case s.Op == lang.Store:
		r.storeStack(s, at.offset)
	case s.Op == lang.Load:
		r.loadStack(s, at.offset)
	default:
		r.put(lang.Stmt{Op: lang.Fence, Mode: lang.MF})
		r.loadStack(s, at.offset)
	}
}

// isInline reports whether s is a load or a store of inline assembly. On a stack, that is as a plain one is.
func (r *resolver) isInline(s step) bool { return s.Mode == lang.TSO && !s.Op.RMW() }

// isBarrier reports whether an update is x86's way to write a fence. Ex86 orders the two alike.
func (r *resolver) isBarrier(s step) bool {
	if s.Mode != lang.TSO || s.Op != lang.FetchOr && s.Op != lang.FetchAdd {
		return false
	}
	by, _ := r.eval(s.Value)
	return by.is(0)
}

// upperPart stands for the bytes of an address on the stack, from one of them up. A slot that is used
// again with another size may hold such an address in several pieces.
func upperPart(address value, from int64) value {
	return value{symbol: fmt.Sprintf("%s%+d, from byte %d", stackBase, address.offset, from), inexact: true}
}

func (r *resolver) storeStack(s step, at int64) {
	cuts := r.frameCuts(at, at+int64(s.bytes()))
	var whole value
	if len(cuts) > 2 {
		whole, _ = r.eval(s.Value)
	}
	for _, start := range cuts[:len(cuts)-1] {
		if start > at && whole.symbol == stackBase && !whole.inexact {
			r.define(slotAt(start), upperPart(whole, start-at), unreadableAt(whole.offset))
		} else {
			r.compute(slotAt(start), program.Bits(s.Value, start-at, 8))
		}
	}
}

func (r *resolver) loadStack(s step, at int64) {
	if s.Reg == "" {
		return
	}
	cuts := r.frameCuts(at, at+int64(s.bytes()))
	if first := r.values[slotAt(at)]; first.symbol == stackBase && !first.inexact && s.bytes() == 8 {
		isOther := func(start int64) bool { return r.values[slotAt(start)] != upperPart(first, start-at) }
		if !slices.ContainsFunc(cuts[1:len(cuts)-1], isOther) {
			cuts = cuts[:2]
		}
	}
	// A piece may have anything above its own bytes.
	e := lang.Reg(slotAt(cuts[len(cuts)-2]))
	for i := len(cuts) - 3; i >= 0; i-- {
		size := cuts[i+1] - cuts[i]
		e = Or(lang.Binary(lang.Shl, e, lang.Int(8*size)), program.Bits(lang.Reg(slotAt(cuts[i])), 0, size))
	}
	r.compute(s.Reg, s.width.Wrap(e))
}
