package emitted_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// verdict judges some text as what a compiler made of a program.
func verdict(t *testing.T, target *emitted.Target, helpers emitted.Helpers, program, text string) oracle.Verdict {
	t.Helper()
	p := testkit.Program(program)
	compiled, err := read(target, helpers, p, text)
	if err != nil {
		t.Log(err)
		return oracle.Unknown
	}
	model := emitted.Parse(target, &textfile.File{Text: text}).Model
	pair := oracle.Pair{Source: p, Target: compiled, Model: testkit.Model("c-common"), TargetModel: testkit.Model(model)}
	return testkit.Must(oracle.Check(t.Context(), pair, oracle.Options{})).Verdict
}

// In each case, %a is 0 or 1. The code is right with one operand in place of "@", and wrong with the other.
func TestPoisonAndWhatIsUndefined(t *testing.T) {
	const (
		program = "thread { store.rlx x, 1 }\nthread { a = load.rlx x }"
		use     = "; %u = icmp eq i32 %p, 77; br i1 %u, label %j, label %j; j:"
		rest    = `define i32 @id(i32 %v) {
ret i32 %v
}
define void @strict(i32 noundef %v) {
ret void
}
define void @stays() #0 {
ret void
}
define void @looks() #1 {
store atomic i32 1, ptr @x monotonic
ret void
}
attributes #0 = { noreturn nounwind }
attributes #1 = { nounwind memory(argmem: read) }
!0 = !{i32 0, i32 2}
!1 = !{i32 -5, i32 1}
`
	)
	for _, c := range []struct{ code, right, wrong string }{
		{"%p = add nuw i32 %a, @" + use, "-2", "-1"},
		{"%p = add nsw i32 %a, @" + use, "2147483646", "2147483647"},
		{"%p = sub nuw i32 @, %a" + use, "1", "0"},
		{"%p = sub nsw i32 @, %a" + use, "-2147483647", "-2147483648"},
		{"%b = add i32 %a, 1; %p = mul nsw i32 %b, @" + use, "1073741823", "1073741824"},
		{"%b = zext i32 %a to i64; %c = add i64 %b, 1; %d = mul nuw i64 %c, @; %p = trunc i64 %d to i32" + use, "9223372036854775807", "-1"},
		{"%b = add i32 %a, @; %p = shl i32 1, %b" + use, "30", "31"},
		{"%p = shl nsw i32 %a, @" + use, "30", "31"},
		{"%p = lshr exact i32 @, %a" + use, "2", "3"},
		{"%p = or disjoint i32 %a, @" + use, "2", "1"},
		{"%b = sub i32 @, %a; %c = zext nneg i32 %b to i64; %p = trunc i64 %c to i32" + use, "1", "0"},
		{"%b = add i32 %a, @; %c = trunc nuw i32 %b to i8; %p = zext i8 %c to i32" + use, "254", "255"},
		{"%b = icmp samesign ult i32 %a, @; %p = zext i1 %b to i32" + use, "1", "-1"},
		{"%b = add i32 %a, @; %p = sdiv i32 1, %b", "1", "0"},
		{"%b = sub i32 %a, 2; %p = srem i32 @, %b", "5", "-2147483648"},
		{"%b = icmp ult i32 %a, @; call void @llvm.assume(i1 %b)", "2", "1"},
		{"%b = icmp eq i32 %a, @; %p = select i1 %b, i32 poison, i32 0" + use, "2", "1"},
		{"%b = add nuw i32 %a, -1; %p = @" + use, "freeze i32 %b", "call i32 @id(i32 %b)"},
		{"%b = add nuw i32 %a, -1; call @(i32 %b)", "i32 @id", "void @strict"},
		{"%p = call range(i32 0, @) i32 @id(i32 %a)" + use, "2", "1"},
		{"%b = icmp eq i32 %a, @; br i1 %b, label %k, label %l; k:; br label %l; l:; %p = phi i32 [ poison, %k ], [ 0, %0 ]" + use, "2", "1"},
		{"%p = load atomic i32, ptr @x monotonic, !range @, !noundef !2", "!0", "!1"},
		{"%b = icmp eq i32 %a, @; br i1 %b, label %k, label %l; k:; call void @stays(); br label %l; l:", "2", "1"},
		{"%b = icmp eq i32 %a, @; br i1 %b, label %k, label %l; k:; call void @looks(); br label %l; l:", "2", "1"},
	} {
		for operand, want := range map[string]oracle.Verdict{c.right: oracle.Sound, c.wrong: oracle.Unsound} {
			code := regexp.MustCompile(`@($|[^a-z])`).ReplaceAllString(c.code, operand+"${1}")
			text := function("thread0", "store atomic i32 1, ptr @x monotonic") +
				function("thread1", "%a = load atomic i32, ptr @x monotonic; store i32 %a, ptr @out1_a; "+code) + rest
			if got := verdict(t, emitted.IR, 0, program, text); got != want {
				t.Errorf("%s is %s", code, got)
			}
		}
	}
}

