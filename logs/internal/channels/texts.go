package channels

import (
	"encoding/binary"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// A dictionary is in memory until the import ends. Texts beyond these bounds go
// through a [store.Recorder], which is slower, but has none.
const (
	mostTexts     = 1000
	mostTextBytes = 16 << 20 // of all the dictionaries
)

// dictionary numbers the texts of one channel.
type dictionary struct {
	codes  map[string]uint16
	stream string
}

func (d *dictionary) conversion(name string) rta.Conversion {
	table := &rta.TextConversion{Keys: make([]float64, len(d.codes)), Values: make([]string, len(d.codes))}
	for text, code := range d.codes {
		table.Keys[code], table.Values[code] = float64(code), text
	}
	return rta.Conversion{Name: name, Format: "%s", Text: table}
}

// Texts adds a text for each time that is valid.
func (w *Writer) Texts(c *Channel, times []int64, texts []string, valid []bool) {
	codes, coded := w.room(2*len(times)), make([]bool, len(times))
	var rest store.Series
	var code uint16
	var known bool
	var last string
	for i, text := range texts {
		if valid != nil && !valid[i] {
			continue
		}
		if !known || text != last {
			last = text
			code, known = w.code(&c.dictionary, text)
		}
		if coded[i] = known; known {
			binary.LittleEndian.PutUint16(codes[2*i:], code)
		} else {
			rest.Times, rest.Texts = append(rest.Times, times[i]), append(rest.Texts, text)
		}
	}
	c.texts += int64(w.add(rta.Column{Channel: c.id + 1, Type: rta.U16, Times: times, Data: codes}, coded).Len() + len(rest.Times))
	if len(rest.Times) > 0 {
		if c.stream == "" {
			w.name([]*Channel{c}, w.channels)
		}
		rest.Field = store.Field{Name: w.textStream(c), Description: c.Description, Group: c.Group}
		w.series = append(w.series, rest)
		w.cover(rest.Times)
	}
}

func (w *Writer) code(d *dictionary, text string) (code uint16, known bool) {
	if code, known = d.codes[text]; known || len(d.codes) >= mostTexts || len(d.codes) > 0 && w.textBytes > mostTextBytes {
		return code, known
	}
	if d.codes == nil {
		d.codes = map[string]uint16{}
	}
	code = uint16(len(d.codes))
	d.codes[text] = code
	w.textBytes += len(text) + 32
	return code, true
}

// textStream keeps texts apart from numbers, which could otherwise not be charted.
func (w *Writer) textStream(c *Channel) string {
	switch {
	case c.dictionary.stream != "":
	case c.numbers > 0:
		c.dictionary.stream = w.claim(c.stream + " (text)")
	default:
		c.dictionary.stream = c.stream
	}
	return c.dictionary.stream
}
