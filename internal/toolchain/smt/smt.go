// Package smt asks z3 or cvc5 about bit-vectors. Either runs as a process, so that Fencepost builds without one.
package smt

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
)

// commands has those that are tried, in order. Each gives a question up after a second.
var commands = [][]string{
	{"z3", "-in", "-t:1000"},
	{"cvc5", "--lang=smt2", "--incremental", "--tlimit-per=1000"},
}

// patience is how long one has that does not keep to its own limit.
const patience = 3 * time.Second

// A Solver starts its process when it is first asked. It is for one goroutine.
type Solver struct {
	command []string
	options string
	process *exec.Cmd
	in      io.WriteCloser
	out     *bufio.Reader
	// refuted has the questions that were Impossible. Thousands of functions ask the same few.
	refuted map[string]bool
}

// maxRemembered bounds those.
const maxRemembered = 20_000

// Find gives nil if none is installed.
func Find() *Solver {
	for _, command := range commands {
		if _, err := exec.LookPath(command[0]); err == nil {
			return &Solver{command: command, refuted: map[string]bool{}}
		}
	}
	return nil
}

// Hurried makes a solver, which may be nil, give up after some tens of milliseconds. It counts steps, so that an
// answer is the same on any machine.
func (s *Solver) Hurried() *Solver {
	if s != nil {
		s.options = map[string]string{"z3": "(set-option :rlimit 100000)\n", "cvc5": "(set-option :rlimit-per 20000)\n"}[s.command[0]]
	}
	return s
}

func (s *Solver) start() (err error) {
	s.process = exec.Command(s.command[0], s.command[1:]...) //nolint:noctx // it outlives a question, and Close ends it
	s.in, err = s.process.StdinPipe()
	if err != nil {
		return err
	}
	out, err := s.process.StdoutPipe()
	if err != nil {
		return err
	}
	s.out = bufio.NewReader(out)
	if err := s.process.Start(); err != nil {
		return err
	}
	_, err = io.WriteString(s.in, s.options+"(set-option :produce-models true)\n(set-logic QF_UFBV)\n")
	return err
}

// Close ends the process, if there is one.
func (s *Solver) Close() {
	if s != nil && s.process != nil && s.process.Process != nil {
		_ = s.process.Process.Kill() // it fails only if it has ended
		_ = s.process.Wait()
		s.process = nil
	}
}

var number = textfile.Pattern(`#x[0-9a-f]{16}|#b[01]{64}`)

// Solve answers Undecided if the solver does, or goes wrong.
func (s *Solver) Solve(ctx context.Context, script string, names []string) (symbolic.Answer, []int64) {
	if s.refuted[script] {
		return symbolic.Impossible, nil
	}
	if ctx.Err() != nil || s.process == nil && s.start() != nil {
		s.Close()
		return symbolic.Undecided, nil
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	process := s.process.Process
	defer context.AfterFunc(ctx, func() { _ = process.Kill() })()
	switch s.ask("(push 1)\n" + script + "(check-sat)") {
	case "unsat":
		if len(s.refuted) == maxRemembered {
			clear(s.refuted)
		}
		s.refuted[script] = true
		s.ask("(pop 1)")
		return symbolic.Impossible, nil
	case "sat":
		values := s.values(names)
		s.ask("(pop 1)")
		if len(values) == len(names) {
			return symbolic.Possible, values
		}
	case "unknown":
		s.ask("(pop 1)")
		return symbolic.Undecided, nil
	}
	s.Close()
	return symbolic.Undecided, nil
}

func (s *Solver) values(names []string) (values []int64) {
	if len(names) == 0 {
		return nil
	}
	for _, text := range number().FindAllString(s.ask("(get-value ("+strings.Join(names, " ")+"))"), -1) {
		value, _ := strconv.ParseUint("0"+text[1:], 0, 64) // the pattern has checked it
		values = append(values, int64(value))
	}
	return values
}

// ask gives all that the solver says to some commands.
func (s *Solver) ask(text string) string {
	const end = "fencepost-end"
	go fmt.Fprintf(s.in, "%s\n(echo %q)\n", text, end) //nolint:errcheck // a solver that has gone says nothing
	var said strings.Builder
	for {
		line, err := s.out.ReadString('\n')
		if err != nil {
			return ""
		}
		if strings.Contains(line, end) {
			return strings.TrimSpace(said.String())
		}
		said.WriteString(line)
	}
}
