package asm

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// stringInstruction reads movs or stos, with or without rep. The calling convention has them go upwards.
func (x *x86) stringInstruction() bool {
	name, repeats := x.mnemonic, x.mnemonic == "rep"
	if repeats {
		x.Accept(";")
		name = strings.ToLower(x.word("an instruction"))
		if strings.HasPrefix(name, "bsf") { // which is how tzcnt is encoded
			x.mnemonic = "tzcnt" + name[3:]
			return false
		}
	}
	unit := 0
	if len(name) == 5 && (name[:4] == "movs" || name[:4] == "stos") && (x.atEnd() || strings.Contains(strings.Join(x.ahead(), " "), "es :")) {
		unit = x86Suffixes[strings.Replace(name[4:], "d", "l", 1)[0]]
	}
	if unit == 0 {
		if repeats {
			x.refuse("the X86 instruction rep %s is not supported", name)
		}
		return false
	}
	for !x.atEnd() { // the operands are always the same
		x.Next()
	}
	to := x.named("rdi")
	from, counter := x.named("rsi"), x.named("rcx")
	count := lang.Int(1)
	if repeats {
		count = lang.Reg(counter)
	}
	bytes := lang.Binary(lang.Mul, count, lang.Int(int64(unit)))
	if name[0] == 'm' {
		x.copyOrFill(lang.Reg(to), lang.Reg(from), nil, count, unit)
		x.assign(from, add(lang.Reg(from), bytes))
	} else {
		x.copyOrFill(lang.Reg(to), nil, lang.Reg(x.named("rax")), count, unit)
	}
	x.assign(to, add(lang.Reg(to), bytes))
	if repeats {
		x.assign(counter, lang.Int(0))
	}
	return true
}

// compareExchangeLong is cmpxchg16b, which compares with rdx:rax and stores rcx:rbx.
func (x *x86) compareExchangeLong() {
	dest, _ := x.take(1)
	if dest.address == nil {
		x.refuse("%s needs a place in memory", x.mnemonic)
	}
	reg := func(name string) *lang.Expr { return lang.Reg(x.named(name)) }
	expected, given := lanes{reg("rax"), reg("rdx")}, lanes{reg("rbx"), reg("rcx")}
	old := lanes{lang.Reg(scratch), lang.Reg(spare)}
	if x.locked {
		x.accessWords(lang.Stmt{Op: lang.CAS, Mode: lang.TSO}, dest.address, 16,
			[]lang.Word{{Reg: scratch, Expected: expected[0], Value: given[0]}, {Reg: spare, Expected: expected[1], Value: given[1]}})
	} else {
		old = x.loadLanes(lang.TSO, dest.address, 8, 2)
	}
	equal := x.hold(lang.Binary(lang.And, lang.Binary(lang.Eq, old[0], expected[0]), lang.Binary(lang.Eq, old[1], expected[1])))
	if !x.locked { // a failure writes back what it read
		x.storeLanes(lang.TSO, dest.address, 8, each(2, func(i int) *lang.Expr { return program.Select(equal, given[i], old[i]) }))
	}
	x.assign(x.named("rax"), old[0])
	x.assign(x.named("rdx"), old[1])
	x.setFlag(zeroFlag, equal)
}
