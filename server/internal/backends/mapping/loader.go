package mapping

import (
	"context"
	"iter"
	"slices"

	"github.com/xvizd/xvizd/rta"
)

// loader reads samples into cursors.
type loader struct {
	reader  rta.Reader
	cursors []*cursor
	// exact channels are read in full; of summarized ones the extremes will do.
	exact, summarized []uint32
	routes            map[uint32][]route
	// thinner, if set, spares the cursors most samples.
	thinner *thinner
}

// route leads a channel to a cursor.
type route struct {
	cursor  *cursor
	decoder *rta.Decoder
}

func (r route) merges() bool { return len(r.cursor.stream.inputs) > 1 }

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

func (l *loader) columns(ctx context.Context, within rta.TimeRange, period int64) iter.Seq2[rta.Column, error] {
	return func(yield func(rta.Column, error) bool) {
		if len(l.exact) > 0 {
			for column, err := range l.reader.Samples(ctx, l.exact, within) {
				if !yield(column, err) {
					return
				}
			}
		}
		if len(l.summarized) > 0 {
			l.reader.(rta.Summarizer).Extremes(ctx, l.summarized, within, period)(yield)
		}
	}
}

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
	for column, err := range l.columns(ctx, within, period) {
		if err != nil {
			return 0, err
		}
		// A sample that is dropped takes no memory, but still some time.
		const droppedPerKept = 16
		if routes := l.routes[column.Channel]; l.thinner != nil && !slices.ContainsFunc(routes, route.merges) {
			count += column.Len() / droppedPerKept
			column = l.thinner.thin(column)
		}
		if count += column.Len(); count > most {
			l.dropFrom(within.Start)
			return count, nil
		}
		l.add(column)
	}
	l.order()
	return count, nil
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
		if len(c.stream.inputs) > 1 {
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
