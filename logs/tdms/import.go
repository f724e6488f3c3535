package tdms

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/internal/channels"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// batchValues are fewer than a usual batch, as each has eight bytes and a time of its own.
const batchValues = channels.BatchSamples / 4

// importer reads a log's values: first the channels of times, if there are any, then the others.
type importer struct {
	*log
	file   files.File
	writer *channels.Writer
	spool  *spool
	// passes is how many times the file will be read, and pass how many are done.
	passes, pass int
}

// gatherer holds a channel's values until there are enough to write, as a segment may have only one.
type gatherer struct {
	*channel
	// values has a run for each input, and for complex values one for each part.
	values [][]float64
	texts  []string
	stamps []timestamp
	// done counts the values that have been handed on.
	done int64

	// even times the values from the one at evenFrom on.
	even     channels.Even
	evenFrom int64
	steady   channels.Clock
}

func (in *importer) run(stage func() (*store.Writer, error)) (report files.Report, err error) {
	in.passes = 1
	defer func() { in.spool.close() }()
	if err := in.readClocks(); err != nil {
		return report, err
	}
	var timed, untimed []*gatherer
	var all []*channels.Channel
	for _, c := range in.channels {
		if c.times != nil && c.times.used {
			c.times.clock.Report(&in.Header, c.Name)
			continue
		}
		if all = append(all, &c.Channel); c.imaginary != nil {
			all = append(all, c.imaginary)
		}
		if g := (&gatherer{channel: c, even: c.waveform.even(in.Start)}); c.clock != nil || c.waveform.step > 0 {
			timed = append(timed, g)
		} else {
			untimed = append(untimed, g)
		}
	}
	if in.writer, err = channels.NewWriter(in.source, &in.Header, all, stage); err != nil {
		return report, err
	}
	if len(timed) > 0 && len(untimed) > 0 {
		in.passes++
	}
	if err := in.gather(timed, in.write); err != nil {
		return report, err
	}
	// The channels of a group are the columns of a table, and share their times.
	rows, evens := map[string]int64{}, map[string]channels.Even{}
	for _, g := range untimed {
		rows[g.Group] = max(rows[g.Group], g.count)
	}
	for _, g := range untimed {
		if _, has := evens[g.Group]; !has {
			evens[g.Group] = in.writer.Untimed(g.Group, rows[g.Group])
		}
		g.even = evens[g.Group]
	}
	if err := in.gather(untimed, in.write); err != nil {
		return report, err
	}
	for _, g := range timed {
		if g.steady.Report(&in.Header, g.Name); g.clock != nil && g.done > g.clock.times.count {
			in.Warn("values of %q that were left out, as %q has no times for them: %d", g.Name, g.clock.Name, g.done-g.clock.times.count)
		}
	}
	return in.writer.Finish(in.file.Info.ModTime())
}

// gather reads the values of some channels, and hands them on in batches.
func (in *importer) gather(wanted []*gatherer, handOn func(*gatherer, int) error) error {
	if len(wanted) == 0 {
		return nil
	}
	byPlace := make([]*gatherer, len(in.byPlace))
	for _, g := range wanted {
		byPlace[g.place], g.values = g, make([][]float64, max(2, len(g.inputs)))
	}
	r, held, batch := newSegments(in.source, in.Warn), 0, max(batchValues, min(64*len(wanted), channels.BatchSamples))
	flush := func(some []*gatherer, at int64) error {
		for _, g := range some {
			if count := g.ready(); count > 0 {
				if err := handOn(g, count); err != nil {
					return err
				}
				g.drop(count, 4*batch/len(wanted))
			}
		}
		in.file.Progress((float64(in.pass) + float64(at)/float64(in.source.Size)) / float64(in.passes))
		if in.writer == nil {
			return in.source.Err()
		}
		return in.writer.Flush()
	}
	var err error
	took := func(count int, at int64) bool {
		if held += count; held >= batch {
			held, err = 0, flush(wanted, at)
		}
		return err == nil
	}
	for err == nil && r.next() && len(r.objects) <= len(byPlace) {
		for _, o := range r.changed {
			if g := byPlace[o.place]; g != nil && g.restamps && err == nil {
				if w := waveformOf(o.properties); w.step > 0 && w != g.waveform {
					err = flush([]*gatherer{g}, r.dataAt)
					g.restamp(w, in.Start)
				}
			}
		}
		for b := range r.blocks() {
			if err == nil {
				gatherBlock(r, b, byPlace, took)
			}
		}
	}
	if err == nil {
		err = flush(wanted, in.source.Size)
	}
	in.pass++
	return err
}

