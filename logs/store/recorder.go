package store

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/rta"
)

const (
	// A text field moves to a fresh channel when its dictionary reaches either
	// bound, as each new text publishes the whole dictionary again.
	maxTexts     = 1000
	maxTextBytes = 256 << 10
)

// Recorder makes channels and bindings for named values. It is safe for concurrent use.
//
// Numbers are f64 channels. Text is a u16 channel with a text conversion. A
// field with both, or with very many texts, is several parameters of one name.
type Recorder struct {
	writer *Writer
}

// NewRecorder returns a recorder that carries on from the fields that the
// writer's session has. It lasts for as long as the writer is open.
func NewRecorder(w *Writer) (*Recorder, error) {
	select {
	case <-w.stopped:
		return nil, named(w.identity, ErrClosed)
	default:
		return &Recorder{w}, nil
	}
}

// Write records the series and the rest of a change as one write. The caller
// may reuse the memory of the series once it returns.
func (r *Recorder) Write(series []Series, rest Change) error { return r.Submit(series, rest).Wait() }

// Submit is to Write as [Writer.Submit] is to [Writer.Write].
func (r *Recorder) Submit(series []Series, rest Change) *Pending {
	return r.writer.submit(series, rest)
}

// needs returns how many channels the series would add, not counting those that
// replace a full dictionary, and how many fields there would then be if any is new.
func (set *fieldSet) needs(series []ownedSeries) (channels, fields int) {
	type slot struct {
		fieldKey
		text bool
	}
	newChannels, newFields := map[slot]bool{}, map[fieldKey]bool{}
	// units has the first that the series give to a field without one.
	units := map[fieldKey]string{}
	for i := range series {
		s := &series[i]
		key := s.key()
		f := set.byName[key]
		for successor := f.successorFor(s.Unit); successor != ""; successor = f.successorFor(s.Unit) {
			key.name = successor
			f = set.byName[key]
		}
		if s.Unit != "" && (f == nil || f.Unit != s.Unit) {
			if units[key] = cmp.Or(units[key], s.Unit); units[key] != s.Unit {
				key.name, f = nameWithUnit(key.name, s.Unit), nil
			}
		}
		if f == nil {
			newFields[key] = true
		}
		if len(s.numbers) > 0 && (f == nil || f.Number == 0) || len(s.texts) > 0 && (f == nil || f.Text == 0) {
			newChannels[slot{key, len(s.texts) > 0}] = true
		}
	}
	if len(newFields) > 0 {
		fields = len(set.byName) + len(newFields)
	}
	return len(newChannels), fields
}

// record adds a series to a draft.
func (set *fieldSet) record(d *draft, s *ownedSeries, w *write) error {
	f := set.describe(s.Field, w)
	if len(s.texts) > 0 {
		return set.recordTexts(d, f, s)
	}
	if len(s.numbers) == 0 {
		return nil
	}
	if f.Number == 0 {
		set.addNumberChannel(d, f)
	}
	return d.addValues(rta.Column{Channel: f.Number, Type: rta.F64, Times: s.times, Data: s.numbers}, s.distinct)
}

func (set *fieldSet) recordTexts(d *draft, f *field, s *ownedSeries) error {
	codes := make([]byte, 0, 2*len(s.texts))
	first := 0
	// endRun hands over the codes so far, which belong to the field's present channel.
	endRun := func(end int) error {
		run := rta.Column{Channel: f.Text, Type: rta.U16, Times: s.times[first:end], Data: slices.Clip(codes[2*first:])}
		first = end
		return d.addValues(run, s.distinct)
	}
	for i, text := range s.texts {
		code, known := f.dictionary.codes[text]
		if !known {
			text = validText(text)
			code, known = f.dictionary.codes[text]
		}
		if !known {
			if f.Text == 0 || f.dictionary.full() {
				if err := endRun(i); err != nil {
					return err
				}
				if err := set.addTextChannel(d, f); err != nil {
					return err
				}
			}
			code = f.dictionary.add(strings.Clone(text))
			d.channel(f.Text, rta.U16).unsaved = true
			set.touch(f)
		}
		codes = binary.LittleEndian.AppendUint16(codes, code)
	}
	return endRun(len(s.texts))
}

func (d *draft) addValues(c rta.Column, distinct bool) (err error) {
	if c.Len() == 0 {
		return nil
	}
	ch := d.channel(c.Channel, c.Type)
	if distinct {
		c, err = d.file.spreadRepeats(ch, c)
	}
	if err == nil {
		d.addSamples(ch, c)
	}
	return err
}

// dictionary numbers the texts of one channel.
type dictionary struct {
	texts []string
	codes map[string]uint16
	bytes int
}

func (t *dictionary) full() bool { return len(t.texts) >= maxTexts || t.bytes >= maxTextBytes }

func (t *dictionary) add(text string) uint16 {
	if t.codes == nil {
		t.codes = map[string]uint16{}
	}
	code := uint16(len(t.texts))
	t.texts, t.codes[text], t.bytes = append(t.texts, text), code, t.bytes+len(text)
	return code
}
