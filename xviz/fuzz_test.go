package xviz_test

import (
	"encoding/json"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/xvizd/xvizd/xviz"
)

func seed(f *testing.F, format xviz.Format) {
	messages := rapid.Custom(func(t *rapid.T) xviz.Message { return source{t}.message() })
	for i := range 12 {
		f.Add(encode(f, messages.Example(i), format))
	}
}

// exercise demands that whatever decodes can be folded, written in every format,
// and read again.
func exercise(t *testing.T, data []byte) {
	header, peekErr := xviz.Peek(data)
	m, err := xviz.Decode(data)
	if err != nil {
		return
	}
	if peekErr != nil || header.Type != m.Type() {
		t.Fatalf("Decode gives %s, but Peek gives %+v, %v", m.Type(), header, peekErr)
	}
	if u, ok := m.(*xviz.StateUpdate); ok {
		var state xviz.State
		state.Apply(u.Filter(func(stream string) bool { return len(stream)%2 == 0 }))
		encode(t, state.Snapshot(0), xviz.JSON)
	}
	for _, f := range formats {
		written := encode(t, m, f)
		if f == xviz.JSON && !json.Valid(written) {
			t.Fatalf("wrote invalid JSON: %s", written)
		}
		// An envelope adds a level, and another format has another size.
		if _, err := xviz.Decode(written); err != nil && !strings.Contains(err.Error(), "nested deeper") && !strings.Contains(err.Error(), "far more") {
			t.Fatalf("cannot read our own %v: %v\n%q", f, err, written)
		}
	}
}

func FuzzJSON(f *testing.F) {
	seed(f, xviz.JSON)
	for _, pair := range rewrites {
		f.Add([]byte(pair[0]))
	}
	f.Fuzz(exercise)
}

func FuzzGLB(f *testing.F) {
	seed(f, xviz.GLB)
	for _, data := range foreignGLBs() {
		f.Add(data)
	}
	f.Fuzz(exercise)
}

// FuzzGLBChunks keeps the container's lengths right, to get past them.
func FuzzGLBChunks(f *testing.F) {
	for _, data := range foreignGLBs() {
		text, bin, _ := strings.Cut(string(data[20:]), "BIN\x00")
		f.Add(text[:strings.LastIndex(text, "}")+1], []byte(bin))
	}
	f.Fuzz(func(t *testing.T, text string, bin []byte) { exercise(t, container("JSON", "BIN\x00", text, bin)) })
}

func FuzzPBE(f *testing.F) {
	seed(f, xviz.PBE)
	f.Fuzz(exercise)
}
