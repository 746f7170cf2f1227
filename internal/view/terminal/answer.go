// Package terminal spells the behaviours of programs and pairs, for people and in JSON.
package terminal

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/corpus/herdlog"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/explain"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/lang/litmus"
)

// writeStates writes each state as its values, each after its prefix. Any error stays in w.
func writeStates(w *bufio.Writer, f *input.File, a *input.Answer, prefixes []string, open, end, between string, pointees []lang.Name) {
	herdlog.WriteLines(w, a.Len(), a.Jobs, func(out []byte, i int) []byte {
		state, _ := a.State(i)
		if i > 0 {
			out = append(out, between...)
		}
		out = append(out, open...)
		for j, v := range state {
			out = append(out, prefixes[j]...)
			if uint64(v) < 10 {
				out = append(out, '0'+byte(v))
			} else if loc, ok := lang.Pointee(pointees, v); ok {
				out = append(append(out, '&'), loc...)
			} else if v < 0 && f.Litmus != nil && f.Litmus.Unsigned(a.Names[j]) {
				out = strconv.AppendUint(out, uint64(v), 10)
			} else {
				out = strconv.AppendInt(out, v, 10)
			}
		}
		return append(out, end...)
	})
}

// An Explanation is what run --explain adds to a file's line of JSON.
type Explanation struct {
	Allowed bool     `json:"allowed"`
	Axiom   string   `json:"axiom,omitempty"`
	Cycle   string   `json:"cycle,omitempty"`
	Lines   []string `json:"lines"`
}

// Explain spells the account of an outcome of a program.
func Explain(cond string, account *explain.Account, a *input.Answer) *Explanation {
	e := &Explanation{Allowed: account.Allowed, Axiom: account.Axiom, Cycle: account.Chain(account.Cycle)}
	e.Lines = []string{cond + " is allowed:"}
	if account.Allowed {
		for _, line := range account.Witness() {
			e.Lines = append(e.Lines, "  "+line)
		}
		return e
	}
	e.Lines = append([]string{cond + " is forbidden"}, account.Refusal("the model")...)
	if account.Execution == nil {
		e.Lines[1] = "no execution has it, under any model"
	}
	if a.Undefined {
		e.Lines = append(e.Lines, "but the program races, so it has every behaviour anyway")
	} else if !a.Complete {
		e.Lines = append(e.Lines, "as far as we looked: "+a.Limit)
	}
	return e
}

// AnswerJSON writes a file's line of run --json.
func AnswerJSON(w *bufio.Writer, f *input.File, model string, a *input.Answer, e *Explanation) {
	head := struct {
		File         string          `json:"file"`
		Model        string          `json:"model"`
		Undefined    bool            `json:"undefined"`
		Hangs        bool            `json:"hangs,omitempty"`
		Complete     bool            `json:"complete"`
		Limit        string          `json:"limit,omitempty"`
		Executions   int64           `json:"executions"`
		Flags        []string        `json:"flags,omitempty"`
		Expectations []input.Check   `json:"expectations,omitempty"`
		Condition    string          `json:"condition,omitempty"`
		Holds        json.RawMessage `json:"holds,omitempty"`
		Explanation  *Explanation    `json:"explanation,omitempty"`
	}{f.Path, model, a.Undefined, a.Hangs, a.Complete, a.Limit, a.Executions, a.Flags, a.Checks, "", nil, e}
	if f.Litmus != nil {
		head.Condition = f.Litmus.Question()
		head.Holds = json.RawMessage(answerTo(f.Litmus, a, "true", "false", "null"))
	}
	prefixes := explain.Labels(a.Names, f.Label())
	for i, label := range prefixes {
		prefixes[i] = strings.Repeat(",", min(i, 1)) + strconv.Quote(label) + ":"
	}
	fmt.Fprintf(w, `%s,"states":[`, bytes.TrimSuffix(textfile.JSONLine(head), []byte("}\n")))
	writeStates(w, f, a, prefixes, "{", "}", ",", nil)
	fmt.Fprintln(w, "]}")
}

// AnswerText writes what run prints for a file.
func AnswerText(w *bufio.Writer, f *input.File, model string, a *input.Answer, e *Explanation) {
	fmt.Fprintf(w, "%s under %s: %s, %s\n", textfile.Printable(f.Path), textfile.Printable(model),
		layout.Plural(a.Len(), "state"), layout.Plural(a.Executions, "execution"))
	prefixes := explain.Labels(a.Names, f.Label())
	for i := range prefixes {
		prefixes[i] = " " + prefixes[i] + "="
	}
	writeStates(w, f, a, prefixes, " ", "\n", "", f.Program.Names())
	var lines []string
	if a.Undefined {
		lines = append(lines, "undefined: a consistent execution "+wrongdoing(f.Program))
	}
	if a.Hangs {
		lines = append(lines, "can hang: a consistent execution waits for ever")
	}
	if !a.Complete {
		lines = append(lines, "incomplete: "+a.Limit)
	}
	for _, flag := range a.Flags {
		lines = append(lines, "flag "+flag)
	}
	if f.Litmus != nil {
		lines = append(lines, f.Litmus.Question()+": "+answerTo(f.Litmus, a, "yes", "no", "unknown"))
	}
	lines = append(lines, expectations(a)...)
	if e != nil {
		lines = append(append(lines, ""), e.Lines...)
	}
	fmt.Fprintf(w, "%s", layout.Indent(lines))
}

// answerTo chooses the word for the answer to a test's question.
func answerTo(t *litmus.Test, a *input.Answer, yes, no, unknown string) string {
	satisfying, others := herdlog.Witnesses(a.Behaviours, t.Cond)
	switch {
	case !herdlog.Decided(t, a.Behaviours):
		return unknown
	case herdlog.Holds(t, satisfying, others):
		return yes
	}
	return no
}

// wrongdoing says what may make a program undefined.
func wrongdoing(p *lang.Program) string {
	text := "races"
	p.Walk(func(_ int, s *lang.Stmt) {
		if s.Reg == lang.Undefined {
			text = "races, or has an undefined operation: a division, a shift or an access outside every object"
		}
	})
	return text
}

// expectations has a line for each.
func expectations(a *input.Answer) (lines []string) {
	for _, c := range a.Checks {
		word := map[input.Result]string{input.Met: "ok", input.Failed: "FAILED", input.Undecided: "UNKNOWN"}[c.Result]
		lines = append(lines, strings.TrimSuffix(word+"  "+c.Text+": "+c.Why, ": "))
	}
	return lines
}

// AnswerHerd writes an answer as herd7's log has it.
func AnswerHerd(w *bufio.Writer, file *input.File, answer *input.Answer, seconds float64) {
	herdlog.Write(w, file.Question(), answer.Behaviours, seconds, answer.Jobs)
}

// IsOpen reports whether a bound leaves a litmus test's question without an answer.
func IsOpen(file *input.File, answer *input.Answer) bool {
	return file.Litmus != nil && !herdlog.Decided(file.Litmus, answer.Behaviours)
}
