package herdlog

import (
	"bufio"
	"strconv"
	"strings"
	"testing"
)

func TestLinesKeepTheirOrderOnAnyWorkers(t *testing.T) {
	const n = 5*linesAtOnce + 7
	var want strings.Builder
	for i := range n {
		want.WriteString(strconv.Itoa(i) + "\n")
	}
	for workers := range 8 {
		var got strings.Builder
		w := bufio.NewWriter(&got)
		WriteLines(w, n, workers, func(out []byte, i int) []byte { return append(strconv.AppendInt(out, int64(i), 10), '\n') })
		if w.Flush() != nil || got.String() != want.String() {
			t.Errorf("%d workers wrote other lines", workers)
		}
	}
}
