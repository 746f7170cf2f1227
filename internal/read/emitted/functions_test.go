package emitted_test

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
)

// The functions here are random C that no program of ours would give. Each works on 64 bytes of its own,
// as integers, vectors, bit-fields or atomics, and takes floats from 64 more.

const functionsPrelude = `
typedef unsigned char u8; typedef unsigned short u16; typedef unsigned u32; typedef unsigned long u64; typedef unsigned __int128 u128;
typedef signed char i8; typedef short i16; typedef int i32; typedef long i64; typedef __int128 i128;
typedef float f32; typedef double f64;
#define VECTOR(t) typedef t v##t __attribute__((vector_size(16)));
VECTOR(u8) VECTOR(u16) VECTOR(u32) VECTOR(u64) VECTOR(i8) VECTOR(i16) VECTOR(i32) VECTOR(i64) VECTOR(f32) VECTOR(f64)
#define VIEW(t) t t[64 / sizeof(t)]; v##t v##t[4];
struct fields { u32 a : 3, b : 9; i32 c : 7; u64 d : 37; u8 e; i16 f : 11; };
struct record { u8 a; u32 b; u16 c[3]; };
struct three { u8 a[3]; };
struct pair { u64 a, b; } __attribute__((aligned(16)));
union memory {
	VIEW(u64) VIEW(u8) VIEW(u16) VIEW(u32) VIEW(i8) VIEW(i16) VIEW(i32) VIEW(i64)
	u128 u128[4]; i128 i128[4]; f32 f32[16]; f64 f64[8]; vf32 vf32[4]; vf64 vf64[4];
	struct fields fields[4]; struct record record[4]; struct three three[4]; struct pair pair[4];
} __attribute__((aligned(32)));
struct floats { union { f32 f32[8]; vf32 vf32[2]; }; union { f64 f64[4]; vf64 vf64[2]; }; };
#ifdef __clang__
#define SHUFFLE(t, a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(t, a, b, ...) __builtin_shuffle(a, b, (t){__VA_ARGS__})
#endif
static __attribute__((noinline, unused)) void bump(u32 *at, u32 by) { *at = *at * 3 + by; }
`

