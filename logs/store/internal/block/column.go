package block

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/xvizd/xvizd/rta"
)

// sampleTypes gives each type its code on disk: only ever add to the end.
var sampleTypes = []rta.SampleType{rta.F64, rta.F32, rta.U8, rta.S8, rta.U16, rta.S16, rta.U32, rta.S32}

var errColumn = fmt.Errorf("%w: malformed column", ErrCorrupt)

// AppendColumn appends a column with strictly ascending times to a payload.
func AppendColumn(payload []byte, c rta.Column) []byte {
	if payload = appendHeading(payload, c); c.Len() == 0 {
		return payload
	}
	return append(appendTimes(payload, c.Times), c.Data...)
}

func appendHeading(payload []byte, c rta.Column) []byte {
	payload = binary.AppendUvarint(payload, uint64(c.Channel))
	payload = append(payload, byte(max(0, slices.Index(sampleTypes, c.Type))))
	return binary.AppendUvarint(payload, uint64(c.Len()))
}

// Join returns the payload of a column, from those of its values and its times.
func Join(values, times []byte) ([]byte, error) {
	_, channelBytes := binary.Uvarint(values)
	if channelBytes <= 0 || channelBytes == len(values) {
		return nil, errColumn
	}
	_, countBytes := binary.Uvarint(values[channelBytes+1:])
	if countBytes <= 0 {
		return nil, errColumn
	}
	heading := channelBytes + 1 + countBytes
	return slices.Concat(values[:heading], times, values[heading:]), nil
}

// Uneven reports whether times change their step so often that they take much room.
func Uneven(times []int64) bool {
	const manyChanges = 16
	changes := 0
	for i := 2; i < len(times) && changes < manyChanges; i++ {
		if times[i]-times[i-1] != times[i-1]-times[i-2] {
			changes++
		}
	}
	return changes == manyChanges
}

// appendTimes writes the steps between times. No step is 0, so 0 marks a run of equal steps.
func appendTimes(payload []byte, times []int64) []byte {
	payload = binary.LittleEndian.AppendUint64(payload, uint64(times[0]))
	for i := 1; i < len(times); {
		step := times[i] - times[i-1]
		payload = binary.AppendUvarint(payload, uint64(step))
		i++
		first := i
		for i < len(times) && times[i]-times[i-1] == step {
			i++
		}
		if i > first {
			payload = binary.AppendUvarint(append(payload, 0), uint64(i-first))
		}
	}
	return payload
}

// Decoder reads columns. The zero value is ready to use.
type Decoder struct {
	times []int64
}

// Column returns a payload's first column and what follows it. The column's
// data is the payload's memory, and its times are valid until the next call.
func (d *Decoder) Column(payload []byte) (c rta.Column, rest []byte, err error) {
	channel, n := binary.Uvarint(payload)
	if n <= 0 || channel > math.MaxUint32 || n == len(payload) || int(payload[n]) >= len(sampleTypes) {
		return rta.Column{}, nil, errColumn
	}
	c = rta.Column{Channel: uint32(channel), Type: sampleTypes[payload[n]]}
	payload = payload[n+1:]
	count, n := binary.Uvarint(payload)
	if n <= 0 || count > uint64(len(payload)/c.Type.Width()) {
		return rta.Column{}, nil, errColumn
	}
	if payload = payload[n:]; count == 0 {
		return c, payload, nil
	}
	d.times = slices.Grow(d.times[:0], int(count))[:count]
	payload, ok := readTimes(d.times, payload)
	size := int(count) * c.Type.Width()
	if !ok || size > len(payload) {
		return rta.Column{}, nil, errColumn
	}
	c.Times, c.Data = d.times[:count:count], payload[:size:size]
	return c, payload[size:], nil
}

// readShortSteps is the fast way through uneven times. It stops at a run, at a
// step of over five bytes (34 s), and near the end of the payload or of time.
func readShortSteps(times []int64, t int64, payload []byte) (count, size int) {
	for ; count < len(times) && size+8 <= len(payload) && t < math.MaxInt64-1<<35; count++ {
		word := binary.LittleEndian.Uint64(payload[size:])
		ends := ^word & 0x8080808080
		word &= ends ^ (ends - 1)
		if ends == 0 || word&0x7f7f7f7f7f == 0 {
			break
		}
		t += int64(word&0x7f | word>>1&(0x7f<<7) | word>>2&(0x7f<<14) | word>>3&(0x7f<<21) | word>>4&(0x7f<<28))
		times[count], size = t, size+bits.TrailingZeros64(ends)>>3+1
	}
	return count, size
}

func readTimes(times []int64, payload []byte) (rest []byte, ok bool) {
	if len(payload) < 8 {
		return nil, false
	}
	t := int64(binary.LittleEndian.Uint64(payload))
	times[0], times, payload = t, times[1:], payload[8:]
	var step uint64
	for len(times) > 0 {
		if count, size := readShortSteps(times, t, payload); count > 0 {
			if count > 1 {
				t = times[count-2]
			}
			step, t = uint64(times[count-1]-t), times[count-1]
			times, payload = times[count:], payload[size:]
			continue
		}
		value, n := binary.Uvarint(payload)
		if n <= 0 {
			return nil, false
		}
		payload = payload[n:]
		room := uint64(math.MaxInt64 - t)
		if value != 0 {
			if step = value; step > room {
				return nil, false
			}
			t += int64(step)
			times[0], times = t, times[1:]
			continue
		}
		run, n := binary.Uvarint(payload)
		if n <= 0 || step == 0 || run > uint64(len(times)) || run > room/step {
			return nil, false
		}
		for i := range times[:run] {
			t += int64(step)
			times[i] = t
		}
		times, payload = times[run:], payload[n:]
	}
	return payload, true
}
