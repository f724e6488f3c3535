package mapping

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/backends/mapping/liveedge"
)

// start sends metadata and history.
func (f *follower) start(ctx context.Context, view *View) error {
	f.framer, f.floor = &framer{view: view, cursors: cursorsOf(view.streams)}, math.MinInt64
	if view.axes != nil {
		f.track = newTrack(view.axes, nil)
	}
	err := f.subscribe(ctx)
	if err == nil {
		err = f.syncView(ctx)
	}
	if err == nil {
		err = f.announce(ctx)
	}
	if err != nil {
		return err
	}
	view = f.view
	if err := view.refusal(); err != nil && !f.yield(nil, err) {
		return errViewerGone
	}
	newest, err := f.newest(ctx)
	if err != nil {
		return err
	}
	if f.edge = liveedge.Find(newest, time.Now()); f.edge.Known {
		f.floor, f.outlined = nanos.Add(f.edge.Time, -rta.Nanos(view.options.History)), f.edge.Time
	}

	before := nanos.Add(f.floor, -1)
	if f.framer, err = view.newFramer(ctx, before); err != nil {
		return err
	}
	f.route()
	if view.options.Samples == backend.Last && f.edge.Known {
		if err := newLoader(view.reader, f.cursors, false).loadLatest(ctx, before, recentSamples); err != nil {
			return err
		}
	}
	if err := f.sendEarlier(ctx, before); err != nil {
		return err
	}
	if err := f.catchUp(ctx, f.floor); err != nil || f.events == nil {
		return err
	}
	// An event after the last sample, such as an alarm for the silence, moves the edge as it did when it came.
	for _, e := range f.events.pending {
		f.observe([][]int64{{e.Time}})
	}
	return nil
}

// sendEarlier sends the last value of each channel that the history will have none
// of, such as a setpoint that is sent only when it changes.
func (f *follower) sendEarlier(ctx context.Context, before int64) error {
	if !f.edge.Known {
		return nil
	}
	latest, err := f.view.latestValid(ctx, min(f.edge.Time, f.readable()))
	latest = slices.DeleteFunc(latest, func(c *cursor) bool { return c.newest.time > before })
	if len(latest) > 0 && !f.yield(newestSamples(latest, nanos.Add(f.floor, -shortestPeriod)), nil) {
		return errViewerGone
	}
	return err
}

// route points the loader at the framer's cursors.
func (f *follower) route() {
	cursors := f.cursors[:len(f.cursors):len(f.cursors)]
	if f.track != nil {
		cursors = append(cursors, f.track.cursors()...)
	}
	f.loader = newLoader(f.view.reader, cursors, false)
}

func (f *follower) subscribe(ctx context.Context) error {
	f.route()
	return f.feed.Subscribe(ctx, f.loader.channels())
}

// newest returns the last few times of each channel, or else the session's end.
func (f *follower) newest(ctx context.Context) (times [][]int64, err error) {
	if channels := f.loader.channels(); len(channels) > 0 {
		columns, err := f.view.reader.Latest(ctx, channels, f.readable(), recentSamples)
		if err != nil {
			return nil, err
		}
		for _, column := range columns {
			times = append(times, column.Times)
		}
	}
	if extent, ok := Extent(f.view.session); ok && len(times) == 0 {
		times = append(times, []int64{extent.End})
	}
	return times, nil
}

// catchUp takes in what is stored from a time on, sending frames as it goes.
func (f *follower) catchUp(ctx context.Context, from int64) error {
	if f.events != nil {
		for e, err := range f.view.reader.Events(ctx, rta.TimeRange{Start: from, End: math.MaxInt64}) {
			if err != nil {
				return err
			}
			f.admitEvent(e)
		}
	}
	return f.readInto(ctx, f.loader.cursors, from, func(through int64) error {
		if !f.edge.Known {
			return nil
		}
		return f.sendThrough(min(through, f.edge.Time))
	})
}

