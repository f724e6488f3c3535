package xviz

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"sync"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/xviz/internal/glb"
	"github.com/xvizd/xvizd/xviz/internal/jsonio"
)

// encoder appends JSON. Every value is followed by a comma, which the closing
// bracket then replaces.
type encoder struct {
	buf    []byte
	arrays *glb.Builder // nil to write arrays in the JSON
	// pointerLike says that some string could be taken for a pointer to an array.
	pointerLike bool
	depth       int
	err         error
}

var builders = sync.Pool{New: func() any { return new(glb.Builder) }}

func appendJSON(dst []byte, m Message) ([]byte, error) {
	e := encoder{buf: dst}
	if e.envelope(m); e.err != nil {
		return dst, e.err
	}
	return e.finishValue(), nil
}

func appendGLB(dst []byte, m Message) ([]byte, error) {
	arrays := builders.Get().(*glb.Builder)
	defer builders.Put(arrays)
	defer arrays.Reset()
	e := encoder{buf: dst, arrays: arrays}
	if e.envelope(m); e.pointerLike && !arrays.Empty() {
		// The stock reader would swap that string for an array, unless there is none.
		arrays.Reset()
		e = encoder{buf: e.buf[:len(dst)]}
		e.envelope(m)
	}
	if e.err != nil {
		return dst, e.err
	}
	return arrays.Finish(e.finishValue(), len(dst))
}

// looksLikePointer reports whether JSON text has something that the stock reader,
// which searches within strings, could resolve.
func looksLikePointer(text []byte) bool {
	return bytes.IndexByte(text, '#') >= 0 && (bytes.Contains(text, []byte("#/accessors/")) || bytes.Contains(text, []byte("#/images/"))) ||
		bytes.Contains(text, []byte("$$$"))
}

// noteStrings looks at what was written from start on, which holds no pointer of ours.
func (e *encoder) noteStrings(start int) {
	e.pointerLike = e.pointerLike || e.arrays != nil && looksLikePointer(e.buf[start:])
}

func (e *encoder) finishValue() []byte { return e.buf[:len(e.buf)-1] }

func (e *encoder) fail(format string, args ...any) {
	if e.err == nil {
		e.err = fmt.Errorf(format, args...)
	}
}

func (e *encoder) envelope(m Message) {
	e.open('{')
	e.key("type").string(m.Type())
	e.key("data")
	switch m := m.(type) {
	case *StateUpdate:
		e.stateUpdate(m)
	case *Metadata:
		e.metadata(m)
	case *Unknown:
		e.raw("data", m.Data)
	case request:
		e.open('{')
		m.encodeMembers(e)
		e.close('}')
	}
	e.close('}')
}

func (e *encoder) open(bracket byte) { e.buf = append(e.buf, bracket) }

func (e *encoder) close(bracket byte) {
	if last := len(e.buf) - 1; e.buf[last] == ',' {
		e.buf = e.buf[:last]
	}
	e.buf = append(e.buf, bracket, ',')
}

// end closes an object after its unknown keys.
func (e *encoder) end(extra Extra) {
	e.extra(extra)
	e.close('}')
}

// key writes a key that needs no escapes.
func (e *encoder) key(name string) *encoder {
	e.buf = append(append(append(e.buf, '"'), name...), '"', ':')
	return e
}

// omitIfEmpty takes back the member that starts at start if its value is {}.
func (e *encoder) omitIfEmpty(start int) {
	if e.buf[len(e.buf)-3] == '{' {
		e.buf = e.buf[:start]
	}
}

func (e *encoder) string(s string) {
	start := len(e.buf)
	e.buf = append(jsonio.AppendString(e.buf, s), ',')
	e.noteStrings(start)
}

func (e *encoder) strings(values []string) {
	start := len(e.buf)
	e.open('[')
	for _, s := range values {
		e.buf = append(jsonio.AppendString(e.buf, s), ',')
	}
	e.close(']')
	e.noteStrings(start)
}

