package store

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/xvizd/xvizd/rta"
)

// write is a submitted change: checked as far as it can be alone, and sharing
// no memory with its caller.
type write struct {
	Change
	configs []encodedConfig
	series  []ownedSeries
	// bytes is roughly its memory.
	bytes   int
	pending *Pending
	err     error

	// Columns often share their times, and then share the copy.
	lastTimes, lastCopy []int64
}

// ownedSeries is a Series with its numbers in the form of a column's data.
type ownedSeries struct {
	Field
	times    []int64
	numbers  []byte
	texts    []string
	distinct bool
}

func newWrite(series []Series, change Change) (*write, error) {
	w := &write{bytes: itemBytes * (8 + len(series) + len(change.Columns) + len(change.Laps))}
	w.Unbind, w.Laps, w.Notes, w.Session = slices.Clone(change.Unbind), slices.Clone(change.Laps), maps.Clone(change.Notes), change.Session
	for _, e := range change.Events {
		e.Values = slices.Clone(e.Values)
		w.Events = append(w.Events, e)
		w.bytes += itemBytes + len(e.Text) + 8*len(e.Values)
	}
	for _, bound := range change.Bind {
		config, err := encodeConfig(bound, "")
		if err != nil {
			return nil, err
		}
		w.configs = append(w.configs, config)
		w.bytes += len(config.json)
	}
	for _, c := range change.Columns {
		if err := w.addColumn(c); err != nil {
			return nil, fmt.Errorf("%w: channel %d %w", ErrInvalid, c.Channel, err)
		}
	}
	w.series = make([]ownedSeries, 0, len(series))
	for i := range series {
		if err := w.addSeries(&series[i]); err != nil {
			return nil, fmt.Errorf("%w: field %q %w", ErrInvalid, series[i].Name, err)
		}
	}
	w.lastTimes = nil
	return w, nil
}

func (w *write) warn(format string, args ...any) {
	const mostWarnings = 10
	if p := w.pending; len(*p.warnings) < mostWarnings {
		*p.warnings = append(*p.warnings, fmt.Sprintf(format, args...))
	}
}

func (w *write) copyTimes(times []int64) ([]int64, error) {
	if len(times) == 0 {
		return nil, nil
	}
	if len(times) != len(w.lastTimes) || &times[0] != &w.lastTimes[0] {
		// Keeping both ends of the range free lets every time have neighbours.
		for _, t := range times {
			if t == math.MinInt64 || t == math.MaxInt64 {
				return nil, fmt.Errorf("has the time %d, which is out of range", t)
			}
		}
		w.lastTimes, w.lastCopy = times, slices.Clip(slices.Clone(times))
		w.bytes += 8 * len(times)
	}
	return w.lastCopy, nil
}

func (w *write) addColumn(c rta.Column) (err error) {
	c.Type = cmp.Or(c.Type, rta.F64)
	switch {
	case c.Type.Width() == 0:
		return fmt.Errorf("has the unknown type %q", c.Type)
	case len(c.Data) != c.Len()*c.Type.Width():
		return fmt.Errorf("has %d bytes for %d samples of type %s", len(c.Data), c.Len(), c.Type)
	case c.Len() == 0:
		return nil
	}
	c.Times, err = w.copyTimes(c.Times)
	c.Data = slices.Clone(c.Data)
	w.Columns = append(w.Columns, c)
	w.bytes += len(c.Data)
	return err
}

func (w *write) addSeries(s *Series) (err error) {
	if len(s.Numbers)+len(s.Texts) != len(s.Times) || len(s.Numbers) > 0 && len(s.Texts) > 0 {
		return fmt.Errorf("has %d numbers and %d texts for %d times", len(s.Numbers), len(s.Texts), len(s.Times))
	}
	owned := ownedSeries{texts: slices.Clone(s.Texts), numbers: make([]byte, 8*len(s.Numbers)), distinct: s.Distinct}
	if owned.Field, err = s.normalized(); err != nil {
		return err
	}
	for i, v := range s.Numbers {
		binary.LittleEndian.PutUint64(owned.numbers[8*i:], math.Float64bits(v))
	}
	for _, text := range s.Texts {
		w.bytes += 16 + len(text)
	}
	owned.times, err = w.copyTimes(s.Times)
	w.series = append(w.series, owned)
	w.bytes += len(owned.numbers)
	return err
}

// validText returns text as it would be after a trip through JSON.
func validText(text string) string {
	if utf8.ValidString(text) {
		return text
	}
	return strings.ToValidUTF8(text, "\uFFFD")
}