// In a form, M and R are the two memories. <n> is a number below n, and N is the lanes of a vector. U, I
// and F are types of one size, and W is of any. <op>, <rel>, <mo> and <rmw> are drawn anew each time.
var forms = strings.Split(strings.TrimSpace(`
M.U[<2*N>] = (u64)M.W[<4>] <op> M.U[<4*N>];
M.U[<2*N>] <op>= <value>;
M.U[M.u8[<64>] % N] = M.W[M.u8[<64>] & 3] <rel> M.I[<4*N>];
M.U[<N>] = M.I[<N>] <rel> M.I[<N>] ? M.U[<2*N>] : M.W[<4>];
M.U[<N>] = M.I[<2*N>] >> (M.u8[<64>] & 7);
M.U[<N>] = M.U[<2*N>] / (M.u8[<64>] | 1u) + (u64)M.I[<N>] % 7;
M.u128[<4>] = M.u128[<4>] <op> M.u128[<4>];
M.u128[<4>] = M.u128[<4>] << <128> | M.i128[<4>] >> (M.u8[<64>] & 127);
M.u8[<64>] = M.i128[<4>] <rel> M.i128[<4>];
M.u64[<8>] = __builtin_bswap64(M.u64[<8>]) + __builtin_bswap32(M.u32[<16>]) + __builtin_bswap16(M.u16[<32>]);
{ u32 x = M.u32[<16>]; u64 y = M.u64[<8>]; M.u64[<8>] = (x << 5 | x >> 27) ^ (y >> 13 | y << 51); }
M.fields[<4>].<field> = M.fields[<4>].<field> + M.W[<4>];
M.fields[<4>].<field> <op>= <value>;
M.record[<4>] = M.record[<4>];
{ struct record r = {<200>, M.u32[<16>], {1, M.u16[<32>], 3}}; M.u32[<16>] = r.b + r.c[M.u8[<64>] % 3]; }
M.three[<2>] = M.three[2 + <2>];
__builtin_memcpy(M.u8 + <8>, M.u8 + 32 + <8>, <25>);
__builtin_memmove(M.u8 + <16>, M.u8 + <16>, <20>);
__builtin_memset(M.u8 + <16>, M.u8[<64>], <40>);
__builtin_memmove(M.u8 + <4>, M.u8 + <4>, M.u8[<64>] & 3);
{ U *p = __builtin_malloc(32); p[0] = M.U[<N>]; p[1] = <value>; bump((u32 *)p + 4, 0 * (((u32 *)p)[4] = 1)); M.U[<N>] = p[M.u8[<64>] & 1]; __builtin_free(p); }
{ u32 *p = __builtin_calloc(4, 4); bump(p + (M.u8[<64>] & 3), 5); M.u32[<16>] = p[<4>]; __builtin_free(p); }
{ u32 own[4] = {1, 2, M.u32[<16>], 4}; bump(own + (M.u8[<64>] & 3), M.u32[<16>]); M.u32[<16>] = own[<4>] + own[2]; }
{ static __thread u32 mine[2] = {<200>, 7}; bump(mine + <2>, M.u32[<16>]); M.u32[<16>] = mine[<2>]; }
{ static const U table[4] = {<200>, 1, <200>, 250}; M.U[<N>] = table[M.u8[<64>] & 3] + "a;#b\"\n"[M.u8[<64>] & 3]; }
M.U[<N>] = __atomic_load_n(M.U + <2*N>, <load>);
__atomic_store_n(M.U + <2*N>, M.W[<4>], <store>);
M.U[<N>] = __atomic_<rmw>(M.U + <2*N>, M.U[<4*N>], <mo>);
M.I[<N>] = __atomic_<rmw>(M.I + <2*N>, <200>, <mo>);
{ U e = M.U[<2>]; M.u8[<64>] = __atomic_compare_exchange_n(M.U + <2>, &e, M.W[<4>], 0, 5, <load>); M.U[<N>] ^= e; }
M.u128[<4>] = __atomic_load_n(M.u128 + <4>, <load>);
__atomic_store_n(M.u128 + <4>, M.u128[<4>] + 1, <store>);
M.u128[<4>] = __atomic_<rmw>(M.u128 + <4>, M.u128[<4>], <mo>);
{ u128 e = M.u128[<2>]; M.u8[<64>] = __atomic_compare_exchange_n(M.u128 + <2>, &e, M.u128[<4>], 0, 5, <load>); M.u128[<4>] ^= e; }
{ struct pair p = M.pair[<4>], q; __atomic_exchange(M.pair + <4>, &p, &q, <mo>); M.u64[<8>] = q.a - q.b; }
M.vU[<4>] = M.vU[<4>] <op> M.vU[<4>];
M.vU[<4>] = (vU)(M.vI[<4>] <rel> M.vI[<4>]);
M.vU[<4>] = M.vU[<4>] << <8> ^ (vU)(M.vI[<4>] >> <8>);
M.vU[<4>] = SHUFFLE(vU, M.vU[<4>], M.vU[<4>], <lanes>);
M.vU[<4>] = (vU){} + M.U[<4*N>];
{ vU v = M.vU[<4>] + M.vU[<4>]; M.U[<N>] = v[<N>]; v[<N>] = M.W[<4>]; M.vU[<4>] = v; }
{ vU mask = (vU)(M.vU[<4>] > M.vU[<4>]); M.vU[<4>] = M.vU[<4>] & mask | M.vU[<4>] & ~mask; }
for (int i = 0; i < N; i++) M.U[i] <op>= M.U[2*N + i];
for (int i = 0; i < 8; i++) if (M.i32[8 + i] > 0) M.i32[i] = <200>;
for (int i = 0; i < 4; i++) if (M.i64[4 + i] <rel> 3) M.u64[i] += M.u64[4 + i];
for (int i = 0; i < 2*N; i++) if (M.I[2*N + i] <rel> <200>) M.U[i] = M.U[i] <op> M.U[2*N + i];
for (int i = 0, n = M.u8[<64>] & 15; i < n; i++) M.U[i % (4*N)] <op>= <200>;
for (int i = 0, n = M.u8[<64>] & 7; i < n; i++) M.u32[i] = M.u32[8 + i] <op> <200>;
for (int i = 0; i < 16; i++) if (M.u32[i] & 1) M.u32[i] <op>= <200>;
for (int i = 0; i < 4; i++) M.I[i] = M.W[32 / sizeof(W) + i % (32 / sizeof(W))];
for (int i = 0; i < N; i++) M.I[i] = M.I[i] < M.I[N + i] ? M.I[i] : M.I[N + i];
{ U sum = 0; for (int i = 0; i < N; i++) sum += M.U[i]; M.U[<N>] = sum; }
for (int i = 0; i < 4; i++) { M.u32[2*i] = M.u32[8 + i]; M.u32[2*i + 1] = M.u32[12 + i]; }
M.F[<4>] = R.F[<4>];
M.F[<4>] = R.F[<4>] <fop> R.F[<4>];
M.F[<4>] = -R.F[<4>] * R.F[<4>] + 1.5f;
M.F[<4>] = R.F[<4>] <rel> R.F[<4>] ? R.F[<4>] : (F)M.i16[<32>];
M.I[<N>] = (i32)R.F[<4>] + (R.F[<4>] <rel> R.F[<4>]);
M.f32[<16>] = R.f64[<4>] + R.f32[<8>];
{ F x = R.F[<4>] + 1; u32 bits; __builtin_memcpy(&bits, &x, 4); M.u64[<8>] = (u64)bits << 32 | M.u32[<16>]; }
M.vF[<4>] = R.vF[<2>] <fop> R.vF[<2>];
M.vf32[<4>] = SHUFFLE(vu32, R.vf32[<2>], R.vf32[<2>], <8>, <8>, <8>, <8>);
M.vf64[<4>] = (vf64){R.f64[<4>], R.f64[<4>]};
M.vf32[<4>] = (vf32){R.f32[<8>], 0, R.f32[<8>], 2.5f};
`), "\n")