func (e *encoder) float(f float64) { e.buf = append(jsonio.AppendFloat(e.buf, f), ',') }
func (e *encoder) int32(n int32)   { e.float(float64(n)) }
func (e *encoder) bool(b bool)     { e.buf = append(strconv.AppendBool(e.buf, b), ',') }

func (e *encoder) floats(values []float64) {
	buf := append(e.buf, '[')
	for _, f := range values {
		buf = append(jsonio.AppendFloat(buf, f), ',')
	}
	e.buf = buf
	e.close(']')
}

func (e *encoder) float32s(values []float32) {
	const usualBytes = 8
	buf := append(slices.Grow(e.buf, usualBytes*len(values)), '[')
	for _, f := range values {
		buf = append(jsonio.AppendFloat32(buf, f), ',')
	}
	e.buf = buf
	e.close(']')
}

func (e *encoder) bytes(values []uint8) {
	e.buf = jsonio.AppendBytes(append(e.buf, '['), values)
	e.close(']')
}

func (e *encoder) vector(v [3]float64) {
	e.floats([]float64{orZero(v[0]), orZero(v[1]), orZero(v[2])})
}

func (e *encoder) optionalString(key, s string) {
	if s != "" {
		e.key(key).string(s)
	}
}

func (e *encoder) optionalStrings(key string, values []string) {
	if len(values) > 0 {
		e.key(key).strings(values)
	}
}

func (e *encoder) optionalFloat(key string, f *float64) {
	if f != nil && number.Finite(*f) {
		e.key(key).float(*f)
	}
}

func (e *encoder) optionalFloats(key string, values []float64) {
	if len(values) > 0 {
		e.key(key).floats(values)
	}
}

func encodeList[T any](e *encoder, items []T, write func(*encoder, *T)) {
	e.open('[')
	for i := range items {
		write(e, &items[i])
	}
	e.close(']')
}

// encodeMembers writes a map's entries in the order of their keys, so that equal
// messages give equal bytes.
func encodeMembers[T any](e *encoder, items map[string]T, write func(e *encoder, name string, item T)) {
	names := make([]string, 0, 16)
	for name := range items {
		names = append(names, name)
	}
	slices.Sort(names)
	for _, name := range names {
		e.buf = append(jsonio.AppendString(e.buf, name), ':')
		write(e, name, items[name])
	}
}

func encodeMap[T any](e *encoder, key string, items map[string]T, write func(*encoder, T)) {
	if len(items) > 0 {
		e.key(key).open('{')
		encodeMembers(e, items, func(e *encoder, _ string, item T) { write(e, item) })
		e.close('}')
	}
}

func (e *encoder) extra(extra Extra) {
	if len(extra) > 0 {
		encodeMembers(e, extra, func(e *encoder, _ string, value any) { e.value(value) })
	}
}

// value writes what the decoder gives, NaN included, and leaves the rest to encoding/json.
func (e *encoder) value(value any) {
	if e.depth++; e.depth > jsonio.MaxDepth {
		e.fail("an Extra value is nested deeper than %d levels", jsonio.MaxDepth)
		value = nil
	}
	switch v := value.(type) {
	case string:
		e.string(v)
	case float64:
		e.float(v)
	case []float32:
		e.float32s(v)
	case []float64:
		e.floats(v)
	case []any:
		encodeList(e, v, func(e *encoder, item *any) { e.value(*item) })
	case map[string]any:
		e.object(v)
	case Extra:
		e.object(v)
	default:
		text, err := json.Marshal(v)
		if err != nil {
			e.fail("an Extra value: %w", err)
		}
		e.raw("an Extra value", text)
	}
	e.depth--
}

func (e *encoder) object(members Extra) {
	e.open('{')
	e.end(members)
}

// raw writes JSON text on one line, or {} if there is none.
func (e *encoder) raw(field string, text []byte) {
	if len(text) == 0 {
		text = []byte("{}")
	}
	start := len(e.buf)
	out := bytes.NewBuffer(e.buf)
	if err := json.Compact(out, bytes.ToValidUTF8(text, []byte("\uFFFD"))); err != nil {
		e.fail("%s: %w", field, err)
	}
	e.buf = append(out.Bytes(), ',')
	e.noteStrings(start)
}
