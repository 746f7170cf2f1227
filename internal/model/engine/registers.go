package engine

// registers holds those of the thread being run. Most threads have a handful,
// for which a search beats a map.
type registers struct {
	names  []string
	values []operand
	index  map[string]int
}

const fewNames = 32

// same compares names, most of which are one letter long or differ in their last.
func same(a, b string) bool {
	n := len(a)
	return n == len(b) && (n == 0 || a[n-1] == b[n-1]) && (n < 2 || a == b)
}

func (r *registers) reset() {
	r.names = r.names[:0]
	r.values = r.values[:0]
	r.index = nil
}

func (r *registers) find(name string) int {
	if r.index != nil {
		return r.index[name] - 1
	}
	for i, n := range r.names {
		if same(n, name) {
			return i
		}
	}
	return -1
}

func (r *registers) get(name string) operand {
	if i := r.find(name); i >= 0 {
		return r.values[i]
	}
	return operand{}
}

func (r *registers) set(name string, value operand) {
	if i := r.find(name); i >= 0 {
		r.values[i] = value
		return
	}
	r.names = append(r.names, name)
	r.values = append(r.values, value)
	if r.index == nil && len(r.names) > fewNames {
		r.index = map[string]int{}
	}
	for i := len(r.index); r.index != nil && i < len(r.names); i++ {
		r.index[r.names[i]] = i + 1
	}
}

// substitute replaces a term by an equal one. It is an economy, so a thread with
// many registers does without.
func (r *registers) substitute(old, known termID) {
	for i := range r.values[:min(len(r.values), fewNames)] {
		if r.values[i].term == old {
			r.values[i].term = known
		}
	}
}
