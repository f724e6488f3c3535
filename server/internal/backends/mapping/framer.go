package mapping

import (
	"context"
	"slices"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/backends/mapping/position"
	"github.com/xvizd/xvizd/xviz"
)

// framer makes frames of the samples that its cursors hold.
type framer struct {
	view    *View
	cursors []*cursor
	// held, if set, stands in for the cursors of numbers.
	held *heldTable
	// track is nil with no position, and events if that table is not wanted.
	track    *track
	events   *eventLog
	instants instants
	// lasting is the persistent data that the next frame must bring.
	lasting xviz.StreamSet
}

// newFramer returns one whose track and tables stand as they do at t.
func (v *View) newFramer(ctx context.Context, t int64) (*framer, error) {
	f := &framer{view: v, cursors: cursorsOf(v.streams)}
	if v.axes != nil {
		first, err := v.firstFix(ctx)
		if err == nil {
			f.track, err = v.seekTrack(ctx, first, t)
		}
		if err == nil {
			err = f.queueOutline(ctx, v)
		}
		if err != nil {
			return nil, err
		}
	}
	if shown, err := v.showsEvents(ctx); err != nil {
		return nil, err
	} else if shown {
		if f.events, err = v.seekEvents(ctx, t); err != nil {
			return nil, err
		}
		f.queueTable(eventsStream, f.events.table(v.schema))
	}
	f.queueLaps()
	f.queueOptions()
	return f, nil
}

// An open session declares its tables before it has rows, as fresh metadata
// resets a stock viewer's settings.
func (v *View) showsLaps() bool { return len(v.session.Laps) > 0 || v.growing }

func (v *View) showsEvents(ctx context.Context) (bool, error) {
	if !v.keeps(eventsStream) {
		return false, nil
	}
	if len(v.schema.events) > 0 || v.growing {
		return true, nil
	}
	for _, err := range v.reader.Events(ctx, rta.AllTime()) {
		return err == nil, err
	}
	return false, nil
}

func (f *framer) queueOutline(ctx context.Context, v *View) error {
	if f.track == nil || f.track.First == nil || !v.keeps(outlineStream) {
		return nil
	}
	outline, err := v.outline(ctx, *f.track.First)
	if outline.Len() > 0 {
		f.lasting.Primitives = map[string]xviz.Primitives{outlineStream: outline}
	}
	return err
}

func (f *framer) queueLaps() {
	if f.view.showsLaps() && f.view.keeps(lapsStream) {
		f.queueTable(lapsStream, f.view.lapTable())
	}
}

func (f *framer) queueTable(name string, table xviz.UIPrimitives) {
	if f.lasting.UIPrimitives == nil {
		f.lasting.UIPrimitives = map[string]xviz.UIPrimitives{}
	}
	f.lasting.UIPrimitives[name] = table
}

func (f *framer) queueOptions() {
	f.lasting.Variables = map[string]xviz.Variables{}
	for _, option := range selectableOptions {
		if f.view.keeps(option.stream) {
			f.lasting.Variables[option.stream] = xviz.Variables{Variables: []xviz.Variable{{Values: xviz.Values{Strings: option.choices}}}}
		}
	}
}

// frame takes what is pending up to t, and returns its update, after one of
// persistent data if any has changed.
func (f *framer) frame(t int64) []*xviz.StateUpdate {
	v, seconds := f.view, rta.Seconds(t)
	updates := make([]*xviz.StateUpdate, 0, 2)
	if f.events != nil && f.events.advance(t) {
		f.queueTable(eventsStream, f.events.table(v.schema))
	}
	if set := f.lasting; len(set.Primitives)+len(set.UIPrimitives)+len(set.Variables) > 0 {
		set.Timestamp, f.lasting = seconds, xviz.StreamSet{}
		updates = append(updates, &xviz.StateUpdate{UpdateType: xviz.Persistent, Updates: []xviz.StreamSet{set}})
	}

	kind := xviz.Incremental
	if v.options.Samples == backend.Last {
		kind = xviz.CompleteState
	}
	if f.held != nil {
		f.instants.begin(t, f.held)
	}
	for _, c := range f.cursors {
		if !c.hidden {
			f.gather(c, t)
		}
	}
	if lap, running := v.lapAt(t); running {
		f.derived(lapNumberStream, t, float64(lap.Number))
		f.derived(lapTimeStream, t, rta.Seconds(nanos.Between(lap.Start, t)))
	}
	set := xviz.StreamSet{Timestamp: seconds, TimeSeries: f.instants.take()}
	f.addVehicle(&set, t)
	return append(updates, &xviz.StateUpdate{UpdateType: kind, Updates: []xviz.StreamSet{set}})
}

func (f *framer) gather(c *cursor, t int64) {
	name, text := c.stream.name, c.stream.text
	switch f.view.options.Samples {
	case backend.All:
		for i, to := c.take(t); i < to; i++ {
			if s := c.pending.at(i); s.valid() {
				f.instants.add(name, text, s)
			}
		}
	case backend.MinMax:
		low, high := c.extremes(c.take(t))
		for _, i := range slices.Compact([]int{low, high}) {
			if i >= 0 {
				f.instants.add(name, text, c.pending.at(i))
			}
		}
	default:
		if s, shown := c.held(t, f.view.grid.period); shown {
			s.time = t
			f.instants.add(name, text, s)
		}
	}
}

func (f *framer) derived(name string, t int64, value float64) {
	if f.view.keeps(name) {
		f.instants.add(name, false, sample{time: t, value: value})
	}
}

func (f *framer) addVehicle(set *xviz.StreamSet, t int64) {
	var pose xviz.Pose
	if k := f.track; k != nil {
		k.advance(t)
		pose, set.Primitives = k.Pose(t), map[string]xviz.Primitives{}
		if f.view.keeps(shapeStream) {
			set.Primitives[shapeStream] = xviz.Primitives{}
			if _, known := k.Place(t); known {
				set.Primitives[shapeStream] = position.VehicleShape
			}
		}
		if f.view.keeps(trailStream) {
			set.Primitives[trailStream] = k.Trail(t)
		}
	}
	pose.Timestamp = new(set.Timestamp)
	set.Poses = map[string]xviz.Pose{backend.PoseStream: pose}
}
