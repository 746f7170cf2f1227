package prove

import (
	_ "embed"
	"encoding/json"
	"sync"
)

//go:embed proved.json
var provedJSON []byte

var shipped = sync.OnceValue(func() (laws map[string][]string) {
	if err := json.Unmarshal(provedJSON, &laws); err != nil {
		panic(err)
	}
	return laws
})

// OnRecord lists the built-in laws that are on record as proved under a built-in model. It is nil
// if the model has no record. scripts/record.sh writes the record, and a test proves it again.
func OnRecord(model string) []string { return shipped()[model] }
