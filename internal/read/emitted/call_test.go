package emitted_test

import (
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/google/go-cmp/cmp"
)

// Each text is int add(int *p, int by), which adds atomically and returns what was there.
func TestAFunctionHasArgumentsAndAResult(t *testing.T) {
	for target, text := range map[*emitted.Target]string{
		emitted.X86:     "add: movl %esi, %eax; lock xaddl %eax, (%rdi); ret",
		emitted.AArch64: "add: ldaddal w1, w0, [x0]; ret",
		emitted.RISCV:   "add: amoadd.w.aqrl a0, a1, (a0); ret",
		emitted.IR:      "define i32 @add(ptr %p, i32 %by) {\n%old = atomicrmw add ptr %p, i32 %by seq_cst\nret i32 %old\n}\n",
	} {
		counter := emitted.Variable{Name: "x", Symbol: "counter", Bytes: 4, Cells: 1}
		linked := emitted.Parse(target, &textfile.File{Text: text}).Link([]emitted.Variable{counter}, nil, emitted.Exclusives)
		var threads []*emitted.Thread
		for _, by := range []int64{1, -5} {
			thread := linked.Thread(&emitted.Call{
				Function:  "add",
				Arguments: []*lang.Expr{lang.Pointer("x"), lang.Int(by)},
				Returns:   emitted.Variable{Name: "a", Bytes: 4},
			})
			if thread.Err != nil {
				t.Fatalf("%s: %v", target.Name, thread.Err)
			}
			threads = append(threads, thread)
		}
		p := linked.Program(threads)
		p.Observe = []lang.Name{{Thread: 0, ID: "a"}, {Thread: 1, ID: "a"}, lang.Location("x")}
		b := testkit.Must(testkit.Model(target.Model).Run(t.Context(), p, oracle.Options{}))
		var states [][]int64
		for i := range b.Len() {
			state, _ := b.State(i)
			states = append(states, state)
		}
		if diff := cmp.Diff([][]int64{{-5, 0, -4}, {0, 1, -4}}, states); diff != "" || b.Undefined {
			t.Errorf("%s: %s\n%s", target.Name, diff, p)
		}
	}
}
