package asm

import (
	"slices"
	"strconv"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// This file has what the C library does with memory, on any instruction set.

// Allocate sets a register to the address of a fresh object, whose bytes are 0.
func (r *Routine) Allocate(reg string, size *lang.Expr) { r.t.emit(r.allocation(reg, size)) }

func (r *Routine) allocation(reg string, size *lang.Expr) step {
	r.MeetsFresh, r.Allocates = true, true
	return step{Stmt: lang.Stmt{Reg: reg}, expand: func(r *resolver) {
		_, bytes := r.eval(size)
		r.put(lang.Stmt{Op: lang.Alloc, Reg: reg, Value: bytes})
		r.values[reg] = value{symbol: freshBase, inexact: true}
	}}
}

// Free ends such an object, and does nothing to a null pointer.
func (r *Routine) Free(address *lang.Expr) {
	r.t.emit(step{expand: func(r *resolver) {
		_, e := r.eval(address)
		r.fork(address, func(yes *resolver) { yes.put(lang.Stmt{Op: lang.Free, Addr: e}) }, func(*resolver) {})
	}})
}

// ThreadPointer is the address from which the thread's own variables are counted.
func (r *Routine) ThreadPointer() *lang.Expr { return lang.Reg(r.t.unit.ISA.threadPointer) }

// StartThreadStorage has the routine begin by allocating those variables, with their initial bytes.
func (r *Routine) StartThreadStorage(image []byte) {
	first := r.t.blocks[0]
	first.steps = append(first.steps, r.allocation(r.t.unit.ISA.threadPointer, lang.Int(int64(len(image)+7)&^7)))
	for offset := 0; offset < len(image); offset += 8 {
		word := Cell{Data: image[offset:min(offset+8, len(image))]}
		if n := word.number(0, len(word.Data)); n != 0 {
			store := lang.Stmt{Op: lang.Store, Mode: r.t.unit.ISA.plain(), Value: lang.Int(n), Addr: add(r.ThreadPointer(), lang.Int(int64(offset)))}
			first.steps = append(first.steps, step{Stmt: store, width: 64})
		}
	}
}

// maxUnrolled is the longest copy that is not a loop.
const maxUnrolled = 512

// Copy is memmove, in units of some bytes. It is a few vectors if the count is known, and otherwise a loop.
func (r *Routine) Copy(to, from, count *lang.Expr, unit int) {
	r.t.copyOrFill(to, from, nil, count, unit)
}

// Fill is memset, for units that are each the low bytes of a value.
func (r *Routine) Fill(to, value, count *lang.Expr, unit int) {
	r.t.copyOrFill(to, nil, value, count, unit)
}

func (t *Thread) copyOrFill(to, from, fill, count *lang.Expr, unit int) {
	if t.linked == nil {
		t.refuse("a copy of memory is read only in a compiler's output")
	}
	pos := t.pos
	if slices.Contains(t.linked.CopyLoops, pos) {
		t.copyLoop(to, from, fill, count, unit)
		return
	}
	t.emit(step{expand: func(r *resolver) {
		n, _ := r.eval(count)
		switch {
		case n.symbol == "" && n.fixed() && n.offset >= 0 && n.offset <= int64(maxUnrolled/unit):
			r.copyBytes(to, from, fill, n.offset*int64(unit), unit)
		case !r.surveying:
			more := t.linked.Needs
			more.CopyLoops = append(slices.Clip(more.CopyLoops), pos)
			t.linked.needs(more)
		}
	}})
}

// copyBytes reads all that it copies before it writes any.
func (r *resolver) copyBytes(to, from, fill *lang.Expr, bytes int64, unit int) {
	if fill != nil {
		r.compute("_filling", lang.Binary(lang.Mul, program.Bits(fill, 0, int64(unit)), lang.Int(repeatedOne(unit))))
	}
	var stores []step
	for offset, size := int64(0), int64(8); offset < bytes; {
		n := min((bytes-offset)/size, 16)
		if n == 0 {
			size /= 2
			continue
		}
		var loaded, stored []lang.Word
		for i := range n {
			reg := "_filling"
			if fill == nil {
				reg = "_copied" + strconv.FormatInt(offset+i*size, 10)
			}
			loaded, stored = append(loaded, lang.Word{Reg: reg}), append(stored, lang.Word{Value: lang.Reg(reg)})
		}
		vector := func(op lang.Op, base *lang.Expr, words []lang.Word) step {
			s := lang.Stmt{Op: op, Mode: r.unit.ISA.plain(), Addr: add(base, lang.Int(offset)), Reg: words[0].Reg, Value: words[0].Value}
			if n > 1 {
				s.Span = &lang.Span{Size: int(size), Rest: words[1:]}
			}
			return step{Stmt: s, width: program.Sized(int(size), false)}
		}
		if fill == nil {
			r.accessLinked(vector(lang.Load, from, loaded))
		}
		stores = append(stores, vector(lang.Store, to, stored))
		offset += n * size
	}
	for _, s := range stores {
		r.accessLinked(s)
	}
}

// repeatedOne has a 1 in each unit of a word.
func repeatedOne(unit int) (n int64) {
	for i := 0; i < 8; i += unit {
		n |= 1 << (8 * i)
	}
	return n
}

// newLabel names one that the code does not have.
func (t *Thread) newLabel() string {
	t.begin()
	return "inner " + strconv.Itoa(len(t.blocks))
}

func (t *Thread) copyLoop(to, from, fill, count *lang.Expr, unit int) {
	const done, copied = "_done", "_copied"
	again, end := t.newLabel(), t.newLabel()
	offset, width := lang.Binary(lang.Mul, lang.Reg(done), lang.Int(int64(unit))), program.Sized(unit, false)
	// A copy that starts inside what it copies must go downwards.
	if fill == nil {
		ahead := lang.Binary(lang.Sub, to, from)
		t.jump(lang.Binary(lang.And, ahead, program.Below(ahead, lang.Binary(lang.Mul, count, lang.Int(int64(unit))))), again+" down")
	}
	t.assign(done, lang.Int(0))
	t.label(again)
	t.jump(lang.Binary(lang.Eq, lang.Reg(done), count), end)
	move := func() {
		value := fill
		if fill == nil {
			t.access(lang.Stmt{Op: lang.Load, Mode: t.unit.ISA.plain(), Reg: copied}, add(from, offset), width)
			value = lang.Reg(copied)
		}
		t.access(lang.Stmt{Op: lang.Store, Mode: t.unit.ISA.plain(), Value: value}, add(to, offset), width)
	}
	move()
	t.assign(done, increased(lang.Reg(done)))
	t.jump(nil, again)
	if fill == nil {
		t.label(again + " down")
		t.assign(done, count)
		t.label(again + " downwards")
		t.assign(done, lang.Binary(lang.Sub, lang.Reg(done), lang.Int(1)))
		move()
		t.jump(lang.Reg(done), again+" downwards")
	}
	t.label(end)
}

// Length is strlen.
func (r *Routine) Length(text *lang.Expr) *lang.Expr {
	const length, next = "_length", "_character"
	t, again := r.t, r.t.newLabel()
	t.assign(length, lang.Int(-1))
	t.label(again)
	t.assign(length, increased(lang.Reg(length)))
	t.access(lang.Stmt{Op: lang.Load, Mode: r.Plain(), Reg: next}, add(text, lang.Reg(length)), program.Sized(1, false))
	t.jump(lang.Reg(next), again)
	return lang.Reg(length)
}

// Plain is the mode of the routine's ordinary loads and stores.
func (r *Routine) Plain() lang.Mode { return r.t.unit.ISA.plain() }

// NewLabel names a label that the routine does not have.
func (r *Routine) NewLabel() string { return r.t.newLabel() }
