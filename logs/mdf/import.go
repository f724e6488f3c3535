package mdf

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/internal/canlog"
	"github.com/xvizd/xvizd/logs/internal/channels"
	"github.com/xvizd/xvizd/logs/store"
)

// mostWaitingBytes bounds the records of an unsorted file that wait for more of their groups'.
const mostWaitingBytes = 8 << 20

// importer reads a measurement's data groups, one after another.
type importer struct {
	*measurement
	file   files.File
	dbc    []string
	writer *channels.Writer
	can    *canlog.Recorder
	// stored is how much of the file the finished data groups take.
	stored int64

	// These are reused from batch to batch.
	times         []int64
	values        []float64
	texts         []string
	valid, isText []bool
}

func (in *importer) run(stage func() (*store.Writer, error)) (report files.Report, err error) {
	in.nameGroups()
	var all []*channels.Channel
	for _, d := range in.dataGroups {
		for _, g := range d.groups {
			for _, c := range g.channels {
				all = append(all, &c.Channel)
			}
		}
	}
	if in.writer, err = channels.NewWriter(in.source, &in.Header, all, stage); err != nil {
		return report, err
	}
	// Groups without times are fitted to the others, so they come last.
	for _, timed := range []bool{true, false} {
		for _, d := range in.dataGroups {
			switch {
			case err != nil || len(d.groups) == 0 || timed != slices.ContainsFunc(d.groups, func(g *group) bool { return g.master != nil }):
			case d.idBytes == 0:
				err = in.readSorted(d)
			default:
				err = in.readUnsorted(d)
			}
		}
	}
	if err == nil {
		err = in.finishFrames()
	}
	if err != nil {
		return report, err
	}
	in.writer.Events = in.datedEvents()
	return in.writer.Finish(in.file.Info.ModTime())
}

func (in *importer) progress(stored int64, share float64) {
	in.file.Progress(min(1, (float64(in.stored)+share*float64(stored))/float64(in.source.Size)))
}

// recordReader reads a sorted group's records by their index.
type recordReader struct {
	*group
	values, invalidation *data
	// size is that of a record in values, and count how many there should be.
	size          int
	count         int64
	buffer, parts []byte
}

func newRecordReader(g *group) *recordReader {
	r := &recordReader{group: g, size: g.recordBytes(), count: g.count}
	if r.values, r.invalidation = g.parent.open(g); r.invalidation != nil {
		r.size = g.valueBytes
	}
	switch {
	case r.size == 0:
		r.count = min(max(0, g.count), r.values.source.Size) // Nothing else bounds records that take no room.
	case g.count == unknown || g.count > r.values.size/int64(r.size):
		r.count = r.values.size / int64(r.size)
	}
	return r
}

// read returns as many as it can of some records, valid until the next call.
func (r *recordReader) read(first int64, count int) channels.Records {
	if r.size == 0 {
		return channels.Records{Data: make([]byte, count*r.recordBytes()), Size: r.recordBytes(), Count: count}
	}
	count = int(max(0, min(int64(count), r.count-first, mostWaitingBytes*4/int64(r.recordBytes()))))
	r.buffer = slices.Grow(r.buffer[:0], count*r.recordBytes())[:count*r.recordBytes()]
	count = r.values.readAt(r.buffer[:count*r.size], first*int64(r.size)) / r.size
	if extra := r.invalidationBytes; r.size < r.recordBytes() {
		r.parts = append(r.parts[:0], make([]byte, count*extra)...)
		r.invalidation.readAt(r.parts, first*int64(extra))
		for i := count - 1; i >= 0; i-- {
			copy(r.buffer[i*r.recordBytes():], r.buffer[i*r.size:][:r.size])
			copy(r.buffer[i*r.recordBytes()+r.size:], r.parts[i*extra:][:extra])
		}
	}
	return channels.Records{Data: r.buffer, Size: r.recordBytes(), Count: count}
}

