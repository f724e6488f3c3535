package ingest

import (
	"bytes"
	"testing"

	"github.com/xvizd/xvizd/xviz"
)

// FuzzSplitMessages checks that the parts of a body leave out only separators.
func FuzzSplitMessages(f *testing.F) {
	for _, format := range []xviz.Format{xviz.JSON, xviz.GLB, xviz.PBE} {
		message, err := xviz.Encode(&xviz.Metadata{Version: `"}`}, format)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(bytes.Repeat(message, 2))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if contentOf(data) != messages {
			return
		}
		parts, starts := splitMessages(data, len(data))
		end := 0
		for i, part := range append(parts, nil) {
			start := append(starts, len(data))[i]
			if skipped := data[end:start]; len(parts) == 0 || len(bytes.Trim(skipped, whiteSpace+"[,]")) > 0 || !bytes.HasPrefix(data[start:], part) {
				t.Fatalf("part %d of %d is %q, after %q", i, len(parts), part, skipped)
			}
			end = start + len(part)
		}
	})
}
