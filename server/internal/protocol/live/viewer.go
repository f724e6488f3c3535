package live

import (
	"context"
	"encoding/json"
	"time"

	"github.com/xvizd/xvizd/internal/memory"
	"github.com/xvizd/xvizd/server/internal/protocol/encoding"
	"github.com/xvizd/xvizd/xviz"
)

// SkippedType is the message that tells a viewer what it missed. Stock viewers
// ignore other namespaces than xviz.
const SkippedType = "xvizd/skipped"

// overlapTime is how long a viewer that changed feeds passes over updates that it
// has had. It has an end in case the source's times have started again.
const overlapTime = 10 * time.Second

// Viewer is one session's position in a feed.
type Viewer struct {
	feed *feed
	wake chan struct{}

	// These are guarded by the feed. next numbers the entry to send, and joined the
	// first that was published after the viewer came.
	next, joined int64
	gap          *gap

	out   Output
	place *Place
	// slow is set once the viewer has had to skip.
	slow bool
	// overlapEnd is set until the feed has caught up with the place.
	overlapEnd time.Time
	// seam is where the viewer changed feeds, until the frame that spans it is sent.
	seam *float64
}

// gap is where a viewer's queue was given up.
type gap struct {
	before tally
	start  float64
}

// catchUp is what takes a viewer to some point of a feed without its entries.
type catchUp struct {
	skipped  *skipped
	metadata *entry
	updates  []*xviz.StateUpdate
	format   xviz.Format
}

type skipped struct {
	Frames int64   `json:"frames"`
	Start  float64 `json:"start_time"`
	End    float64 `json:"end_time"`
}

// Play sends metadata, what persists, the history and then each update as it
// comes, less what the place says that the viewer has had. It returns when ctx
// ends or a write fails.
func (v *Viewer) Play(ctx context.Context, out Output, place *Place) error {
	defer v.leave()
	v.out, v.place = out, place
	if place.begun {
		v.overlapEnd, v.seam = time.Now().Add(overlapTime), new(place.time)
	}
	err := v.sendCatchUp(v.join())
	for err == nil && ctx.Err() == nil {
		var next step
		next, err = v.sendNext(ctx)
		if err == nil && !next.more {
			select {
			case <-v.wake:
			case <-ctx.Done():
			}
		}
	}
	return err
}

// sendNext sends what is due, if anything.
func (v *Viewer) sendNext(ctx context.Context) (step, error) {
	release, err := memory.AccountOf(ctx).Reserve(ctx, v.ownBytes())
	if err != nil {
		return step{}, err
	}
	defer release()
	next, err := v.take()
	switch {
	case next.entry != nil:
		err = v.sendEntry(next.entry, next.more)
	case next.catchUp != nil:
		err = v.sendCatchUp(next.catchUp)
	}
	return step{more: next.more}, err
}

// ownBytes is about what the next step takes beside the feed's memory. A viewer that
// has to skip gets a state encoded for it alone, and holds frames after the feed has dropped them.
func (v *Viewer) ownBytes() int64 {
	f := v.feed
	f.mu.Lock()
	defer f.mu.Unlock()
	if v.next < f.total.entries-1 {
		f.skipIfBehind(v, time.Now())
	}
	switch {
	case f.newest == nil:
		return 0
	case v.gap != nil:
		v.slow = true
		return 2 * int64(f.newest.message.Size())
	case v.slow && v.next < f.total.entries:
		return int64(f.at(v.next).message.Size())
	}
	return 0
}

func (v *Viewer) join() *catchUp {
	f := v.feed
	f.mu.Lock()
	defer f.mu.Unlock()
	f.viewers[v] = struct{}{}
	v.next, v.joined = f.history, f.total.entries
	c := &catchUp{metadata: f.metadata}
	if c.metadata == nil {
		c.metadata = f.failure
	}
	if f.newest != nil {
		first := f.newest
		if f.history < f.total.entries {
			first = f.at(f.history)
		}
		if !v.place.begun {
			c.updates = append(c.updates, f.earlierSamples())
		}
		c.format, c.updates = first.format, append(c.updates, f.beforeHistory.Persistent(first.time))
	}
	return c
}

