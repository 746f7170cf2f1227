package asm

import (
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A routine's stack is a set of registers, one for each place at which a store starts.
//
// Claim: that changes no behaviour. Assumes: no address on the stack reaches another thread
// or an access whose place is not known, which checkReadable checks. Why: a thread reads its
// own last store, and each of our models lets a dependency pass through memory as it does
// through a register. The one order that is lost is that of a load before a store to the
// stack before a barrier for stores, which no mapping may rely on.

// unreadable stands for a value that we do not keep. A routine may compute it, and not use it.
var unreadable = lang.Reg("_unreadable")

// overwritten is the size of a slot of which a later store has changed a part.
const overwritten = -1

func (t *Thread) frameSlot(start int64) string {
	if t.slots == nil {
		t.slots = map[int64]string{}
	}
	if t.slots[start] == "" {
		t.slots[start] = strings.Replace("_slot"+strconv.FormatInt(start, 10), "-", "_", 1)
	}
	return t.slots[start]
}

func (r *resolver) accessStack(s step, at value) {
	switch {
	case at.inexact, s.Exclusive, s.Op.RMW() && !r.isBarrier(s), s.Mode != lang.Rlx && s.Mode != lang.TSO && s.Mode != lang.NA:
		if !r.surveying {
			r.refuse("an atomic access to the stack, or one whose place there is computed, is not supported")
		}
		r.values[s.Reg] = loaded
	case s.Op == lang.Store:
		r.storeStack(s, at.offset)
	case s.Op == lang.Load:
		r.loadStack(s, at.offset)
	default:
		r.put(lang.Stmt{Op: lang.Fence, Mode: lang.MF})
		r.loadStack(s, at.offset)
	}
}

// isBarrier reports whether an update is x86's way to write a fence. Ex86 orders the two alike.
func (r *resolver) isBarrier(s step) bool {
	by, _ := r.eval(s.Value)
	return s.Mode == lang.TSO && by.is(0) && (s.Op == lang.FetchOr || s.Op == lang.FetchAdd)
}

func (r *resolver) storeStack(s step, at int64) {
	size := int64(bytesOf(s.width))
	v, e := r.eval(s.Value)
	for start, slot := range r.slots {
		old := r.values[slot]
		switch {
		case start >= at+size || old.bytes == 0:
		case start < at && at < start+int64(old.bytes):
			old.bytes = int8(at - start)
			r.values[slot] = old
		case start > at:
			r.values[slot] = value{inexact: true, bytes: overwritten}
		}
	}
	v.bytes = int8(size)
	r.define(r.frameSlot(at), v, e)
}

func (r *resolver) loadStack(s step, at int64) {
	if s.Reg == "" {
		return
	}
	for start := at; start > at-8; start-- {
		slot := r.slots[start]
		if slot == "" || start+int64(r.values[slot].bytes) < at+int64(bytesOf(s.width)) {
			continue
		}
		e := lang.Reg(slot)
		if start < at {
			e = lang.Binary(lang.Shr, e, lang.Int(8*(at-start)))
		}
		r.compute(s.Reg, s.width.Wrap(e))
		return
	}
	r.define(s.Reg, loaded, unreadable)
}