var (
	formHole   = regexp.MustCompile(`<[\w*]+>`)
	formName   = regexp.MustCompile(`\b(v?[UIF]|[WNMR])\b`)
	wideAtomic = regexp.MustCompile(`u128|pair`)
	formSets   = map[string]string{
		"op": "+ - * & | ^", "fop": "+ - * /", "rel": "< <= == != > >=", "field": "a b c d e f", "mo": "0 2 3 4 5", "load": "0 2 5", "store": "0 3 5",
		"rmw": "exchange_n fetch_add fetch_sub fetch_and fetch_or fetch_xor fetch_nand add_fetch and_fetch",
	}
)

type author struct {
	*rand.Rand
	// narrow leaves out atomics of 16 bytes.
	narrow bool
}

func (a author) oneOf(words string) string {
	list := strings.Fields(words)
	return list[a.IntN(len(list))]
}

func (a author) statement(name string) string {
	bits := 8 << a.IntN(4)
	lanes, size := 128/bits, strconv.Itoa(bits)
	text := formHole.ReplaceAllStringFunc(forms[a.IntN(len(forms))], func(hole string) string {
		hole = strings.Trim(hole, "<>")
		limit, err := strconv.Atoi(hole)
		switch {
		case formSets[hole] != "":
			return a.oneOf(formSets[hole])
		case hole == "value":
			return fmt.Sprintf("%#xul", uint64(sample.Value(a.IntN, nil)))
		case hole == "lanes":
			return strings.Trim(strings.ReplaceAll(fmt.Sprint(a.Perm(2 * lanes)[:lanes]), " ", ","), "[]")
		case err != nil:
			limit = map[string]int{"N": 1, "2*N": 2, "4*N": 4}[hole] * lanes
		}
		return strconv.Itoa(a.IntN(limit))
	})
	names := map[string]string{
		"U": "u" + size, "I": "i" + size, "F": a.oneOf("f32 f64"), "W": a.oneOf("u8 i8 u16 i16 u32 i32 u64"),
		"N": strconv.Itoa(lanes), "M": name + "_m", "R": name + "_r",
	}
	return formName.ReplaceAllStringFunc(text, func(word string) string { return word[:len(word)-1] + names[word[len(word)-1:]] })
}

// around writes a function with its memories. The floats have few digits, so that no sum of products is rounded.
func (a author) around(name, body string) string {
	var words, floats []string
	for range 8 {
		words = append(words, fmt.Sprintf("%#x", []uint64{a.Uint64(), a.Uint64(), uint64(sample.Value(a.IntN, nil))}[a.IntN(3)]))
	}
	for range 12 {
		floats = append(floats, fmt.Sprint(float64(2*a.IntN(40)-39)/4))
	}
	return fmt.Sprintf("union memory %s_m = {{%s}};\n", name, strings.Join(words, ", ")) +
		fmt.Sprintf("struct floats %s_r = {{{%s}}, {{%s}}};\n", name, strings.Join(floats[:8], ", "), strings.Join(floats[8:], ", ")) +
		"u64 " + name + "(u64 given) {\n" + body + "\treturn given ^ " + name + "_m.u64[0];\n}\n"
}

func (a author) function(name string) string {
	body := ""
	for n := 1 + a.IntN(2); n > 0; {
		next := a.statement(name)
		// Atomics of different sizes may not overlap.
		if strings.Contains(next, "__atomic") && (strings.Contains(body, "__atomic") || a.narrow && wideAtomic.MatchString(next)) {
			continue
		}
		body += "\t" + next + "\n"
		n--
	}
	return a.around(name, body)
}
