package emitted_test

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
)

// Compilers make few of the masked instructions from plain C, so these are written out. Each line is
// tried between a start and an end. <a|b> is a choice, and <n> a number below n.
var maskedSets = []struct{ compiler, scratch, start, end, lines string }{
	{
		"gcc -O1 -march=x86-64-v4 -masm=intel", `"rax"`,
		"vmovdqu64 zmm0, [%0]; vmovdqu64 zmm2, [%1]; vpxorq zmm1, zmm0, zmm2; vpshufd zmm1, zmm1, 57; kmovq k1, [%0+8]; kmovq k2, [%0+24]",
		"vmovdqu64 [%0], zmm0", `
vmovdqu<8|16|32|64> <x|y|z>mm0{k1}<|{z}>, [%1]
vmovdqu<8|16|32|64> [%0]{k1}, <x|y|z>mm1; vmovdqu64 zmm0, [%0]
vmov<ups|upd|dqa32> zmm0{k1}<|{z}>, zmm1
vmovs<s|d> xmm0{k1}<|{z}>, <[%1]|xmm1, xmm2>
vmovs<s|d> [%0]{k1}, xmm1; vmovdqu64 zmm0, [%0]
vp<add|sub|mins|maxu><b|w|d|q> zmm0{k1}<|{z}>, zmm1, <zmm2|[%1]>
vp<and|andn|or|xor|add|mull>d ymm0{k1}, ymm1, <ymm2|DWORD PTR [%1]{1to8}>
vp<andn|or>q zmm0<|{k1}>, zmm1, QWORD PTR [%1]{1to8}
v<add|mul|sub>ss xmm0{k1}, xmm2, [%1+4]
vpternlog<d|q> zmm0<|{k1}>, zmm1, zmm2, <256>
vp<rol|ror|sll|sra><d|q> zmm0{k1}, zmm1, <70>
vpblendm<b|w|d|q> zmm0{k1}<|{z}>, <zmm0|zmm1>, <zmm0|zmm2|[%1]>
vpbroadcast<b|w|d|q> zmm0{k1}, <xmm1|[%1]>
vperm<|i2|t2><w|d|q|ps> zmm0<|{k1}>, zmm1, zmm2
vpermq zmm0{k1}, zmm1, <256>
valign<d|q> zmm0{k1}, zmm1, zmm2, <256>
vshufi<32x4|64x2> <zmm0{k1}, zmm1, zmm2|ymm0, ymm1, ymm2>, <256>
vinserti<32x4 zmm0{k1}, zmm1, xmm2|64x4 zmm0{k1}, zmm1, ymm2|64x2 ymm0, ymm1, xmm2>, <4>
vextracti<32x4 xmm0{k1}|64x4 ymm0{k1}|32x8 ymm0>, zmm1, <4>
vbroadcasti<32x4|64x2|64x4> zmm0{k1}, [%1]
vpmov<wb|dw|qd> <ymm0{k1}|ymm0>, zmm1
vpmov<db|qw|qb> [%0]{k1}, zmm1; vmovdqu64 zmm0, [%0]
vpmov<z|s>x<bw|wd|dq> zmm0{k1}, <ymm1|[%1]>
vp<shufb|unpcklwd|ackssdw> zmm0{k1}, zmm1, zmm2
vpcmp<|u><b|w|d|q> k3<|{k1}>, zmm0, <zmm1|[%1]>, <0|1|2|4|5|6>; vpmovm2b zmm0, k3
vp<cmpgt|cmpeq|testm|testnm><b|w|d|q> k3{k1}, ymm0, ymm1; vpmovm2w zmm0, k3
vcmp<lt|neq|nle><ps|ss> k3{k1}, xmm2, [%1+16]; vpmovm2d zmm0, k3
vpmov<b|w|d|q>2m k3, zmm1; vpmovm2b zmm0, k3
k<and|andn|or|xor|xnor|add><b|w|d|q> k3, k1, k2; vpmovm2b zmm0, k3
k<not|mov><b|w|d|q> k3, k1; kmovq rax, k3; vmovq xmm0, rax
kshift<l|r><b|w|d|q> k3, k1, <70>; vpmovm2b zmm0, k3
kunpck<bw|wd|dq> k3, k1, k2; vpmovm2b zmm0, k3
<knotq k2, k1|kmovq k2, k1|nop>; k<ortest|test><b|w|d|q> k1, k2; setz al; setc ah; movzx eax, ax; vmovd xmm0, eax`,
	},
	{
		"aarch64-linux-gnu-gcc -O1 -march=armv8.2-a+sve", `"x9", "x10", "x11", "x12"`,
		"ldr z0, [%0]; ldr z1, [%0, #1, mul vl]; ldr z2, [%0, #2, mul vl]; ldr z3, [%1]; ldr p1, [%0, #24, mul vl]; ldr p2, [%0, #25, mul vl]; mov x9, #3; cmp x9, #4; mov p3.b, p2.b",
		"cset x10, lt; cset x11, eq; cset x12, lo; str z0, [%0]; str p3, [%0, #26, mul vl]; strb w10, [%0, #54]; strb w11, [%0, #55]; strb w12, [%0, #56]", `
ld1<b|sb|h|sh> z0.<s|d>, p1/z, [%0, #<3>, mul vl]
ld1<w|sw> z0.d, p1/z, [%0, x9, lsl #2]
ld1r<b|sb|h|sh> z0.<s|d>, p1/z, [%0, #6]
st1<b|h|w> z1.<s|d>, p1, [%0, #1, mul vl]; ldr z0, [%0]
ld2h {z0.h, z1.h}, p1/z, [%0]; <nop|mov z0.d, z1.d>
st3w {z1.s - z3.s}, p1, [%0]; ldr z0, [%0]
<add|sub|subr|mul|and|orr|eor|bic|smin|umax|lsl|lsr|asr> z0.h, p1/m, z0.h, z1.h
<add|sub|subr|umin> z0.<h, z0.h|s, z0.s|d, z0.d>, #<256>
<mul|smax> z0.<b, z0.b|s, z0.s>, #-<100>
<and|orr|eor> z0.s, z0.s, #<0xff00|0x80000001|1>
<lsl|lsr|asr> z0.s, z1.s, #<1|7|31>
<mla|mls|mad> z0.s, p1/m, z1.s, z2.s
<not|neg|abs|sxtb|uxth> z0.s, p1/m, z1.s
mov z0.s, p1/<m|z>, #<-3|5|512>
mov z0.<s, w9|d, x9|h, z1.h[5]|s, s1|s, p1/m, z1.s|s, p1/m, w9>
movprfx z0.s, p1/<m|z>, z2.s; add z0.s, p1/m, z0.s, z1.s
sel z0.<b, p1, z1.b, z2.b|d, p1, z1.d, z0.d>
index z0.<s, w9, #-2|h, #1, #3|d, #-4, x9>
<zip|uzp|trn><1|2> z0.h, z1.h, z2.h
<u|s>unpk<lo|hi> z0.s, z1.h
<rev z0.s, z1.s|ext z0.b, z0.b, z1.b, #5|tbl z0.b, z1.b, z2.b>
<uaddv d0|saddv d0|orv h0|eorv h0|andv h0|umaxv h0|uminv h0|smaxv h0|sminv h0>, p1, z1.h
mov z0.d, z3.d; f<add|sub|mul|div> z0.s, p1/m, z0.s, z3.s
<fmov z0.s, #2.5|fneg z0.s, p1/m, z3.s>
<cnt|inc|dec|uqdec><b|h|w|d> x9<|, vl2|, mul3|, all, mul #3>; mov z0.d, x9
<inc|dec>w z0.s
<rdvl x9|addvl x9, x9|addpl x9, x9>, #-<9>; mov z0.d, x9
ptrue p3.<b|h|s|d><|, vl3|, vl8|, pow2|, mul4>
<pfalse p3.b|punpklo p3.h, p1.b|punpkhi p3.h, p1.b|ptest p1, p2.b|not p3.b, p1/z, p2.b|mov p3.b, p1/z, p2.b>
<and|orr|eor|bic|orn|nor|nand><|s> p3.b, p1/z, p2.b, p1.b
sel p3.b, p1, p2.b, p1.b
mov x10, #<12>; while<lo|lt|ls|le> p3.<b|h|s|d>, <x9, x10|w9, w10>
cmp<eq|ne|gt|ge|lt|le|hi|hs|lo|ls> p3.<b, p1/z, z0.b, z1.b|s, p1/z, z0.s, z1.s|h, p1/z, z0.h, #5>
cmp<gt|lt> p3.s, p1/z, z0.s, #-3
fcm<eq|ne|gt|ge|lt|le> p3.s, p1/z, z3.s, #0.0`,
	},
}

