package mapping

import (
	"context"
	"math"
	"reflect"
	"slices"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
)

// outlineInterval is how often, in data time, an outline that is no lap's is redrawn.
const outlineInterval = int64(30 * time.Second)

// announce sends metadata, and lets out the streams that waited for it.
func (f *follower) announce(ctx context.Context) error {
	metadata, err := f.view.Metadata(ctx)
	if err != nil {
		return err
	}
	// With an end time the stock live loader stops its playhead there.
	metadata.LogInfo.EndTime = nil
	if !f.yield(metadata, nil) {
		return errViewerGone
	}
	f.declared, f.outdated = f.view, false
	// The first channels of a session that began empty need not wait.
	if len(f.view.streams) > 0 {
		f.announced = time.Now()
	}
	for _, c := range f.cursors {
		if c.hidden {
			c.hidden = false
			f.markUnsent()
		}
	}
	return nil
}

// syncView brings the view up to date, as of after the last subscription. It asks
// the reader, since a session from the feed may be older than the view.
func (f *follower) syncView(ctx context.Context) error {
	for subscribed := true; subscribed; {
		session, err := f.view.reader.Session(ctx)
		if err == nil {
			subscribed, err = f.adopt(ctx, session)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// adopt takes in a session, and reports whether its channels may have changed.
func (f *follower) adopt(ctx context.Context, session rta.Session) (bool, error) {
	old := f.view
	view, err := old.mapper.viewOf(ctx, old.reader, session, old.options)
	if err != nil {
		return false, err
	}
	f.view, view.growing = view, old.growing || view.growing
	f.outdated = f.outdated || f.declared != nil && !view.sameMetadata(f.declared)
	if !reflect.DeepEqual(lastLaps(session.Laps), lastLaps(old.session.Laps)) {
		f.queueLaps()
		f.markUnsent()
		if err := f.queueOutline(ctx, view); err != nil {
			return false, err
		}
	}
	if view.schema.key == old.schema.key && view.schema.complete == old.schema.complete {
		return false, nil
	}
	f.keepCursors()
	return true, f.subscribe(ctx)
}

// refresh brings the view up to date, and reads the recent past of any new channels, as a
// feed owes only what comes after the subscription.
func (f *follower) refresh(ctx context.Context) error {
	before := f.loader
	if err := f.syncView(ctx); err != nil || f.loader == before {
		return err
	}
	grown := slices.DeleteFunc(slices.Clone(f.loader.cursors), func(c *cursor) bool {
		return !slices.ContainsFunc(c.stream.inputs, func(in input) bool {
			return !slices.ContainsFunc(before.routes[in.channel], func(r route) bool { return r.cursor == c })
		})
	})
	from := f.floor
	if f.edge.Known {
		from = max(from, nanos.Add(f.edge.Time, -max(rta.Nanos(f.view.options.History), longestSilence)))
	}
	return f.readInto(ctx, grown, from, func(int64) error { return nil })
}

// readable returns how far the store may be read. Text after the view's end may
// need a later dictionary, and the feed brings the two in order.
func (f *follower) readable() int64 {
	switch all := f.view.grid.all(); {
	case !slices.ContainsFunc(f.view.streams, func(s *stream) bool { return s.text }):
		return math.MaxInt64
	case all.Empty():
		return math.MinInt64
	default:
		return all.End
	}
}

// keepCursors fits the cursors to a new schema. A stream that is new, or has
// turned from numbers into text, starts afresh once it has been declared.
func (f *follower) keepCursors() {
	old := make(map[string]*cursor, len(f.cursors))
	for _, c := range f.cursors {
		old[c.stream.name] = c
	}
	f.cursors = make([]*cursor, len(f.view.streams))
	for i, s := range f.view.streams {
		c := old[s.name]
		if c == nil {
			c = &cursor{hidden: true}
		} else if c.stream.text != s.text {
			c = &cursor{hidden: true, sent: c.sent}
		}
		c.stream, f.cursors[i] = s, c
	}
	switch a, k := f.view.axes, f.track; {
	case a == nil:
		f.track = nil
	case k == nil || !a.same(k.axes):
		f.track = newTrack(a, nil)
	default:
		k.axes, k.east.stream, k.north.stream = a, a.east, a.north
	}
}

// sameMetadata ignores laps and times: those have streams of their own.
func (v *View) sameMetadata(o *View) bool {
	sameStream := func(a, b *stream) bool {
		return a.name == b.name && a.text == b.text && a.parameter.Unit == b.parameter.Unit && reflect.DeepEqual(a.about(), b.about())
	}
	return v.session.State == o.session.State && v.axes.same(o.axes) &&
		reflect.DeepEqual(v.session.Details, o.session.Details) &&
		reflect.DeepEqual(sessionInfo(v.session), sessionInfo(o.session)) &&
		(v.schema == o.schema || slices.EqualFunc(v.streams, o.streams, sameStream))
}

// refreshOutline redraws the way so far, until there is a lap to draw.
func (f *follower) refreshOutline(ctx context.Context) error {
	const lapsWithAFlyingOne = 3
	if f.track == nil || !f.view.keeps(outlineStream) || len(f.view.session.Laps) >= lapsWithAFlyingOne ||
		nanos.Between(f.outlined, f.edge.Time) < outlineInterval {
		return nil
	}
	f.outlined = f.edge.Time
	sofar := *f.view
	sofar.session.Spans, sofar.session.TimeRange = nil, &rta.TimeRange{Start: nanos.Add(f.edge.Time, -recentOutline), End: f.edge.Time}
	return f.queueOutline(ctx, &sofar)
}
