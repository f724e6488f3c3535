package can

import "slices"

// Batch gathers the data of one message's frames. Decoding many of them a signal
// at a time is several times as fast as a frame at a time. The zero value is ready for use.
type Batch struct {
	rows []row
	data []byte
}

type row struct {
	time       int64
	at, length int32
}

// Add copies a frame's data.
func (b *Batch) Add(t int64, data []byte) {
	b.rows, b.data = append(b.rows, row{t, int32(len(b.data)), int32(len(data))}), append(b.data, data...)
}

// Len counts the frames.
func (b *Batch) Len() int { return len(b.rows) }

// Reset empties the batch, and keeps its memory.
func (b *Batch) Reset() { b.rows, b.data = b.rows[:0], b.data[:0] }

// Series is one signal's values in a batch, each as in [Value].
type Series struct {
	Signal *Signal
	Times  []int64
	Raw    []uint64
}

// Decode fills a series with each signal of the message that has values, and calls use each time.
func (b *Batch) Decode(m *Message, into *Series, use func()) {
	b.data = slices.Grow(b.data, readBytes)
	into.decode(m.plain, b.rows, b.data[:cap(b.data)], use)
}

func (into *Series) decode(signals []*Signal, rows []row, data []byte, use func()) {
	for _, s := range signals {
		if into.fill(s, rows, data); len(into.Times) == 0 {
			continue
		}
		use()
		var switched []row
		for i := range s.branches {
			switched = switched[:0]
			for _, r := range rows {
				if s.endByte <= int(r.length) && s.branches[i].holds(s.read(data[r.at:])) {
					switched = append(switched, r)
				}
			}
			into.decode(s.branches[i].signals, switched, data, use)
		}
	}
}

func (into *Series) fill(s *Signal, rows []row, data []byte) {
	times, raws, n := slices.Grow(into.Times[:0], len(rows))[:len(rows)], slices.Grow(into.Raw[:0], len(rows))[:len(rows)], 0
	for _, r := range rows {
		if s.endByte > int(r.length) {
			continue
		}
		if raw := s.read(data[r.at:]); s.isMeasurement(raw) {
			times[n], raws[n] = r.time, raw
			n++
		}
	}
	*into = Series{s, times[:n], raws[:n]}
}
