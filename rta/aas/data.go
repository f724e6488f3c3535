package aas

import (
	"errors"
	"fmt"
	"strconv"
)

// Status is a set of flags that qualify a value in a [Data] message.
type Status uint32

// The documented flags.
const (
	StatusMissing      Status = 0 // no flag: there is no sample
	StatusSample       Status = 1
	StatusDefault      Status = 2 // a fallback, as for a failed sensor
	StatusBeforeStart  Status = 4
	StatusAfterEnd     Status = 8
	StatusIncomplete   Status = 16
	StatusInterpolated Status = 32
	StatusPending      Status = 64
	StatusGap          Status = 128
)

// Data is a tdata message: aggregates of a feed's parameters at shared times.
type Data struct {
	// Format is the id of the [Format] that has Feed. It may change with any message.
	Feed, Format string
	Times        []int64
	// Parameters are in the order of the feed's.
	Parameters []Aggregates
}

// Aggregates are one parameter's part of a [Data] message. Each is empty, or has
// an item for every time. With no Status, every value is a plain sample.
type Aggregates struct {
	Status               []Status
	Avg, Min, Max, First []float64
}

var aggregateKeys = [...]string{"avg", "min", "max", "first"}

func (a *Aggregates) arrays() [len(aggregateKeys)]*[]float64 {
	return [...]*[]float64{&a.Avg, &a.Min, &a.Max, &a.First}
}

// Parse reads a record's value, reusing the memory of d.
func (d *Data) Parse(value []byte) error {
	*d = Data{Times: d.Times[:0], Parameters: d.Parameters[:0]}
	s := newScanner(value)
	var epoch int64
	var hasTimes, hasData bool
	for key := range s.members {
		switch string(key) {
		case "feed":
			d.Feed = s.optionalText()
		case "format":
			d.Format = s.optionalText()
		case "epoch":
			epoch = s.optionalInteger()
		case "time":
			d.Times, hasTimes = new(integerArrays[int64]).read(&s, d.Times), true
		case "data":
			d.Parameters, hasData = parseAggregates(&s, d.Parameters[:0]), true
		default:
			s.skip(0)
		}
	}
	if err := s.finish(); err != nil {
		return err
	}
	if !hasTimes || !hasData {
		return errors.New(`want the members "time" and "data"`)
	}
	for i := range d.Parameters {
		if err := d.Parameters[i].checkLengths(len(d.Times)); err != nil {
			return fmt.Errorf("data[%d].%w", i, err)
		}
	}
	return addEpoch(epoch, d.Times)
}

// extend adds an item to a slice, keeping what was in its place for reuse.
func extend[T any](items []T) ([]T, *T) {
	if len(items) < cap(items) {
		items = items[:len(items)+1]
	} else {
		items = append(items, *new(T))
	}
	return items, &items[len(items)-1]
}

func parseAggregates(s *scanner, all []Aggregates) []Aggregates {
	var statuses integerArrays[Status]
	for ok := s.firstItem(); ok; ok = s.more(']') {
		var a *Aggregates
		all, a = extend(all)
		*a = Aggregates{a.Status[:0], a.Avg[:0], a.Min[:0], a.Max[:0], a.First[:0]}
		if s.word("null") {
			continue
		}
		for key := range s.members {
			switch string(key) {
			case "status":
				a.Status = statuses.read(s, a.Status)
			case "avg":
				a.Avg = s.floats(a.Avg)
			case "min":
				a.Min = s.floats(a.Min)
			case "max":
				a.Max = s.floats(a.Max)
			case "first":
				a.First = s.floats(a.First)
			default:
				s.skip(0)
			}
		}
	}
	return all
}

func (a *Aggregates) checkLengths(times int) error {
	if n := len(a.Status); n != 0 && n != times {
		return fmt.Errorf("status has %d items for %d times", n, times)
	}
	for i, values := range a.arrays() {
		if n := len(*values); n != 0 && n != times {
			return fmt.Errorf("%s has %d values for %d times", aggregateKeys[i], n, times)
		}
	}
	return nil
}

// Append appends the record's value to dst.
func (d *Data) Append(dst []byte) []byte {
	dst = appendTimes(appendHead(dst, d.Feed, d.Format), d.Times)
	dst = append(dst, `,"data":[`...)
	for i := range d.Parameters {
		a := &d.Parameters[i]
		dst = append(separate(dst, i), `{"status":[`...)
		for j := range d.Times {
			status := StatusSample
			if j < len(a.Status) {
				status = a.Status[j]
			}
			dst = strconv.AppendUint(separate(dst, j), uint64(status), 10)
		}
		dst = append(dst, ']')
		for j, values := range a.arrays() {
			if len(*values) > 0 {
				dst = appendFloats(append(dst, `,"`+aggregateKeys[j]+`":`...), *values)
			}
		}
		dst = append(dst, '}')
	}
	return append(dst, "]}"...)
}