// gatherBlock tells took how many values it has added and how far it has read, and ends if that returns false.
func gatherBlock(r *segments, b *block, byPlace []*gatherer, took func(count int, at int64) bool) {
	if !slices.ContainsFunc(b.members, func(m member) bool { return byPlace[m.place] != nil }) {
		return
	}
	at := b.at
	if b.rowBytes == 0 {
		g := byPlace[b.members[0].place]
		for text := range r.texts(b) {
			if g.texts = append(g.texts, text); !took(2+len(text)/8, at) {
				return
			}
		}
		return
	}
	for records := range r.rows(b) {
		for _, m := range b.members {
			if g := byPlace[m.place]; g != nil {
				g.add(m, records)
			}
		}
		if at += int64(len(records.Data)); !took(records.Count*len(b.members), at) {
			return
		}
	}
}

func (g *gatherer) add(m member, records channels.Records) {
	input := slices.Index(g.inputs, m.input)
	switch {
	case input < 0:
	case m.dataType == timestampType:
		for i := range records.Count {
			g.stamps = append(g.stamps, timestampOf(records.At(i)[m.number.Offset:], m.number.BigEndian))
		}
	case m.dataType.isComplex():
		g.values[0] = m.number.AppendValues(g.values[0], records)
		m.number.Offset += m.number.Bits / 8
		g.values[1] = m.number.AppendValues(g.values[1], records)
	case m.isReal():
		g.values[input] = m.number.AppendValues(g.values[input], records)
	}
}

// ready returns how many values have all their inputs.
func (g *gatherer) ready() int {
	count := len(g.values[0])
	for _, values := range g.values[:len(g.inputs)] {
		count = min(count, len(values))
	}
	return max(count, len(g.texts), len(g.stamps))
}

// drop lets go of any room beyond a share, as each channel may fill a batch in its turn.
func (g *gatherer) drop(count, share int) {
	for i, values := range g.values {
		if g.values[i] = slices.Delete(values, 0, min(count, len(values))); cap(values) > share {
			g.values[i] = append([]float64(nil), g.values[i]...)
		}
	}
	g.texts, g.stamps, g.done = nil, nil, g.done+int64(count)
}

// restamp follows a waveform that was started again, or else goes on at its new rate.
func (g *gatherer) restamp(w waveform, logStart int64) {
	next := g.even.At(g.done - g.evenFrom)
	g.even, g.evenFrom = w.even(logStart), g.done
	if w.start == g.waveform.start && w.offset == g.waveform.offset {
		g.even.Origin, g.even.Offset = next, 0
	}
	g.waveform = w
}

// numbers returns the first so many values, before any linear scale.
func (g *gatherer) numbers(count int) []float64 {
	if g.stamps != nil {
		values := make([]float64, count)
		for i, t := range g.stamps[:count] {
			if values[i] = rta.Seconds(t.nanos); t.nanos == channels.NoTime {
				values[i] = math.NaN()
			}
		}
		return values
	}
	values := g.values[0][:count]
	if g.scale != nil {
		inputs := make([]float64, len(g.inputs))
		for i := range values {
			for k := range inputs {
				inputs[k] = g.values[k][i]
			}
			values[i] = g.scale(inputs)
		}
	}
	return values
}

func (in *importer) write(g *gatherer, count int) error {
	times := make([]int64, count)
	var valid []bool
	if g.clock == nil {
		g.even.Fill(times, g.done-g.evenFrom)
		valid = g.steady.Separate(times)
	} else {
		table := g.clock.times
		times = times[:max(0, min(int64(count), table.count-g.done))]
		if err := in.spool.read(table.at+min(g.done, table.count), times); err != nil {
			return fmt.Errorf("reading times from a temporary file: %w", err)
		}
		if slices.Contains(times, channels.NoTime) {
			valid = channels.Timed(times)
		}
	}
	if g.texts != nil {
		in.writer.Texts(&g.Channel, times, g.texts[:len(times)], valid)
		return nil
	}
	if in.writer.Numbers(&g.Channel, times, g.numbers(count), valid); g.imaginary != nil {
		in.writer.Numbers(g.imaginary, times, g.values[1], valid)
	}
	return nil
}

func (in *importer) readClocks() (err error) {
	total := in.findClocks()
	if total == 0 {
		return nil
	}
	if in.spool, err = newSpool(total); err != nil {
		return fmt.Errorf("making a temporary file for times: %w", err)
	}
	var clocks []*gatherer
	for _, c := range in.channels {
		if c.times != nil {
			own := *c
			own.restamps = false
			clocks = append(clocks, &gatherer{channel: &own})
		}
	}
	in.passes++
	start := in.Start
	err = in.gather(clocks, func(g *gatherer, count int) error {
		t := g.times
		times := t.appendStamps(nil, g.stamps, start)
		if g.stamps == nil {
			values := g.numbers(count)
			for i, v := range values {
				values[i] = g.Scale.Apply(v)
			}
			times = t.appendTimes(times, values, start)
		}
		times = times[:min(int64(len(times)), g.count-t.count)]
		if t.clock.Separate(times); t.count == 0 && len(times) > 0 && times[0] > 6e17 {
			in.Start = cmp.Or(in.Start, times[0])
		}
		t.count += int64(len(times))
		return in.spool.write(t.at+t.count-int64(len(times)), times)
	})
	in.assignClocks()
	return err
}
