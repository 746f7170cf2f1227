package asm

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A name has its family, its operation, which operand a sum of a product overwrites, and its precision.
var powerFloat = textfile.Pattern(`^(f|xs|xv|v)(add|sub|mul|div|sqrt|neg|abs|r|cpsgn|cmpeq|cmpgt|cmpge|n?madd|n?msub)([am]?)(s|sp|dp|fp|)$`)

func (v vsx) float() bool {
	if among(v.name, "fcmpu fcmpo xscmpudp xscmpodp") {
		a, b := v.scalar(1), v.scalar(2)
		v.record(v.index(v.number(0), 8), each(4, func(i int) *lang.Expr { return program.FloatTest([]string{"olt", "ogt", "oeq", "uno"}[i], a, b, 8) })...)
		return true
	}
	parts := powerFloat().FindStringSubmatch(v.name)
	if parts == nil || parts[1] == "v" && parts[4] != "fp" {
		return false
	}
	name, single := parts[2], parts[4] != "" && parts[4] != "dp"
	size, scalar := 8, !strings.Contains(parts[1], "v")
	if single && !scalar {
		size = 4
	}
	compute := func(i int) *lang.Expr {
		operand := func(n int) *lang.Expr { return v.get(n, size)[i] }
		switch {
		case name == "r": // it only rounds
			return operand(1)
		case name == "cpsgn":
			return blended(program.SignBit(size), operand(1), operand(2))
		case floatChanges["f"+name] != nil:
			return floatChanges["f"+name](operand(1), size)
		case strings.HasPrefix(name, "cmp"):
			return laneOperation("fo"+name[3:])(operand(1), operand(2), size)
		case !strings.Contains(name, "madd") && !strings.Contains(name, "msub"):
			return program.Float(name, operand(1), operand(2), size)
		}
		order := map[string][2]int{"": {2, 3}, "a": {2, 0}, "m": {0, 2}}[parts[3]]
		product := program.Float("mul", operand(1), operand(order[0]), size)
		if single && scalar {
			product = toSingle(product)
		}
		e := program.Float(name[len(name)-3:], product, operand(order[1]), size)
		if name[0] == 'n' {
			return program.Negated(e, size)
		}
		return e
	}
	switch {
	case !scalar:
		v.each(size, compute)
	case single:
		v.putScalar(toSingle(compute(0)))
	default:
		v.putScalar(compute(0))
	}
	return true
}

func toSingle(double *lang.Expr) *lang.Expr { return program.Double(program.Rounded(double, 4), 4) }

var (
	powerConversion = textfile.Pattern(`^x([sv])cv([sd]p|[su]x[wd])([sd]p|[su]x[wd])[sn]?$`)
	powerOldNames   = table(`fcfid=xscvsxddp fcfids=xscvsxdsp fcfidu=xscvuxddp fcfidus=xscvuxdsp
		fctidz=xscvdpsxds fctiduz=xscvdpuxds fctiwz=xscvdpsxws fctiwuz=xscvdpuxws`)
)

// convert has four bytes in the upper half of a lane of eight. It writes them to both halves.
func (v vsx) convert() bool {
	parts := powerConversion().FindStringSubmatch(v.name)
	if parts == nil {
		parts = powerConversion().FindStringSubmatch(powerOldNames[v.name])
	}
	if parts == nil {
		return false
	}
	sizeOf := func(kind string) int { return 4 + 4*strings.Count(kind, "d") }
	from, to := parts[2], parts[3]
	lane := max(sizeOf(from), sizeOf(to))
	list := v.get(1, lane)
	v.each(lane, func(i int) *lang.Expr {
		e := program.Bits(list[i], int64(lane-sizeOf(from)), int64(sizeOf(from)))
		switch {
		case from[1] == 'x':
			e = program.FloatOf(program.Sized(sizeOf(from), from[0] == 's').Wrap(e), from[0] == 's', sizeOf(to))
			if parts[1] == "s" {
				return program.Double(e, sizeOf(to))
			}
		case to[1] == 'x':
			e = program.IntOf(e, to[0] == 's', sizeOf(from))
		default:
			e = program.Rounded(program.Double(e, sizeOf(from)), sizeOf(to))
		}
		if sizeOf(to) < lane {
			return lang.Binary(lang.Mul, program.Bits(e, 0, 4), lang.Int(1<<32+1))
		}
		return e
	})
	return true
}
