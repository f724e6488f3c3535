package mapping

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/xvizd/xvizd/rta"
)

// droppedPerKept weighs the samples that a thinner drops, which take no memory but still some time.
const droppedPerKept = 16

// manyChannels is the least that is worth a core of its own.
const manyChannels = 128

// loader reads samples into cursors.
type loader struct {
	reader  rta.Reader
	cursors []*cursor
	// exact channels are read in full; of summarized ones the extremes will do.
	exact, summarized []uint32
	routes            map[uint32][]route
	// thins spares the cursors the samples that samples=last cannot show.
	thins bool
}

// route leads a channel to a cursor.
type route struct {
	cursor  *cursor
	decoder *rta.Decoder
}

func (r route) merges() bool { return r.cursor.merges() }

func (c *cursor) merges() bool { return len(c.stream.inputs) > 1 }

func newLoader(reader rta.Reader, cursors []*cursor, extremesOnly bool) *loader {
	l := &loader{reader: reader, cursors: cursors, routes: make(map[uint32][]route, len(cursors))}
	_, summarizes := reader.(rta.Summarizer)
	for _, c := range cursors {
		for _, in := range c.stream.inputs {
			l.routes[in.channel] = append(l.routes[in.channel], route{c, in.decoder})
		}
	}
	for channel, routes := range l.routes {
		needsAll := slices.ContainsFunc(routes, func(r route) bool { return !r.cursor.stream.summarizable() })
		if extremesOnly && summarizes && !needsAll {
			l.summarized = append(l.summarized, channel)
		} else {
			l.exact = append(l.exact, channel)
		}
	}
	slices.Sort(l.exact)
	slices.Sort(l.summarized)
	return l
}

func cursorsOf(streams []*stream) []*cursor {
	all := make([]cursor, len(streams))
	cursors := make([]*cursor, len(streams))
	for i, s := range streams {
		all[i].stream, cursors[i] = s, &all[i]
	}
	return cursors
}

func (l *loader) channels() []uint32 { return slices.Concat(l.exact, l.summarized) }

func (l *loader) add(column rta.Column) {
	for _, r := range l.routes[column.Channel] {
		r.cursor.pending.decode(column, r.decoder, r.cursor.stream.text)
	}
}

// load adds the samples of a range that follows all that is pending. If there
// are more than most, it adds none, and returns a count above most.
func (l *loader) load(ctx context.Context, within rta.TimeRange, period int64, most int) (count int, err error) {
	for _, c := range l.cursors {
		c.compact()
	}
	var total atomic.Int64
	read := func(columns iter.Seq2[rta.Column, error]) error { return l.read(columns, period, &total, most) }
	if half := len(l.exact) / 2; half >= manyChannels && !slices.ContainsFunc(l.cursors, (*cursor).merges) {
		// One half is decoded while the other is fetched.
		err = together(
			func() error { return read(l.reader.Samples(ctx, l.exact[:half], within)) },
			func() error { return read(l.reader.Samples(ctx, l.exact[half:], within)) })
	} else if len(l.exact) > 0 {
		err = read(l.reader.Samples(ctx, l.exact, within))
	}
	if err == nil && len(l.summarized) > 0 && total.Load() <= int64(most) {
		err = read(l.reader.(rta.Summarizer).Extremes(ctx, l.summarized, within, period))
	}
	if err != nil {
		return 0, err
	}
	if count = int(total.Load()); count > most {
		l.dropFrom(within.Start)
	} else {
		l.order()
	}
	return count, nil
}

// read adds columns until their total is above most.
func (l *loader) read(columns iter.Seq2[rta.Column, error], period int64, total *atomic.Int64, most int) error {
	thinner := thinner{period: period}
	for column, err := range columns {
		if err != nil {
			return err
		}
		if routes := l.routes[column.Channel]; l.thins && !slices.ContainsFunc(routes, route.merges) {
			total.Add(int64(column.Len() / droppedPerKept))
			column = thinner.thin(column)
		}
		if total.Add(int64(column.Len())) > int64(most) {
			break
		}
		l.add(column)
	}
	return nil
}

// together runs two functions at once. A panic in either is raised in the caller.
func together(first, second func() error) (err error) {
	var other sync.WaitGroup
	var otherErr error
	var panicked any
	other.Go(func() {
		defer func() { panicked = recover() }()
		otherErr = second()
	})
	defer func() {
		if other.Wait(); panicked != nil {
			panic(panicked)
		}
		err = cmp.Or(err, otherErr)
	}()
	return first()
}

func (l *loader) dropFrom(start int64) {
	for _, c := range l.cursors {
		if i := slices.IndexFunc(c.pending.times, func(t int64) bool { return t >= start }); i >= 0 {
			c.pending.cut(i, c.pending.len())
		}
	}
}

// order merges the channels of the streams that have several.
func (l *loader) order() {
	for _, c := range l.cursors {
		if c.merges() {
			c.pending.order()
		}
	}
}

// loadLatest starts the cursors afresh, on each one's last samples up to a time.
func (l *loader) loadLatest(ctx context.Context, at int64, count int) error {
	for _, c := range l.cursors {
		c.pending.reset()
		c.next, c.seen = 0, 0
	}
	if len(l.routes) == 0 {
		return nil
	}
	columns, err := l.reader.Latest(ctx, l.channels(), at, count)
	if err != nil {
		return err
	}
	for _, column := range columns {
		l.add(column)
	}
	l.order()
	for _, c := range l.cursors {
		c.pending.cut(0, max(c.pending.len()-count, 0))
	}
	return nil
}
