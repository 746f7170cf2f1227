// Package emitted reads what a compiler made of a csource.Unit back as a program: assembly
// for x86-64, AArch64 or RISC-V, or LLVM IR. It lays out the data as a linker would, so that
// section anchors, merged globals and offsets need no case of their own.
package emitted

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/source"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/internal/write/csource"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Target is a language that a compiler emits.
type Target struct {
	// Name is for people, and Model is the built-in one that judges it.
	Name, Model string
	// Extension is that of a file in it.
	Extension string
	// Machine is nil for x86-64 and for IR.
	Machine *arch.Machine

	isa    *asm.ISA
	syntax *syntax
}

// The targets.
var (
	X86     = &Target{Name: "x86-64", Model: "ex86", Extension: ".s", isa: asm.X86_64, syntax: x86Syntax}
	AArch64 = &Target{Name: "AArch64", Model: "aarch64", Extension: ".s", Machine: arch.AArch64, isa: asm.AArch64, syntax: armSyntax}
	RISCV   = &Target{Name: "RISC-V", Model: "riscv", Extension: ".s", Machine: arch.RISCV, isa: asm.RISCV, syntax: riscvSyntax}
	IR      = &Target{Name: "LLVM IR", Model: "llvm", Extension: ".ll", isa: asm.Virtual}

	Targets = []*Target{X86, AArch64, RISCV, IR}
)

// An Output is one file that a compiler emitted.
type Output struct {
	*Target
	File *source.File
	// Model is the target's, or another that the file's extensions call for.
	Model string
	// Refusal, if set, says why no function of the file can be judged.
	Refusal error
	memory
	reader
}

// A reader has the functions of a file.
type reader interface {
	// Has reports whether the file defines one.
	Has(function string) bool
	// translate adds one that it does, with all that it calls, to a thread.
	translate(t *translation, function string)
}

// Parse finds the functions and the data in a file. Only a thread that uses something can
// be refused for it, so it has no error of its own.
func Parse(t *Target, file *source.File) *Output {
	o := &Output{Target: t, File: file, Model: t.Model, memory: newMemory()}
	if t == IR {
		o.reader = parseModule(o)
	} else {
		o.reader = parseListing(o)
	}
	return o
}

// A Thread is a function as a program has it.
type Thread struct {
	// Code has offsets in the output for its positions. It is nil if Err is not.
	Code []lang.Stmt
	Err  error
	// Lines has the offset of each line of the output that belongs to it, in order.
	Lines []int
	// CallsHelpers says that its code depends on the Helpers that it was linked with.
	CallsHelpers bool
}

// A translation is a thread that is being read.
type translation struct {
	*asm.Routine
	*Linked
	lines []int
	// instances counts the calls so far, and size their instructions.
	instances, size int
	callsHelpers    bool
}

// Limits on a thread, with its calls written out.
const (
	maxCalls        = 8
	maxInstructions = 5_000
)

// visit notes the instruction that is about to be read.
func (t *translation) visit(pos int) {
	t.At(pos)
	t.show(pos)
	t.size++
	if t.size > maxInstructions {
		t.Refuse("a thread is over the limit of %d instructions", maxInstructions)
	}
}

func (t *translation) show(pos int) {
	t.lines = append(t.lines, strings.LastIndexByte(t.File.Text[:pos], '\n')+1)
}

// enter gives a number to a call, at some depth of calls.
func (t *translation) enter(depth int) string {
	if depth > maxCalls {
		t.Refuse("calls are over the limit of %d levels", maxCalls)
	}
	t.instances++
	return strconv.Itoa(t.instances)
}

// Thread reads one of the unit's.
func (l *Linked) Thread(from *csource.Thread) *Thread {
	if l.Refusal != nil {
		return &Thread{Err: l.Refusal}
	}
	if !l.Has(from.Function) {
		return &Thread{Err: &source.Error{File: l.File.Name, Msg: "it has no function " + from.Function}}
	}
	t := &translation{Routine: asm.NewRoutine(l.isa, l.File, l.cellsOf(from)), Linked: l}
	out := &Thread{}
	func() {
		defer source.Catch(&out.Err)
		l.translate(t, from.Function)
		out.Code = t.Lower()
	}()
	slices.Sort(t.lines)
	out.Lines = slices.Compact(t.lines)
	out.CallsHelpers = t.callsHelpers
	return out
}

// Program joins threads that were read.
func (l *Linked) Program(threads []*Thread) *lang.Program {
	p := &lang.Program{Init: l.init}
	if l.Machine != nil {
		p.Arch = l.Machine.Name
	}
	for _, t := range threads {
		p.Threads = append(p.Threads, t.Code)
	}
	return p
}

var opcodePattern = source.Pattern(`^(?:lock[ \t;]+)?[\w.]{1,32}`)

// Opcode names the instruction at which a thread was refused.
func Opcode(err error) string {
	fault, ok := errors.AsType[*source.Error](err)
	if !ok || fault.Line == 0 {
		return "no such function"
	}
	line := []rune(fault.Text)
	word := opcodePattern().FindString(string(line[min(fault.Column-1, len(line)):]))
	if word == "" {
		return "?"
	}
	return strings.Join(strings.Fields(word), " ")
}