var choice = regexp.MustCompile(`<[^<>]*>`)

func TestMasksAgainstTheProcessor(t *testing.T) {
	seed, n := testkit.Seed(t), testkit.Count(t, "FENCEPOST_PROGRAMS", 4)
	for _, set := range maskedSets {
		t.Run(set.compiler, func(t *testing.T) {
			t.Parallel()
			a := author{Rand: rand.New(rand.NewPCG(seed, 0))}
			var sources []string
			for line := range strings.Lines(strings.Repeat(set.lines[1:]+"\n", n)) {
				line = choice.ReplaceAllStringFunc(strings.TrimSpace(line), a.choose)
				if strings.Contains(set.compiler, "x86") { // where braces choose a syntax
					line = strings.NewReplacer("{", "%{", "}", "%}").Replace(line)
				}
				name := functionName(len(sources))
				body := fmt.Sprintf(`__asm__ volatile("%s; %s; %s" :: "r"(&%s_m), "r"(&%[4]s_r) : "memory", "cc", %s);`, set.start, line, set.end, name, set.scratch)
				sources = append(sources, a.around(name, body))
			}
			tr, out := try(t, open(t, set.compiler), sources)
			if unread := tr.agrees(t, out, sources); unread > len(sources)/50 { // 64 lanes can be too many events
				t.Errorf("%d of %d functions cannot be judged", unread, len(sources))
			}
			if *record {
				save(filepath.Join("testdata", "bytes"), set.compiler, textfile.JSONLine(tr), out)
			}
		})
	}
}

func (a author) choose(hole string) string {
	options := strings.Split(strings.Trim(hole, "<>"), "|")
	if limit, err := strconv.Atoi(options[0]); err == nil && len(options) == 1 {
		return strconv.Itoa(a.IntN(limit))
	}
	return options[a.IntN(len(options))]
}
