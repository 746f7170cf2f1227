package cc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/fencepost-fuzz/fencepost/internal/file/durable"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// A Failure is a run of the compiler that gave no output.
type Failure struct {
	Command, Input string
	// Said is the start of what it printed.
	Said string
	what error
}

func (f *Failure) Error() string { return textfile.Printable(f.Command + " " + f.what.Error()) }

// Unfinished is the failure of a run that was stopped since the campaign's time had run out.
func (c *Compiler) Unfinished(input string, after time.Duration) *Failure {
	what := fmt.Errorf("%w, or is very slow: it was stopped after %s, when the time ran out", errHung, after.Round(time.Second))
	return &Failure{Command: c.Command, Input: input, what: what}
}

// Slow reports whether it had to be stopped, so that trying again costs much.
func (f *Failure) Slow() bool { return errors.Is(f.what, errHung) || errors.Is(f.what, errFlooded) }

// quotedLines bounds what a message repeats of the compiler's words.
const quotedLines = 12

// Details is the error, with the first of what the compiler said.
func (f *Failure) Details() string {
	text := f.Error()
	lines := slices.Collect(strings.Lines(strings.TrimSpace(f.Said)))
	for _, line := range lines[:min(len(lines), quotedLines)] {
		text += fmt.Sprintf("\n  | %.200s", textfile.Printable(strings.TrimSpace(line)))
	}
	return text
}

// WithInput is Details, and then the input.
func (f *Failure) WithInput() string {
	return f.Details() + "\non this input:\n    " + strings.ReplaceAll(strings.TrimSpace(f.Input), "\n", "\n    ")
}

var (
	errHung    = errors.New("hung")
	errFlooded = errors.New("flooded its output")
)

// Limits on a compiler's words, and on its file. A batch takes under a fiftieth of each.
const (
	maxSaid    = 16 << 20
	maxWritten = 32 << 20
)

// A listener keeps what a compiler prints, and stops one that does not stop.
type listener struct {
	strings.Builder
	stop context.CancelCauseFunc
}

func (l *listener) Write(p []byte) (int, error) {
	if l.Len()+len(p) > maxSaid {
		l.stop(fmt.Errorf("%w, and was stopped after printing %d MiB", errFlooded, maxSaid>>20))
		return len(p), nil
	}
	return l.Builder.Write(p)
}

func longFile(most int64) error {
	return fmt.Errorf("%w, with a file of over %d MiB", errFlooded, most>>20)
}

// watch stops a compiler whose file grows past the limit.
func watch(ctx context.Context, path string, most int64, stop context.CancelCauseFunc) {
	tick := time.NewTicker(20 * time.Millisecond)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
			if info, err := os.Stat(path); err == nil && info.Size() > most {
				stop(longFile(most))
			}
		}
	}
}

// run gives the compiler more arguments, and waits for it to write a file. Its error goes
// after the compiler's name.
func (c *Compiler) run(ctx context.Context, limit time.Duration, file string, arguments ...string) (said string, fault error) {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	ctx, cancel := context.WithTimeoutCause(ctx, limit, fmt.Errorf("%w, and was stopped after %s", errHung, limit.Round(time.Second)))
	defer cancel()
	go watch(ctx, file, cmp.Or(c.most, maxWritten), stop)

	cmd := exec.CommandContext(ctx, c.words[0], slices.Concat(c.words[1:], arguments)...)
	heard := &listener{stop: stop}
	cmd.Stdout, cmd.Stderr = heard, heard
	cmd.Dir = c.dir
	if file != "" { // an LLVM that crashes would spend a second on its stack, and leave files behind
		cmd.Env = append(os.Environ(), "LLVM_DISABLE_SYMBOLIZATION=1", "CLANG_CRASH_DIAGNOSTICS_DIR="+filepath.Dir(file))
	}
	cmd.WaitDelay = 200 * time.Millisecond // a child that lives on may hold the pipe
	stopWithChildren(cmd)
	err := cmd.Run()
	if cmd.Process != nil {
		_ = stopChildren(cmd) // it fails if none is left
	}
	switch {
	case ctx.Err() != nil:
		fault = context.Cause(ctx)
	case err != nil && !errors.Is(err, exec.ErrWaitDelay):
		fault = fmt.Errorf("failed (%w)", err)
	}
	return heard.String(), fault
}

// noRoom is what the system calls a full disk, a spent quota, and a file past the limit on its size.
var noRoom = textfile.Pattern(`(?i)no space left on device|disk quota exceeded|file too large|file size limit exceeded`)

// diskFault gives the error of a run that failed for want of room, which is no fault of the compiler.
func diskFault(file, said string, fault error) error {
	if words := noRoom().FindString(fault.Error() + said); words != "" {
		return durable.Failure(file, errors.New("the compiler says: "+strings.ToLower(words)))
	}
	return nil
}

func readOutput(path string, most int64) (string, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil || !info.Mode().IsRegular() || info.Size() == 0:
		return "", errors.New("wrote nothing to the file that -o names")
	case info.Size() > most:
		return "", longFile(most)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return "", fmt.Errorf("wrote a file that cannot be read (%w)", errors.Unwrap(err))
	}
	return string(data), nil
}
