package functions

import (
	"cmp"
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A function is drawn and edited with no thought for what is legal. tidy then makes it so.
func (f *Function) tidy() *Function {
	for i := range f.Variables {
		f.Variables[i].tidy()
	}
	f.Body = f.tidyBlock(f.Body, scope{})
	f.dropUnused()
	walk(f.Body, func(s *Stmt) {
		for _, e := range s.expressions() {
			*e = (*e).rewritten(func(e *Expr) *Expr {
				if e.Op == Leads && f.followed() < 0 {
					return number(1)
				}
				return e
			})
		}
	})
	return f
}

func (v *Variable) tidy() {
	v.Float = v.Float && (v.Bits == 32 || v.Bits == 64) && v.Kind <= Atomic
	if v.Kind == Assembly {
		v.Bits = min(max(v.Bits, 32), 64)
	}
	if v.Kind != Plain || !v.Home.inStruct() || v.Float || v.Bits > 64 || v.Width >= v.Bits {
		v.Width = 0
	}
	if v.Width > 0 || v.Home == Static {
		v.Length = 0
	}
	v.Signed = v.Signed && !v.Float
	v.Volatile = v.Volatile && !v.Home.isOwn() && v.Kind != Assembly && v.Width == 0
	v.Restrict = v.Restrict && v.Home == Pointee
	v.Aligned = v.Aligned && v.Length > 0 && v.Home <= Global
}

// A scope is what a statement may use.
type scope struct {
	registers        []int
	inLoop, inHelper bool
}

func (f *Function) tidyBlock(block []Stmt, in scope) (kept []Stmt) {
	for _, s := range block {
		if s.Op.hasVariable() && !f.tidyAccess(&s, in) || s.Op == For && in.inLoop || s.Op == Helper && in.inHelper {
			continue
		}
		for _, e := range s.expressions() {
			*e = (*e).rewritten(func(e *Expr) *Expr {
				if e.Op == Reg && !slices.Contains(in.registers, int(e.N)) || e.Op == Round && !in.inLoop || e.Op == Leads && in.inHelper {
					return number(1)
				}
				return e
			})
		}
		inner := scope{slices.Clip(in.registers), in.inLoop || s.Op == For, in.inHelper}
		if s.Op == Helper {
			inner = scope{inHelper: true}
		}
		s.Body, s.Else = f.tidyBlock(s.Body, inner), f.tidyBlock(s.Else, inner)
		if s.Op >= If && s.Body == nil && s.Else == nil {
			continue
		}
		kept, in.registers = append(kept, s), append(in.registers, s.Reg)
	}
	return kept
}

// tidyAccess reports false for one that its variable does not allow.
func (f *Function) tidyAccess(s *Stmt, in scope) bool {
	v, from := f.Variables[s.Variable], f.Variables[s.From]
	isBytes := func(v Variable) bool {
		return v.Kind == Plain && v.Width == 0 && !v.Volatile && (!in.inHelper || !v.Home.isOwn())
	}
	s.Index = cmp.Or(s.Index, number(0))
	if v.Length == 0 || !s.Op.accesses() {
		s.Index = nil
	}
	switch {
	case in.inHelper && (v.Home.isOwn() || v.Home == Followed):
		return false
	case s.Op == Copy:
		return isBytes(v) && isBytes(from) && s.From != s.Variable
	case s.Op == Fill:
		return isBytes(v)
	case s.Op == Share:
		if v.Home == Local || s.Order > lang.SC { // no other thread may keep the address of a local
			s.Order = lang.NA
		}
		s.Order = storeOrder(s.Order)
		return v.Home.isOwn()
	}
	s.tidyOrders(v.Kind)
	s.tidyOperation(v)
	isUpdate := s.Op == Update || s.Op == Compare
	isRefused := v.Float && isUpdate || s.Op == Compare && v.Kind != Atomic || s.Op == Wait && (v.Kind == Plain || v.Float)
	return !isRefused
}

func loadOrder(m lang.Mode) lang.Mode {
	return cmp.Or(map[lang.Mode]lang.Mode{lang.Rel: lang.Rlx, lang.AcqRel: lang.Acq}[m], m)
}

func storeOrder(m lang.Mode) lang.Mode {
	return cmp.Or(map[lang.Mode]lang.Mode{lang.Acq: lang.Rlx, lang.AcqRel: lang.Rel}[m], m)
}

func (s *Stmt) tidyOrders(kind Kind) {
	isOrder := slices.Contains(orders, s.Order) || s.Order == lang.UN && s.Op <= Store
	switch {
	case kind == Plain:
		s.Order = lang.NA
	case kind == Qualified:
		s.Order = lang.SC
	case kind == Assembly && (s.Op != Store || s.Order != lang.NT):
		s.Order = lang.TSO
	case kind == Assembly:
	case !isOrder:
		s.Order = lang.Rlx
	case s.Op == Load, s.Op == Wait:
		s.Order = loadOrder(s.Order)
	case s.Op == Store:
		s.Order = storeOrder(s.Order)
	}
	// Before C++17, and in gcc still, a failure may be no stronger than a success.
	s.Failure = loadOrder(s.Failure)
	if s.Op != Compare || !slices.Contains(orders, s.Failure) || !s.Failure.AtMost(s.Order) {
		s.Failure = lang.Rlx
	}
}

func (s *Stmt) tidyOperation(v Variable) {
	isBuiltin := v.Kind == Atomic
	switch {
	case s.Op != Update:
	case v.Kind == Assembly:
		s.Operation = min(s.Operation, Plus)
	case !isBuiltin && (s.Operation == Exchange || s.Operation >= Nand):
		s.Operation = Plus
	}
	isSimple := s.Op == Update && s.Operation > Exchange && s.Operation < Nand
	s.Legacy = s.Legacy && isBuiltin && s.Order == lang.SC && v.Bits <= 64 && (isSimple || s.Op == Compare && s.Failure == lang.SC)
	s.Weak = s.Weak && s.Op == Compare && !s.Legacy
	s.Other = s.Other && isBuiltin && (isSimple || s.Op == Compare)
	if s.Op == Update && (v.Kind == Plain || v.Kind == Qualified) {
		s.Reg = 0
	}
}

// dropUnused takes out the parameters, variables and results that nothing uses. A member stays, as a neighbour.
func (f *Function) dropUnused() {
	variables, used := map[int]bool{}, map[Expr]bool{}
	walk(f.Body, func(s *Stmt) {
		if s.Op != Copy {
			s.From = s.Variable
		}
		if s.Op.hasVariable() {
			variables[s.Variable], variables[s.From] = true, true
		}
		for _, e := range s.expressions() {
			(*e).rewritten(func(e *Expr) *Expr {
				used[Expr{Op: e.Op, N: e.N}] = true
				return e
			})
		}
	})
	homes := map[Home]bool{}
	for i := range variables {
		homes[f.Variables[i].Home] = true
	}
	for i, v := range slices.Backward(f.Variables) {
		if !variables[i] && (!v.Home.inStruct() || !homes[v.Home]) {
			f.dropVariable(i)
		}
	}
	numbers := map[Expr]int64{}
	var parameters []Type
	for i, t := range f.Parameters {
		if old := (Expr{Op: Param, N: int64(i)}); used[old] {
			numbers[old], parameters = int64(len(parameters)), append(parameters, t)
		}
	}
	f.Parameters = parameters
	registers := 0
	walk(f.Body, func(s *Stmt) {
		for _, e := range s.expressions() {
			*e = (*e).rewritten(func(e *Expr) *Expr {
				if e.Op == Param || e.Op == Reg {
					e.N = numbers[Expr{Op: e.Op, N: e.N}]
				}
				return e
			})
		}
		old := Expr{Op: Reg, N: int64(s.Reg)}
		s.Reg = 0
		if used[old] {
			registers++
			s.Reg, numbers[old] = registers, int64(registers)
		}
	})
}

// dropVariable is for one that no statement names.
func (f *Function) dropVariable(n int) {
	f.Variables = slices.Delete(f.Variables, n, n+1)
	walk(f.Body, func(s *Stmt) {
		for _, v := range []*int{&s.Variable, &s.From} {
			if *v >= n {
				*v = max(*v-1, 0)
			}
		}
	})
}
