// Package junit writes results as the XML that CI servers read.
package junit

import "encoding/xml"

// A Suite is one run.
type Suite struct {
	Name     string  `xml:"name,attr"`
	Tests    int     `xml:"tests,attr"`
	Failures int     `xml:"failures,attr"`
	Errors   int     `xml:"errors,attr"`
	Skipped  int     `xml:"skipped,attr"`
	Time     float64 `xml:"time,attr"`
	Cases    []Case  `xml:"testcase"`
}

// A Case has passed if it has no note.
type Case struct {
	Class   string `xml:"classname,attr"`
	Name    string `xml:"name,attr"`
	Failure *Note  `xml:"failure"`
	Error   *Note  `xml:"error"`
	Skipped *Note  `xml:"skipped"`
	Output  string `xml:"system-out,omitempty"`
}

// A Note says why not.
type Note struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// XML gives the file. It counts the cases itself.
func (s Suite) XML() ([]byte, error) {
	s.Tests = len(s.Cases)
	for _, c := range s.Cases {
		for note, count := range map[*Note]*int{c.Failure: &s.Failures, c.Error: &s.Errors, c.Skipped: &s.Skipped} {
			if note != nil {
				*count++
			}
		}
	}
	data, err := xml.MarshalIndent(struct {
		XMLName xml.Name `xml:"testsuites"`
		Suite   Suite    `xml:"testsuite"`
	}{Suite: s}, "", "  ")
	return []byte(xml.Header + string(data) + "\n"), err
}
