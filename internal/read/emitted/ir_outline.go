package emitted

import (
	"slices"
	"strconv"
	"strings"
)

// An outline is a function of IR as its attributes see it: who calls whom, and where each pointer goes. It
// takes no account of values, so it covers every round of a loop.
type outline struct {
	module *module
	name   string
	contract
	// parameters has their names, and steps the instructions in order.
	parameters []string
	steps      []*irStep
	// blocks has the first step of each, and defines the step that gives each value.
	blocks  map[string]int
	defines map[string]*irStep
}

// An irStep is one instruction.
type irStep struct {
	opcode string
	// tokens follow the opcode, and items has them between commas. The items of a call are its arguments.
	tokens []string
	items  [][]string
	// callee is a name, or for inline assembly its text. It is "" if it is computed.
	callee string
	contract
}

func (s *irStep) isCall() bool { return s.opcode == "call" || s.opcode == "invoke" }

func (s *irStep) has(token string) bool { return slices.Contains(s.tokens, token) }

func (s *irStep) item(i int) []string {
	if i < len(s.items) {
		return s.items[i]
	}
	return nil
}

// successors gives the labels to which it may go.
func (s *irStep) successors() (labels []string) {
	for i, token := range s.tokens[:max(len(s.tokens)-1, 0)] {
		if token == "label" {
			labels = append(labels, s.tokens[i+1])
		}
	}
	return labels
}

func (m *module) outline(name string) *outline {
	lines := m.functions[name].lines
	before, parameters, after := m.newCursor(lines[0], nil).heading()
	o := &outline{module: m, name: name, contract: m.contractOf(before, parameters, after), blocks: map[string]int{}, defines: map[string]*irStep{}}
	o.parameters, _ = parameterNames(parameters)
	for _, line := range lines[1:] {
		if label, isLabel := strings.CutSuffix(line.text, ":"); isLabel {
			o.blocks["%"+label] = len(o.steps)
			continue
		}
		c, s := m.newCursor(line, nil), &irStep{}
		if len(c.tokens) > 2 && c.tokens[1] == "=" {
			o.defines[c.next()] = s
			c.next()
		}
		s.opcode = c.next()
		s.tokens = c.tokens
		if strings.HasSuffix(s.opcode, "tail") {
			s.opcode = c.next()
		}
		if s.isCall() {
			m.readCall(c, s)
		} else {
			s.items, _ = c.bracketed(slices.Concat([]string{"("}, s.tokens, []string{")"}))
		}
		o.steps = append(o.steps, s)
	}
	return o
}

func (m *module) readCall(c *cursor, s *irStep) {
	before := c.tokens
	c.flaggedType()
	before = before[:len(before)-len(c.tokens)]
	called := c.tokens
	if c.accept("bitcast") {
		c.tokens = c.tokens[bracketLength(c.tokens):]
	}
	for c.peek() != "(" {
		c.must()
	}
	called = called[:len(called)-len(c.tokens)]
	if at := slices.IndexFunc(called, func(token string) bool { return token[0] == '@' }); at >= 0 {
		s.callee = symbolName(called[at])
	} else if slices.Contains(called, "asm") {
		s.callee = strings.Join(called, " ")
	}
	var after []string
	s.items, after = c.bracketed(c.tokens)
	s.contract = m.contractOf(before, s.items, after)
}

// parameterNames also gives the next number, which an entry block without a name takes.
func parameterNames(parameters [][]string) (names []string, next int) {
	for _, parameter := range parameters {
		name, numbered := parameter[len(parameter)-1], "%"+strconv.Itoa(next)
		if name[0] != '%' || len(parameter) == 1 { // it has none
			name = numbered
		}
		if name == numbered {
			next++
		}
		names = append(names, name)
	}
	return names, next
}

// contractOfCallee gives that of a definition or a declaration.
func (m *module) contractOfCallee(name string) contract {
	line := m.declarations[name]
	if f := m.functions[name]; f != nil {
		line = f.lines[0]
	}
	if line.text == "" {
		return contract{}
	}
	return m.contractOf(m.newCursor(line, nil).heading())
}

// outlines gives a function's, and those of all that it calls and the module defines.
func (m *module) outlines(name string) []*outline {
	list := []*outline{m.outline(name)}
	for i := 0; i < len(list); i++ {
		for _, s := range list[i].steps {
			if m.functions[s.callee] != nil && !slices.ContainsFunc(list, func(o *outline) bool { return o.name == s.callee }) {
				list = append(list, m.outline(s.callee))
			}
		}
	}
	return list
}

// operand gives the global or the value that an item has, or "".
func (o *outline) operand(item []string) string {
	if at := slices.IndexFunc(item, func(token string) bool { return token[0] == '@' }); at >= 0 {
		return item[at]
	}
	for _, token := range slices.Backward(item) {
		if o.isValue(token) || token == "null" {
			return token
		}
	}
	return ""
}

func (o *outline) isValue(token string) bool {
	return token[0] == '%' && (o.defines[token] != nil || slices.Contains(o.parameters, token))
}

// carried gives the items from which a step makes a pointer to the same object.
func (s *irStep) carried() [][]string {
	switch s.opcode {
	case "getelementptr":
		return [][]string{s.item(1)}
	case "select":
		return [][]string{s.item(1), s.item(2)}
	case "phi":
		var values [][]string
		for _, item := range s.items {
			if comma := len(item) - len([]string{",", "label", "]"}); comma > 0 && item[comma] == "," {
				values = append(values, item[:comma])
			}
		}
		return values
	case "bitcast":
		return [][]string{s.tokens[:max(slices.Index(s.tokens, "to"), 0)]}
	case "freeze":
		return [][]string{s.item(0)}
	}
	if strings.HasPrefix(s.callee, "llvm.threadlocal.address") {
		return [][]string{s.item(0)}
	}
	return nil
}

// origins gives the arguments, globals and other values on which a pointer may be based.
func (o *outline) origins(item []string) (list []string) {
	todo := []string{o.operand(item)}
	for i := 0; i < len(todo); i++ {
		var carried [][]string
		if s := o.defines[todo[i]]; s != nil {
			carried = s.carried()
		}
		if carried == nil && todo[i] != "null" {
			list = append(list, todo[i])
		}
		for _, from := range carried {
			if name := o.operand(from); !slices.Contains(todo, name) {
				todo = append(todo, name)
			}
		}
	}
	return list
}

// hasLoop reports whether some block leads back to itself.
func (o *outline) hasLoop() bool {
	isOpen := map[int]bool{}
	var loops func(start int) bool
	loops = func(start int) bool {
		if open, seen := isOpen[start]; seen {
			return open
		}
		isOpen[start] = true
		found := slices.ContainsFunc(o.after(o.blockAt(start)), loops)
		isOpen[start] = false
		return found
	}
	return loops(0)
}

var terminators = strings.Fields("br switch ret unreachable invoke resume indirectbr callbr")

func (o *outline) blockAt(start int) []*irStep {
	rest := o.steps[start:]
	return rest[:slices.IndexFunc(rest, func(s *irStep) bool { return slices.Contains(terminators, s.opcode) })+1]
}

// after gives the starts of the blocks to which one leads.
func (o *outline) after(block []*irStep) (starts []int) {
	if len(block) > 0 {
		for _, label := range block[len(block)-1].successors() {
			starts = append(starts, o.blocks[label])
		}
	}
	return starts
}
