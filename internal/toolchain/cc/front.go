package cc

import (
	"context"
	"slices"

	"github.com/kballard/go-shellquote"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
)

// Readable says why the source of the compiler's functions cannot be read, if it cannot.
func (c *Compiler) Readable() error {
	_, err := c.front()
	return err
}

// Source gives the IR of some text before any pass, which is what the text means.
func (c *Compiler) Source(ctx context.Context, text string, size Size) (*emitted.Output, error) {
	front, err := c.front()
	if err != nil {
		return nil, err
	}
	if front == nil {
		return emitted.Parse(emitted.IR, &textfile.File{Name: c.Language.File(), Text: text}), nil
	}
	out, err := front.compile(ctx, text, c.patience(size))
	if err != nil {
		return nil, err
	}
	out.Name = "the source's IR"
	return emitted.Parse(emitted.IR, out.File), nil
}

// openFront gives nil if the input is IR already.
func (c *Compiler) openFront(ctx context.Context) (front *Compiler, err error) {
	if c.Language == IR {
		return nil, nil
	}
	commands, err := c.Job().sourceCommands(ctx)
	for _, words := range commands {
		if c.Language == C && !c.Job().IsClang() {
			// A wrapper may hide the flag. It is only with one that clang says which types may alias.
			words = slices.Insert(words, 1, "-O1")
		}
		if c.Language == C && !c.Job().IsClang() && c.Target != emitted.IR { // a wrapper need not answer -dumpmachine
			words = append(words, "--target="+c.Target.Triple())
		}
		front = &Compiler{Command: shellquote.Join(words...), Language: c.Language, words: words}
		_, err = front.compile(ctx, probes[c.Language], probeTime)
		if err == nil {
			break
		}
	}
	return front, err
}
