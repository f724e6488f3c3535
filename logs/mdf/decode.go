package mdf

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"math"
	"slices"
	"strings"
	"time"
	"unicode/utf16"

	"github.com/xvizd/xvizd/logs/internal/channels"
)

// epochSeconds is ten years. A first time beyond it is a date, and does not count from the start.
const epochSeconds = 10 * 365 * 86400

var errBadOffset = errors.New("the file is damaged or cut short where they should be")

// decoder turns one group's records into samples.
type decoder struct {
	*group
	*importer
	// done counts the records so far, and waiting holds the next, if they come among others.
	done         int64
	waiting      []byte
	waitingCount int
	// batch is how many records make one write.
	batch int
	// expected is about how many there will be.
	expected int64

	origin  int64
	clock   channels.Clock
	untimed channels.Even
	// masterRecords are those of the group that times this one.
	masterRecords *recordReader
	variables     map[*channel]variableValues
	// lacking counts the variable values that are missing.
	lacking map[*channel]int
}

func (in *importer) newDecoder(g *group, expected int64) *decoder {
	d := &decoder{group: g, importer: in, expected: expected, origin: channels.NoTime, variables: map[*channel]variableValues{}, lacking: map[*channel]int{}}
	d.batch = max(1, min(channels.BatchSamples/(4+len(g.channels)), channels.BatchBytes/max(1, g.recordBytes())))
	if g.timedBy != nil {
		d.masterRecords = newRecordReader(g.timedBy)
	}
	return d
}

func (d *decoder) decode(records channels.Records) error {
	defer func() { d.done += int64(records.Count) }()
	if records.Count == 0 || len(d.channels) == 0 && d.frames == nil {
		return nil
	}
	times := d.timesOf(records)
	if d.frames != nil && d.frames.fault == nil {
		recorder, err := d.canRecorder()
		if err == nil {
			err = d.addFrames(recorder, records, times)
		}
		if err != nil {
			return err
		}
	}
	if len(d.channels) == 0 {
		return d.source.Err()
	}
	timed := d.clock.Separate(times)
	for _, c := range d.channels {
		switch valid := d.validity(c, records, timed); {
		case c.storedRaw():
			d.writer.Records(&c.Channel, times, c.number, records, valid)
		case c.isNumeric() || c.form >= canOpenDate:
			d.addConverted(c, records, times, valid)
		default:
			d.addTexts(c, records, times, valid)
		}
	}
	return d.writer.Flush()
}

func (d *decoder) timesOf(records channels.Records) []int64 {
	d.times = slices.Grow(d.times[:0], records.Count)[:records.Count]
	if d.master == nil {
		if d.done == 0 {
			d.untimed = d.writer.Untimed(d.name, d.expected)
		}
		d.untimed.Fill(d.times, d.done)
		return d.times
	}
	if d.masterRecords != nil {
		records = d.masterRecords.read(d.done, records.Count)
	}
	d.values = d.master.appendSeconds(d.values[:0], records, d.done)
	for i := range d.times {
		if d.times[i] = channels.NoTime; i < len(d.values) {
			if d.origin == channels.NoTime && !math.IsNaN(d.values[i]) {
				d.origin = d.originFor(d.values[i])
			}
			d.times[i] = channels.After(d.origin, d.values[i])
		}
	}
	return d.times
}

// originFor returns what a group's times count from, given the first.
func (m *measurement) originFor(first float64) int64 {
	if first > epochSeconds {
		return 0
	}
	return m.Start
}

// appendSeconds appends a master's values in some records, the first of which has an index.
func (c *channel) appendSeconds(dst []float64, records channels.Records, first int64) []float64 {
	dst = c.appendRaw(dst, records, first)
	unit, whole := cmp.Or(channels.SecondsIn(c.Unit), 1), c.number.Kind != channels.Float
	for i, x := range dst {
		x, _, _ = c.conversion.apply(x, whole)
		dst[i] = x * unit
	}
	return dst
}

func (c *channel) appendRaw(dst []float64, records channels.Records, first int64) []float64 {
	if c.form == numeric {
		return c.number.AppendValues(dst, records)
	}
	for i := range records.Count {
		if c.form == recordIndex {
			dst = append(dst, float64(first+int64(i)))
		} else {
			dst = append(dst, canOpenSeconds(records.At(i)[c.number.Offset:], c.form))
		}
	}
	return dst
}

// canOpenSeconds returns a date as Unix seconds.
func canOpenSeconds(b []byte, f form) float64 {
	t := time.Date(1984, 1, 1+int(le.Uint16(b[4:])), 0, 0, 0, 0, time.UTC).Add(time.Duration(le.Uint32(b)&(1<<28-1)) * time.Millisecond)
	if f == canOpenDate {
		t = time.Date(2000+int(b[6]&127), time.Month(b[5]&63), int(b[4]&31), int(b[3]&31), int(b[2]&63), 0, 0, time.UTC).Add(time.Duration(le.Uint16(b)) * time.Millisecond)
	}
	return float64(t.UnixMilli()) / 1000
}

