package query

import (
	"bufio"
	"encoding/json"
	"math"
	"net/http"
	"strconv"

	"github.com/xvizd/xvizd/internal/number"
)

// jsonWriter streams an answer that would take several times its figures' memory as a whole.
// It keeps any error for end.
type jsonWriter struct{ out *bufio.Writer }

func newJSONWriter(w http.ResponseWriter) jsonWriter {
	w.Header().Set("Content-Type", "application/json")
	return jsonWriter{bufio.NewWriterSize(w, 32<<10)}
}

func (j jsonWriter) raw(text string) jsonWriter {
	_, _ = j.out.WriteString(text)
	return j
}

// value takes what cannot fail to encode.
func (j jsonWriter) value(v any) jsonWriter {
	text, _ := json.Marshal(v)
	_, _ = j.out.Write(text)
	return j
}

// number writes null for what is not finite.
func (j jsonWriter) number(v float64) jsonWriter {
	if !number.Finite(v) {
		return j.raw("null")
	}
	format := byte('f')
	if size := math.Abs(v); size != 0 && (size < 1e-6 || size >= 1e21) {
		format = 'e'
	}
	_, _ = j.out.Write(strconv.AppendFloat(j.out.AvailableBuffer(), v, format, -1, 64))
	return j
}

// each writes n items with commas between.
func (j jsonWriter) each(n int, item func(i int)) jsonWriter {
	for i := range n {
		if i > 0 {
			j.raw(",")
		}
		item(i)
	}
	return j
}

// end closes the outermost object.
func (j jsonWriter) end(warnings []string) error {
	if len(warnings) > 0 {
		j.raw(`,"warnings":`).value(warnings)
	}
	return j.raw("}\n").out.Flush()
}
