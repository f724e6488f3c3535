package xviz

import (
	"cmp"
	"slices"

	"github.com/xvizd/xvizd/internal/number"
)

type sampleKey struct{ stream, object string }

// sample is one value of a time series.
type sample struct {
	sampleKey
	time   float64
	kind   sampleKind
	number float64
	text   string
	extra  Extra
}

type sampleKind uint8

const (
	noSample sampleKind = iota
	doubleSample
	int32Sample
	boolSample
	stringSample
	offSchemaSample
)

// sampleTable holds the newest sample of each stream and object. A key keeps its
// slot while it is empty, so that frame after frame needs no change to the index.
type sampleTable struct {
	slots []sample
	index map[sampleKey]int // nil until needed
	live  int
	// next follows the slot last used. Frames list their streams in the same
	// order, so it is mostly the right one.
	next int
}

func (t *sampleTable) slot(key sampleKey) *sample {
	if t.next >= len(t.slots) || t.slots[t.next].sampleKey != key {
		t.next = t.lookUp(key)
	}
	t.next++
	return &t.slots[t.next-1]
}

func (t *sampleTable) lookUp(key sampleKey) int {
	if t.index == nil {
		t.index = make(map[sampleKey]int, len(t.slots))
		for i := range t.slots {
			t.index[t.slots[i].sampleKey] = i
		}
	}
	i, ok := t.index[key]
	if !ok {
		i = len(t.slots)
		t.index[key] = i
		t.slots = append(t.slots, sample{sampleKey: key})
	}
	return i
}

// add takes in a series, unless its streams and values differ in number or it has no time.
func (t *sampleTable) add(series *TimeSeries) bool {
	v, n := &series.Values, len(series.Streams)
	if !series.Matched() || !number.Finite(series.Timestamp) {
		return false
	}
	for i, stream := range series.Streams {
		s := t.slot(sampleKey{stream, series.ObjectID})
		if s.kind == noSample {
			t.live++
		} else if s.time > series.Timestamp {
			continue
		}
		s.time, s.extra, s.number = series.Timestamp, series.Extra, 0
		switch n {
		case len(v.Doubles):
			s.kind, s.number = doubleSample, v.Doubles[i]
		case len(v.Int32s):
			s.kind, s.number = int32Sample, float64(v.Int32s[i])
		case len(v.Bools):
			if s.kind = boolSample; v.Bools[i] {
				s.number = 1
			}
		case len(v.Strings):
			s.kind, s.text = stringSample, v.Strings[i]
		default:
			s.kind = offSchemaSample
		}
	}
	return true
}

func (t *sampleTable) remove(streams map[string]bool) {
	for i := range t.slots {
		if s := &t.slots[i]; s.kind != noSample && streams[s.stream] {
			s.kind = noSample
			t.live--
		}
	}
	t.compact()
}

func (t *sampleTable) clear() {
	t.compact()
	for i := range t.slots {
		t.slots[i].kind = noSample
	}
	t.live, t.next = 0, 0
}

// compact forgets the empty slots once they are the most, as objects come and go.
func (t *sampleTable) compact() {
	const slack = 64
	if len(t.slots) > 2*t.live+slack {
		*t = t.clone()
	}
}

func (t *sampleTable) clone() sampleTable {
	return sampleTable{slots: t.except(nil), live: t.live}
}

func (t *sampleTable) except(streams map[string]bool) []sample {
	samples := make([]sample, 0, t.live)
	for _, s := range t.slots {
		if s.kind != noSample && !streams[s.stream] {
			samples = append(samples, s)
		}
	}
	return samples
}

// groupSamples makes one series of the samples that agree in time, object and
// type. The order depends on the samples alone, not on how they came.
func groupSamples(samples []sample) (list []TimeSeries) {
	compareGroups := func(a, b *sample) int {
		return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.object, b.object), cmp.Compare(a.kind, b.kind))
	}
	slices.SortFunc(samples, func(a, b sample) int {
		return cmp.Or(compareGroups(&a, &b), cmp.Compare(a.stream, b.stream))
	})
	for i := range samples {
		s := &samples[i]
		if i == 0 || compareGroups(&samples[i-1], s) != 0 || s.extra != nil || samples[i-1].extra != nil {
			list = append(list, TimeSeries{Timestamp: s.time, ObjectID: s.object, Extra: s.extra})
		}
		s.appendTo(&list[len(list)-1])
	}
	return list
}

func (s *sample) appendTo(series *TimeSeries) {
	series.Streams = append(series.Streams, s.stream)
	switch v := &series.Values; s.kind {
	case doubleSample:
		v.Doubles = append(v.Doubles, s.number)
	case int32Sample:
		v.Int32s = append(v.Int32s, int32(s.number))
	case boolSample:
		v.Bools = append(v.Bools, s.number != 0)
	case stringSample:
		v.Strings = append(v.Strings, s.text)
	}
}