// validity returns which records have a time and a valid value, or nil if all do.
func (d *decoder) validity(c *channel, records channels.Records, timed []bool) []bool {
	if c.invalidationBit < 0 {
		return timed
	}
	d.valid = slices.Grow(d.valid[:0], records.Count)[:records.Count]
	flags, mask := records.Data[d.valueBytes+c.invalidationBit/8:], byte(1)<<(c.invalidationBit%8)
	for i := range d.valid {
		d.valid[i] = flags[i*records.Size]&mask == 0 && (timed == nil || timed[i])
	}
	return d.valid
}

// addConverted leaves a gap in the numbers wherever a table gives a text.
func (d *decoder) addConverted(c *channel, records channels.Records, times []int64, valid []bool) {
	d.values = c.appendRaw(d.values[:0], records, d.done)
	d.resetTexts(records.Count)
	whole, hasNumbers := c.number.Kind != channels.Float, c.conversion.label == nil
	var last, v float64
	var text string
	var isText bool
	for i, x := range d.values {
		if i == 0 || x != last {
			last = x
			v, text, isText = c.conversion.apply(x, whole)
		}
		keep := valid == nil || valid[i]
		d.values[i], d.texts[i], d.isText[i], hasNumbers = v, text, isText && keep, hasNumbers || keep && !isText
	}
	if c.gaveNumbers = c.gaveNumbers || hasNumbers; c.gaveNumbers {
		d.writer.Numbers(&c.Channel, times, d.values, valid)
	}
	if c.conversion.label != nil {
		d.writer.Texts(&c.Channel, times, d.texts, d.isText)
	}
}

func (d *decoder) resetTexts(count int) {
	d.texts, d.isText = slices.Grow(d.texts[:0], count)[:count], slices.Grow(d.isText[:0], count)[:count]
}

func (d *decoder) addTexts(c *channel, records channels.Records, times []int64, valid []bool) {
	d.resetTexts(records.Count)
	d.values = slices.Grow(d.values[:0], records.Count)[:records.Count]
	var last []byte
	var v float64
	text, isText, decoded := "", true, false
	for i := range records.Count {
		if d.isText[i] = false; valid != nil && !valid[i] {
			continue
		}
		b, ok := d.bytesOf(c, records.At(i))
		if ok && (!decoded || !slices.Equal(b, last)) {
			last, text, decoded = append(last[:0], b...), textOf(b, c.form), true
			if c.conversion.fromText != nil {
				v, text, isText = c.conversion.fromText(text)
			}
		}
		d.values[i], d.texts[i], d.isText[i] = v, text, ok
	}
	if isText {
		d.writer.Texts(&c.Channel, times, d.texts, d.isText)
	} else {
		d.writer.Numbers(&c.Channel, times, d.values, d.isText)
	}
}

// bytesOf returns a channel's value in a record, valid until its next.
func (d *decoder) bytesOf(c *channel, record []byte) ([]byte, bool) {
	if c.variable == nil {
		return record[c.number.Offset:c.number.End()], true
	}
	values := d.variables[c]
	if values == nil {
		values = c.variable()
		d.variables[c] = values
	}
	b, ok := values.at(c.number.Uint(record))
	if !ok {
		d.lacking[c]++
	}
	return b, ok
}

// textOf gives bytes in hexadecimal. A long value is shortened, as every one is kept in a dictionary.
func textOf(b []byte, f form) string {
	const mostBytes = 1024
	var order binary.ByteOrder = le
	switch f {
	case byteArray:
		return channels.Shorten(hex.EncodeToString(b[:min(len(b), mostBytes)]), mostBytes)
	case latin1Text, utf8Text:
		return channels.Shorten(strings.TrimPrefix(channels.Text(b), "\uFEFF"), mostBytes)
	case utf16BigEndianText:
		order = binary.BigEndian
	}
	var units []uint16
	for ; len(b) >= 2 && order.Uint16(b) != 0; b = b[2:] {
		units = append(units, order.Uint16(b))
	}
	return channels.Shorten(strings.TrimPrefix(string(utf16.Decode(units)), "\uFEFF"), mostBytes)
}

// finish warns of what the group lacked.
func (d *decoder) finish() {
	d.clock.Report(&d.Header, d.name)
	if d.frames != nil && d.frames.fault != nil && d.done > 0 {
		d.LeaveOut(d.name, d.frames.fault)
	}
	all := d.channels
	if d.frames != nil {
		all = append(slices.Clip(all), d.frames.payload)
	}
	for _, c := range all {
		if d.lacking[c] > 0 {
			d.Warn("values of %q that are missing, as %v: %d", c.Name, cmp.Or(d.variables[c].fault(), errBadOffset), d.lacking[c])
		}
	}
}
