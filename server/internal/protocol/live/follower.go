package live

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"runtime/debug"
	"time"

	"github.com/xvizd/xvizd/internal/wait"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/protocol/encoding"
	"github.com/xvizd/xvizd/xviz"
)

// A source that has ended is looked at again soon, and then ever less often.
const firstRetry, slowestRetry = 100 * time.Millisecond, 2 * time.Second

// follower fills a feed from its source, for as long as the feed has viewers.
// Stock viewers never reconnect, so it outlasts the source's end and its return.
type follower struct {
	*feed
	encoder encoding.Encoder
	losses  encoding.Losses
	// placing holds the poses that pass the filter because they place a stream that does.
	placing map[string]bool
	// seen is the source as it was last opened, and ended says that it was not live then.
	seen  *backend.Entry
	ended bool
	// last is the time of the latest update, if begun.
	begun bool
	last  float64
	// repeating is set while a source that came back goes over its history.
	repeating    bool
	lastMetadata []byte
	lastError    string
	scratch      []byte
	// stoppedAt is the position of a viewer that history no longer waits for.
	stoppedAt int64
}

func newFollower(f *feed) *follower {
	o := f.options
	o.Placing = map[string]bool{}
	return &follower{feed: f, encoder: encoding.Encoder{Format: f.key.format, Keep: o.Filter()}, placing: o.Placing, stoppedAt: -1}
}

func (f *follower) run(ctx context.Context) {
	defer func() {
		if value := recover(); value != nil {
			f.hub.log.Error("live source panicked", "log", f.key.name, "panic", value, "stack", string(debug.Stack()))
			f.crash()
		}
	}()
	retry := firstRetry
	for {
		before := f.last
		if err := f.follow(ctx); err != nil && ctx.Err() == nil {
			f.report(err)
		}
		if f.last != before {
			retry = firstRetry
		}
		if wait.Sleep(ctx, retry) != nil {
			return
		}
		retry = min(2*retry, slowestRetry)
	}
}

// follow follows the source to its end, if it has anything new.
func (f *follower) follow(ctx context.Context) error {
	log, err := f.hub.logs.Open(ctx, f.key.name)
	if errors.Is(err, backend.ErrNotFound) && f.seen != nil {
		return nil
	} else if err != nil {
		return err
	}
	defer log.Close()
	source, ok := log.(backend.Follower)
	if !ok {
		return nil
	}
	now, before, wasEnded := log.Entry(), f.seen, f.ended
	f.seen, f.ended = &now, !now.Live
	if before != nil && !now.Live && (!wasEnded || equalTimes(before.EndTime, now.EndTime)) {
		return nil
	}
	if f.repeating = f.begun && continues(*before, now); !f.repeating {
		f.begun = false
		f.restart(now.Kind)
	}
	maps.Copy(f.placing, f.options.WithLinks(ctx, log).Placing)
	for frame, err := range source.Follow(ctx, f.options) {
		if ctx.Err() != nil {
			break
		}
		if err == nil {
			if now.EndTime != nil && frame.Time < *now.EndTime {
				f.paceHistory(ctx)
			}
			err = f.take(frame)
		}
		if err = cmp.Or(err, f.losses.Take()); err != nil {
			f.report(err)
		}
	}
	return nil
}

// paceHistory lets viewers take history that there is no room to hold for them. Live
// frames never wait, and nor does history for a viewer that has stopped.
func (f *follower) paceHistory(ctx context.Context) {
	const glance = 2 * time.Millisecond
	h := f.hub
	for since, at := time.Now(), int64(-1); h.held.Load() > h.room/2; {
		bytes, next := f.backlog()
		if next != at {
			since, at = time.Now(), next
		}
		if bytes < h.room/max(1, h.running.Load())/2 || next == f.stoppedAt || wait.Sleep(ctx, glance) != nil {
			return
		}
		if time.Since(since) > h.limits.ViewerLag {
			f.stoppedAt = next
		}
	}
}

// decode filters a frame. A pose is always declared, as a link to it may come at any time.
func (f *follower) decode(frame backend.Frame) (xviz.Message, error) {
	message, err := f.encoder.Decode(frame)
	if err != nil || f.encoder.Keep == nil || frame.Filtered {
		return message, err
	}
	if update, ok := message.(*xviz.StateUpdate); ok {
		maps.Copy(f.placing, xviz.Placing(update.Links(), f.encoder.Keep))
		return update, nil
	}
	message, err = encoding.Encoder{}.Decode(frame)
	if m, ok := message.(*xviz.Metadata); ok {
		message = m.Filter(func(stream string) bool {
			return m.Streams[stream].Category == xviz.CategoryPose || f.encoder.Keep(stream)
		})
	}
	return message, err
}

// continues reports whether a source is the one seen before, and not another under its name.
func continues(before, now backend.Entry) bool {
	if before.StartTime == nil {
		return true
	}
	shrank := before.EndTime != nil && now.EndTime != nil && *now.EndTime < *before.EndTime
	return !shrank && now.Date.Equal(before.Date) && equalTimes(before.StartTime, now.StartTime)
}

func equalTimes(a, b *float64) bool { return a == b || a != nil && b != nil && *a == *b }

// take publishes a frame. It does not release it, as the feed's state may share its memory.
func (f *follower) take(frame backend.Frame) error {
	message, err := f.decode(frame)
	if err != nil {
		return err
	}
	e := &entry{format: f.encoder.FormatOf(frame)}
	unchanged := f.encoder.Passes(frame)
	update, _ := message.(*xviz.StateUpdate)
	switch m := message.(type) {
	case *xviz.StateUpdate:
		_, e.time = update.TimeBounds()
		if f.repeating = f.repeating && e.time <= f.last; f.repeating {
			if update.UpdateType != xviz.Persistent {
				return nil
			}
			update = restamped(update, f.last)
			message, e.time, unchanged = update, f.last, false
		}
	case *xviz.Metadata:
		e.kind, e.start = metadataEntry, m.LogInfo.StartTime
	default:
		return fmt.Errorf("the source gave a message of type %s", message.Type())
	}
	data := frame.Encoded
	if !unchanged {
		f.losses.Note(message, e.format)
		if data, err = xviz.Append(f.scratch[:0], message, e.format); err != nil {
			return fmt.Errorf("the frame at %v cannot be encoded: %w", e.time, err)
		}
		f.scratch = data
	}
	if e.kind == metadataEntry {
		if bytes.Equal(data, f.lastMetadata) {
			return nil // A stock viewer would reset its stream toggles for nothing.
		}
		f.lastMetadata = bytes.Clone(data)
	} else {
		f.begun, f.last, f.lastError = true, e.time, ""
		f.hub.frames.Inc()
		if spansTime(update) {
			e.spanning = bytes.Clone(data)
		}
	}
	if e.message, err = encoding.Message(data).Shared(); err == nil {
		f.publish(e, update)
	}
	return err
}

// report tells the viewers of an error, once while it lasts.
func (f *follower) report(err error) {
	if err.Error() == f.lastError {
		return
	}
	f.lastError = err.Error()
	f.hub.log.Warn("live source failed", "log", f.key.name, "error", err)
	f.publish(&entry{kind: errorEntry, message: encoding.Error(err)}, nil)
}