// The load of x races unless f is 1. What is frozen then is any value, and not only 0 or 1.
func TestAFrozenRaceGivesAnyValue(t *testing.T) {
	for use, want := range map[string]oracle.Verdict{
		"%z = freeze i32 %v; %d = icmp eq i32 %z, 1; br i1 %d, label %j, label %j; j:; %a = select i1 %c, i32 %z, i32 0": oracle.Sound,
		"%d = icmp eq i32 %v, 1; br i1 %d, label %j, label %j; j:; %a = select i1 %c, i32 %v, i32 0":                     oracle.Unsound,
		"%z = freeze i32 %v; %d = icmp eq i32 %z, 77; %a = select i1 %d, i32 5, i32 %f":                                  oracle.Unsound,
		"%z = freeze i32 %v; %d = icmp eq i32 %z, 77; %e = and i1 %d, %c; %a = select i1 %e, i32 5, i32 %f":              oracle.Sound,
		"%w = load i32, ptr @x, !noundef !0; %a = add i32 %f, 0":                                                         oracle.Unsound,
		"%w = load i32, ptr @x, !mmra !0; %a = add i32 %f, 0":                                                            oracle.Unknown,
	} {
		text := function("thread0", "store i32 1, ptr @x; store atomic i32 1, ptr @y release") +
			function("thread1", "%f = load atomic i32, ptr @y acquire; %v = load i32, ptr @x; %c = icmp ne i32 %f, 0; store i32 %f, ptr @out1_f; "+use+"; store i32 %a, ptr @out1_a")
		if got := verdict(t, emitted.IR, 0, passing, text); got != want {
			t.Errorf("%s is %s", use, got)
		}
	}
}

func TestRISCVIsJudgedByItsExtensions(t *testing.T) {
	const flagged = "thread { store.rlx x, 1; store.rel y, 1 }\nthread { a = load.acq y; b = load.rlx x }"
	start := "li a0, 1; la a1, x; la a2, y; "
	message := "thread0: " + start + "sw a0, 0(a1); sw a0, 0(a2); ret\nthread1: " + start + "lw a3, 0(a2); lw a4, 0(a1); sw a3, out1_a, t0; sw a4, out1_b, t0; ret\n"
	buffered := "thread0: " + start + "sw.rl a0, (a1); lw.aq a3, (a2); sw a3, out0_a, t0; ret\nthread1: " + start + "sw.rl a0, (a2); lw.aq a3, (a1); sw a3, out1_b, t0; ret\n"
	bare := strings.NewReplacer(".rl", "", ".aq", "").Replace(buffered)
	for _, c := range []struct {
		directive, program, code string
		want                     oracle.Verdict
	}{
		{`.attribute arch, "rv64i2p1_a2p1"`, flagged, message, oracle.Unsound},
		{`.attribute arch, "rv64i2p1_a2p1_ztso1p0"`, flagged, message, oracle.Sound},
		{`.attribute 5, "rv64gc_ztso"`, buffering, bare, oracle.Unsound},
		{`.attribute 5, "rv64gc_zalasr1p0_zvl128b1p0"`, buffering, buffered, oracle.Sound},
		{`.attribute 5, "rv64gc_zalasr1p0_ztso1p0"`, buffering, buffered, oracle.Sound},
		{`.attribute 5, "rv64gc_zalasr1p0"`, flagged, message, oracle.Unsound},
		{`.attribute 5, "rv64gc_ssdtso1p0"`, flagged, message, oracle.Unknown},
		{`.attribute 77, 1`, flagged, message, oracle.Unknown},
		{`.option arch, +ztso`, flagged, message, oracle.Unknown},
	} {
		if got := verdict(t, emitted.RISCV, 0, c.program, c.directive+"\n"+c.code); got != c.want {
			t.Errorf("with %s, this is %s:\n%s", c.directive, got, c.code)
		}
	}
}

// A compare-exchange that fails stands where a fence should. Only the loop has a dmb.
func TestAHelperHasTwoPaths(t *testing.T) {
	const program = "thread { store.rlx x, 1; _ = cas.rlx z, 5, 6; fence.sc; a = load.rlx y }\nthread { store.sc y, 1; b = load.sc x }"
	const text = `thread0: mov w0, 1; adr x1, x; str w0, [x1]; mov w0, 5; mov w1, 6; adr x2, z; bl __aarch64_cas4_sync
		adr x1, y; ldr w0, [x1]; adr x1, out0_a; str w0, [x1]; ret
		thread1: mov w0, 1; adr x1, y; stlr w0, [x1]; adr x1, x; ldar w0, [x1]; adr x1, out1_b; str w0, [x1]; ret`
	for helpers, want := range map[emitted.Helpers]oracle.Verdict{emitted.Exclusives: oracle.Sound, emitted.LSE: oracle.Unsound} {
		if got := verdict(t, emitted.AArch64, helpers, program, text); got != want {
			t.Errorf("the %s is %s", helpers, got)
		}
	}
}