func (in *importer) readSorted(parent *dataGroup) error {
	g := parent.groups[0]
	for _, other := range parent.groups[1:] {
		in.LeaveOut(other.name, errors.New("they share their data with another group, and have no ids"))
	}
	if len(g.channels) == 0 && g.frames == nil {
		return nil
	}
	r := newRecordReader(g)
	d, stored := in.newDecoder(g, r.count), r.values.stored()
	for next := int64(0); next < r.count; {
		records := r.read(next, int(min(int64(d.batch), r.count-next)))
		if records.Count == 0 {
			break
		}
		if next += int64(records.Count); g.count == unknown && g.master != nil && g.master.form == numeric && g.timedBy == nil {
			trimUnwritten(&records, d.done)
		}
		if err := d.decode(records); err != nil {
			return err
		}
		in.progress(stored, float64(next)/float64(r.count))
	}
	in.stored += stored
	if r.size > 0 && g.count == unknown && r.values.size%int64(r.size) != 0 {
		r.values.fault = cmp.Or(r.values.fault, errPartRecord)
	}
	if r.invalidation != nil && r.invalidation.fault != nil {
		in.Warn("%q may hold invalid values, as %v", g.name, r.invalidation.fault)
	}
	in.finishGroups(r.values.fault, d)
	return in.source.Err()
}

// trimUnwritten drops the records of zeros with which a logger fills a file in advance.
// Only the first record of all can have the time 0.
func trimUnwritten(records *channels.Records, first int64) {
	for records.Count > 0 && first+int64(records.Count) > 1 &&
		!slices.ContainsFunc(records.At(records.Count - 1)[:records.Size], func(b byte) bool { return b != 0 }) {
		records.Count--
	}
}

func (in *importer) readUnsorted(parent *dataGroup) error {
	s := newScanner(parent)
	stored, waiting := s.data.stored(), 0
	decoders := make([]*decoder, len(parent.groups))
	for i, g := range parent.groups {
		decoders[i], g.place = in.newDecoder(g, max(g.count, 0)), i
	}
	flush := func(d *decoder) error {
		records := channels.Records{Data: d.waiting, Size: d.recordBytes(), Count: d.waitingCount}
		d.waiting, d.waitingCount = d.waiting[:0], 0
		in.progress(stored, float64(s.at)/float64(max(1, s.at, s.data.size)))
		return d.decode(records)
	}
	flushAll := func() (err error) {
		for _, d := range decoders {
			if d.waitingCount > 0 && err == nil {
				err = flush(d)
			}
			d.waiting = nil
		}
		return err
	}
	for g, record := s.next(); g != nil; g, record = s.next() {
		if g.variable {
			continue
		}
		d, held := decoders[g.place], cap(decoders[g.place].waiting)
		d.waiting, d.waitingCount = append(d.waiting, record...), d.waitingCount+1
		var err error
		if waiting += cap(d.waiting) - held; waiting >= mostWaitingBytes {
			err, waiting = flushAll(), 0
		} else if d.waitingCount >= d.batch {
			err = flush(d)
		}
		if err != nil {
			return err
		}
	}
	err := flushAll()
	in.stored += stored
	in.finishGroups(s.data.fault, decoders...)
	return cmp.Or(err, in.source.Err())
}

// finishGroups warns of the groups that have fewer records than they should.
func (in *importer) finishGroups(fault error, decoders ...*decoder) {
	var short, all []string
	for _, d := range decoders {
		if d.finish(); d.variable {
			continue
		}
		if d.done < d.count {
			short = append(short, fmt.Sprintf("%q has %d of its %d records", d.name, d.done, d.count))
		} else if d.count == unknown && (d.done > 0 || len(decoders) == 1) {
			all = append(all, fmt.Sprintf("%q has %d whole records", d.name, d.done))
		}
	}
	if len(short) > 0 {
		fault = cmp.Or(fault, errors.New("the file is cut short or damaged"))
	}
	if short = append(short, all...); fault != nil && (len(short) > 0 || !slices.ContainsFunc(decoders, func(d *decoder) bool { return d.done > 0 })) {
		in.Warn("%s", channels.Shorten(strings.Join(append([]string{fault.Error()}, short...), "; "), 1024))
	}
}

// canRecorder reads the DBC files when the first frame comes.
func (in *importer) canRecorder() (_ *canlog.Recorder, err error) {
	if in.can == nil {
		in.can, err = canlog.NewRecorder(in.writer.Store, in.file, in.dbc)
	}
	return in.can, err
}

func (in *importer) finishFrames() error {
	if in.can == nil {
		return nil
	}
	summary, err := in.can.Finish()
	if err != nil {
		return err
	}
	w := in.writer
	w.Others, w.Laps, w.LapSource = summary.Parameters, summary.Laps, summary.LapSource
	for _, detail := range summary.Details {
		w.Detail(detail.Key, detail.Value)
		w.Notes = append(w.Notes, [2]string{detail.Key, detail.Value})
	}
	for _, warning := range summary.Warnings {
		w.Warn("%s", warning)
	}
	return nil
}
