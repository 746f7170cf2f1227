package cc

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
)

// script gives a command whose last three arguments are "-o OUT IN.c".
func script(t *testing.T, text string) string {
	path := testkit.Write(t.TempDir(), "a compiler", `for word; do out=$in; in=$word; done`+"\n"+text+"\n")
	return testkit.Tool(t, "sh") + ` "` + path + `"`
}

const answers = `printf 'fencepost_probe:\r\n ret\r\n.data\r\nfencepost_is_riscv:\r\n' > "$out"`

func TestTheOutputSaysWhatACompilerIs(t *testing.T) {
	c := testkit.Must(Open(t.Context(), script(t, `[ "$2" = --version ] && exit 1; [ "$1" = '$HOME; *' ] && `+answers)+` '$HOME; *'`))
	if c.Target != emitted.RISCV || c.Clang || c.Dialect.X86 || c.Version != "an unknown version" {
		t.Errorf("got %+v", c)
	}
}

func TestACompilerThatCannotBeTestedIsBadInput(t *testing.T) {
	for command, want := range map[string]string{
		" ":                                      "is empty",
		"cc '-O2":                                "cannot split",
		"no-such-compiler -O2":                   `cannot run the compiler "no-such-compiler"`,
		script(t, "echo 'no such flag'; exit 1"): "failed (exit status 1)\n  | no such flag\non this input:\n    #if",
		script(t, "kill -SEGV $$"):               "segmentation fault",
		script(t, "true"):                        "wrote nothing",
		script(t, `mkdir "$out"`):                "wrote nothing",
		script(t, `echo ' nop' > "$out"`):        "emits nothing that can be read",
		script(t, answers+`; echo fencepost_has_big_end: >> "$out"`):             "compiles for big-endian RISC-V, which is not supported",
		script(t, answers+`; echo fencepost_has_short_pointers: >> "$out"`):      "compiles for 32-bit RISC-V, which",
		script(t, `echo fencepost_for__s390__: fencepost_has_big_end: > "$out"`): "compiles for big-endian s390, which",
		script(t, `echo '_fencepost_is_aarch64:' > "$out"`):                      "under its name in C",
	} {
		_, err := Open(t.Context(), command)
		if _, isInput := errors.AsType[*textfile.Error](err); !isInput || !strings.Contains(err.Error(), want) {
			t.Errorf("%s:\n got %v\nwant %s", command, err, want)
		}
	}
}

func TestACompilerThatDoesNotStopIsStopped(t *testing.T) {
	for name, c := range map[string]struct{ text, want string }{
		"hang":  {`(sleep 2; echo alive > "$0.child") & sleep 60`, "hung"},
		"words": {`yes 'warning: again'`, "flooded its output, and was stopped after printing"},
		"file":  {`yes ' nop' > "$out"`, "flooded its output, with a file"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			compiler := testkit.Must(Open(t.Context(), script(t, `grep -q fencepost_probe "$in" && { `+answers+`; exit; }; [ "$1" = --version ] && exit`+"\n"+c.text)))
			limit := time.Minute
			if name == "hang" {
				limit = 300 * time.Millisecond
			}
			_, err := compiler.compile(t.Context(), "int x;\n", limit)
			failure, ok := errors.AsType[*Failure](err)
			if !ok || !failure.Slow() || failure.Input != "int x;\n" || !strings.Contains(err.Error(), c.want) || len(failure.Details()) > 3000 {
				t.Fatalf("got %.300v", err)
			}
			if name == "hang" && filepath.Separator == '/' {
				time.Sleep(2500 * time.Millisecond)
				if _, err := os.Stat(compiler.words[1] + ".child"); err == nil {
					t.Error("what the compiler started lived on")
				}
			}
		})
	}
}
