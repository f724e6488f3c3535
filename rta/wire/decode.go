package wire

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
)

// run is a TimestampedData, PeriodicData or RowData, pointing into its bytes.
type run struct {
	channel uint32
	start   int64
	// step is the scale of the deltas, or the interval.
	step  int64
	count int
	// varints holds the deltas or the row's channel ids, packed.
	varints []byte
	buffer  []byte
}

// parse reads the three kinds of samples, which share most of their fields.
func (r *run) parse(item Item) (err error) {
	varintsField, bufferField := protowire.Number(4), protowire.Number(5)
	if item.Kind == KindRow {
		varintsField, bufferField = 1, 3
	}
	var f field
	for rest := item.Body; len(rest) > 0; {
		if rest, err = f.next(rest); err != nil {
			return err
		}
		switch {
		case f.is(bufferField, protowire.BytesType):
			r.buffer = f.bytes
		case item.Kind == KindPeriodic && f.is(4, protowire.VarintType):
			r.count = int(int32(f.value))
		case f.is(varintsField, protowire.BytesType), f.is(varintsField, protowire.VarintType):
			r.addVarints(f.bytes)
		case f.is(1, protowire.VarintType):
			r.channel = uint32(f.value)
		case f.is(2, protowire.Fixed64Type):
			r.start = int64(f.value)
		case f.is(3, protowire.VarintType):
			r.step = int64(f.value)
		}
	}
	if item.Kind != KindPeriodic {
		r.count = countVarints(r.varints)
	}
	return nil
}

// addVarints copies only for a peer that does not pack a repeated field whole.
func (r *run) addVarints(encoded []byte) {
	if r.varints == nil {
		r.varints = slices.Clip(encoded)
	} else {
		r.varints = append(r.varints, encoded...)
	}
}

func countVarints(packed []byte) (count int) {
	for _, b := range packed {
		count += int(^b >> 7)
	}
	return count
}

// appendDeltaTimes appends the times of a timestamped run.
func (r *run) appendDeltaTimes(times []int64) ([]int64, error) {
	t := r.start
	for rest := r.varints; len(rest) > 0; {
		delta, n := uint64(rest[0]), 1
		if delta >= 0x80 {
			if delta, n = binary.Uvarint(rest); n <= 0 {
				return nil, refuse(Corrupt, "channel %d has a malformed timestamp delta", r.channel)
			}
		}
		rest = rest[n:]
		var ok bool
		if t, ok = advance(t, int64(delta), r.step); !ok {
			return nil, refuse(Corrupt, "channel %d: a delta of %d at a scale of %d is not a time", r.channel, int64(delta), r.step)
		}
		times = append(times, t)
	}
	return times, nil
}

// appendPeriodicTimes appends the times of a periodic run.
func (r *run) appendPeriodicTimes(times []int64) ([]int64, error) {
	if _, ok := advance(r.start, int64(r.count-1), r.step); !ok {
		return nil, refuse(Corrupt, "channel %d: %d samples at an interval of %d have no times", r.channel, r.count, r.step)
	}
	for i := range int64(r.count) {
		times = append(times, r.start+i*r.step)
	}
	return times, nil
}

// advance returns t + steps·size, unless that overflows or size is not positive.
func advance(t, steps, size int64) (int64, bool) {
	if steps == 0 {
		return t, true
	}
	high, low := bits.Mul64(uint64(max(steps, -steps)), uint64(size))
	next := t + steps*size
	return next, size > 0 && high == 0 && low <= math.MaxInt64 && (next > t) == (steps > 0)
}