func (v *Viewer) leave() {
	f := v.feed
	f.mu.Lock()
	delete(f.viewers, v)
	f.mu.Unlock()
	f.hub.leave(f)
}

// step is the next thing to send, if any; more says that another is ready.
type step struct {
	entry   *entry
	catchUp *catchUp
	more    bool
}

func (v *Viewer) take() (step, error) {
	f := v.feed
	f.mu.Lock()
	defer f.mu.Unlock()
	if v.gap != nil {
		return step{catchUp: v.skip(), more: true}, nil
	}
	for v.next < f.total.entries {
		e, past := f.at(v.next), v.next < v.joined
		v.next++
		if e.kind == updateEntry || !past { // A joiner has had the newest metadata.
			return step{entry: e, more: v.next < f.total.entries || f.crashed}, nil
		}
	}
	if f.crashed {
		return step{}, ErrCrashed
	}
	return step{}, nil
}

// skip moves the viewer to the feed's edge.
func (v *Viewer) skip() *catchUp {
	f, g := v.feed, v.gap
	v.gap, v.next = nil, f.total.entries
	c := &catchUp{}
	if f.total.metadata > g.before.metadata {
		c.metadata = f.metadata
	}
	if frames := f.total.updates - g.before.updates; frames > 0 && f.newest != nil {
		f.hub.skipped.Add(float64(frames))
		c.skipped, c.format = &skipped{Frames: frames, Start: g.start, End: f.newest.time}, f.newest.format
		if f.total.persistent > g.before.persistent {
			c.updates = append(c.updates, f.state.Persistent(f.newest.time))
		}
		c.updates = append(c.updates, f.state.Transient(f.newest.time))
	}
	return c
}

func (v *Viewer) sendCatchUp(c *catchUp) error {
	if c.skipped != nil {
		data, err := json.Marshal(c.skipped)
		if err == nil {
			err = v.out.Gather(encoding.Control(&xviz.Unknown{Name: SkippedType, Data: data}))
		}
		if err != nil {
			return err
		}
	}
	if c.metadata != nil {
		v.place.announce(c.metadata.start)
		if err := v.out.Gather(c.metadata.message); err != nil {
			return err
		}
	}
	for _, update := range c.updates {
		if update != nil {
			if err := v.sendOwn(update, c.format); err != nil {
				return err
			}
		}
	}
	return nil
}

// hasHad reports whether the viewer got as far as a time under its earlier options.
func (v *Viewer) hasHad(t float64) bool {
	if !v.overlapEnd.IsZero() && (t > v.place.time || time.Now().After(v.overlapEnd)) {
		v.overlapEnd = time.Time{}
	}
	return !v.overlapEnd.IsZero()
}

func (v *Viewer) sendEntry(e *entry, more bool) error {
	if e.kind == updateEntry {
		switch had := v.hasHad(e.time); {
		case had && e.persistent != nil:
			return v.sendOwn(e.persistent, e.format)
		case had:
			return nil
		}
		if seam := v.seam; seam != nil && e.persistent == nil {
			if v.seam = nil; e.spanning != nil && e.time > *seam {
				if rest, ok := samplesAfter(e.spanning, *seam); ok {
					return v.sendOwn(rest, e.format)
				}
			}
		}
		if err := v.place.moveTo(e.time, e.format, v.out); err != nil {
			return err
		}
	}
	v.place.announce(e.start)
	if more {
		return v.out.Gather(e.message)
	}
	return v.out.Send(e.message)
}

// sendOwn encodes an update for this viewer alone. An old timestamp would empty a
// stock viewer's buffer, so it is never before the place.
func (v *Viewer) sendOwn(update *xviz.StateUpdate, format xviz.Format) error {
	if _, t := update.TimeBounds(); v.hasHad(t) {
		update = restamped(update, v.place.time)
	} else if err := v.place.moveTo(t, format, v.out); err != nil {
		return err
	}
	data, err := xviz.Encode(update, format)
	if err != nil {
		return v.out.Gather(encoding.Error(err))
	}
	return v.out.Gather(encoding.Message(data))
}