// readInto admits the stored samples from a time on, calling then after each read.
func (f *follower) readInto(ctx context.Context, cursors []*cursor, from int64, then func(through int64) error) error {
	fitted, release, err := f.view.reserve(ctx)
	if err != nil {
		return err
	}
	defer release()
	defer func() {
		for _, c := range cursors {
			c.shrink()
		}
	}()
	staged := make([]*cursor, len(cursors))
	for i, c := range cursors {
		staged[i] = &cursor{stream: c.stream}
	}
	l := newLoader(f.view.reader, staged, false)
	known := rta.TimeRange{Start: 1}
	// Few samples are newer than the live edge: unconfirmed timestamps and new arrivals.
	beyond := rta.TimeRange{Start: from, End: f.readable()}
	if f.edge.Known && from <= f.edge.Time {
		known, beyond.Start = rta.TimeRange{Start: max(from, f.view.grid.all().Start), End: min(f.edge.Time, beyond.End)}, nanos.Add(f.edge.Time, 1)
	}
	for _, within := range []rta.TimeRange{known, beyond} {
		w := newWindow(l, within, f.view.grid.period, fitted.budget)
		if within == beyond {
			w.length = math.MaxInt64
		}
		for !w.unread.Empty() {
			if err := w.advance(ctx); err != nil {
				return err
			}
			var times [][]int64
			for i, c := range staged {
				f.admit(cursors[i], &c.pending)
				times, c.next = append(times, c.pending.times), c.pending.len()
			}
			through := within.End
			if !w.unread.Empty() {
				through = w.unread.Start - 1
			}
			if within == beyond {
				f.observe(times)
			}
			if err := then(through); err != nil {
				return err
			}
		}
	}
	return nil
}

func (f *follower) receive(ctx context.Context, batch rta.Batch) error {
	if batch.Missed {
		if err := f.resync(ctx); err != nil {
			return err
		}
	} else if batch.Session != nil {
		if err := f.refresh(ctx); err != nil {
			return err
		}
	}
	times := make([][]int64, 0, len(batch.Columns)+len(batch.Events))
	for _, column := range batch.Columns {
		times = append(times, column.Times)
	}
	for _, e := range batch.Events {
		times = append(times, []int64{e.Time})
	}
	f.observe(times)
	for _, column := range batch.Columns {
		for _, r := range f.loader.routes[column.Channel] {
			f.scratch.reset()
			f.scratch.decode(column, r.decoder, r.cursor.stream.text)
			f.admit(r.cursor, &f.scratch)
		}
	}
	for _, e := range batch.Events {
		f.admitEvent(e)
	}
	if len(f.edge.Unconfirmed) > 0 && f.edge.Known {
		f.trimUnconfirmed()
	}
	return nil
}

// trimUnconfirmed bounds the samples that wait in case the source reaches their times.
func (f *follower) trimUnconfirmed() {
	for _, c := range f.loader.cursors {
		if most := c.pending.after(c.next, f.edge.Time) + liveedge.MaxUnconfirmed; most < c.pending.len() {
			c.pending.cut(most, c.pending.len())
		}
	}
}

// resync reads what the feed dropped while this consumer was behind.
func (f *follower) resync(ctx context.Context) error {
	if err := f.refresh(ctx); err != nil {
		return err
	}
	from := f.floor
	if f.edge.Known {
		from = max(from, nanos.Add(f.edge.Time, -liveedge.MinStride))
	}
	newest, err := f.newest(ctx)
	if err != nil {
		return err
	}
	if found := liveedge.Find(newest, time.Now()); found.Known && (!f.edge.Known || found.Time > f.edge.Time) {
		f.edge = found
	}
	return f.catchUp(ctx, from)
}

// observe moves the edge, and starts afresh if it turns out to have been wrong.
func (f *follower) observe(times [][]int64) {
	before := f.edge.Time
	if f.edge.Observe(times, time.Now()) {
		f.started, f.floor = false, math.MinInt64
		for _, c := range f.loader.cursors {
			c.seen, c.pace = 0, pace{}
		}
		if f.track != nil {
			f.track.Restart()
		}
	}
	if f.edge.Time != before {
		f.moved = time.Now()
		f.markUnsent()
	}
}

// admit queues those of some ascending samples that the cursor has not had.
func (f *follower) admit(c *cursor, samples *series) {
	everySample := f.view.options.Samples != backend.Last && (f.track == nil || c != &f.track.east && c != &f.track.north)
	if c.next > c.pending.len()/2 {
		c.compact()
	}
	if f.edge.Known {
		c.pace.note(samples.times, f.edge.Time)
	}
	ordered := true
	for i, t := range samples.times {
		if everySample && (t < f.floor || !c.sent.add(t)) || !everySample && c.seen > 0 && t <= c.newest.time {
			continue
		}
		ordered = ordered && (c.pending.len() == 0 || t > c.pending.times[c.pending.len()-1])
		c.pending.push(samples.at(i), c.stream.text)
		if f.edge.Known && t <= f.edge.Time && !c.hidden {
			f.markUnsent()
		}
	}
	if !ordered {
		c.compact()
		c.pending.order()
	}
}

func (f *follower) admitEvent(e rta.Event) {
	if f.events != nil && f.events.insert(e) {
		f.markUnsent()
	}
}
