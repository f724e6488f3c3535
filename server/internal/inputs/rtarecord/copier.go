package rtarecord

import (
	"context"
	"errors"
	"io"
	"maps"
	"math"
	"slices"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/wire"
	"github.com/xvizd/xvizd/server/internal/telemetry/combine"
)

// changeBytes is how much of a catch-up goes into one write.
const changeBytes = 8 << 20

// copier copies one session. It writes each channel in order of time, so that
// a copy cut off at any point can be carried on from each channel's last sample.
type copier struct {
	*recorder
	identity string
	reader   rta.Reader
	writer   *store.Writer
	feed     rta.Feed

	bindings []rta.Binding
	channels wire.Channels
	progress *combine.Progress
	// eventsFrom is where a catch-up of events starts.
	eventsFrom int64
}

func (c *copier) run(ctx context.Context) (err error) {
	follower, ok := c.reader.(rta.Follower)
	if !ok {
		return errors.New("its source cannot be followed")
	}
	if c.feed, err = follower.Follow(ctx); err != nil {
		return err
	}
	defer c.feed.Close()
	c.bindings, c.channels = c.writer.Info().Session.ConfigBindings, wire.Channels{}
	c.progress, c.eventsFrom = combine.NewProgress(math.MinInt64), math.MinInt64
	batches := c.readAhead(ctx)
	defer batches.stop()
	for batch := (rta.Batch{Missed: true}); err == nil; batch, err = batches.next() {
		if err = c.write(ctx, batch); err != nil {
			break
		}
	}
	if !errors.Is(err, io.EOF) {
		return err
	}
	if c.writer.Info().Session.State.Finished() {
		return nil
	}
	// The session had finished before it was followed.
	session, err := c.reader.Session(ctx)
	if err != nil {
		return err
	}
	return c.write(ctx, rta.Batch{Session: &session})
}

// syncSession records the session as it stands, and what its new channels, or all of them, lack.
func (c *copier) syncSession(ctx context.Context, missed bool) error {
	var behind []uint32
	end, err := combine.SyncSession(ctx, c.reader, func(session rta.Session) (bool, error) {
		added, err := c.adopt(ctx, session)
		behind = append(behind, added...)
		return len(added) > 0, err
	})
	if err == nil && missed {
		behind, err = slices.Sorted(maps.Keys(c.channels)), c.catchUpEvents(ctx)
	}
	if err != nil {
		return err
	}
	return c.catchUp(ctx, behind, end)
}

func (c *copier) write(ctx context.Context, batch rta.Batch) error {
	if batch.Session != nil || batch.Missed {
		if err := c.syncSession(ctx, batch.Missed); err != nil {
			return err
		}
	}
	change := store.Change{Columns: batch.Columns, Events: batch.Events}
	for _, column := range batch.Columns {
		c.progress.Note(column)
	}
	for _, event := range batch.Events {
		c.eventsFrom = max(c.eventsFrom, combine.Before(event.Time))
	}
	if batch.Session != nil && batch.Session.State.Finished() {
		change.Session = c.describe(*batch.Session)
	}
	return c.writer.Write(change)
}

// adopt records a session's description but for a final state, and subscribes
// to the channels that it adds, which it returns.
func (c *copier) adopt(ctx context.Context, session rta.Session) (added []uint32, err error) {
	if session.State.Finished() {
		session.State = rta.Open
	}
	change := store.Change{Session: c.describe(session), Laps: session.Laps, Notes: map[string]string{originNote: c.Origin}}
	first, bound := len(c.channels) == 0, map[rta.Binding]bool{}
	for _, binding := range c.bindings {
		bound[binding] = true
	}
	for _, binding := range session.ConfigBindings {
		had := bound[binding]
		if delete(bound, binding); had && !first {
			continue
		}
		config, err := c.reader.Config(ctx, binding.Identifier)
		if err != nil {
			return nil, err
		}
		if !had {
			change.Bind = append(change.Bind, store.BoundConfig{Identifier: binding.Identifier, ChannelOffset: binding.ChannelOffset, Config: config})
		}
		channels := wire.Channels{}
		channels.Bind(config, binding.ChannelOffset)
		for id, channel := range channels {
			if _, known := c.channels[id]; !known {
				c.channels[id], added = channel, append(added, id)
			}
		}
	}
	// Only a replaced binding goes. One that left with its part still has samples here.
	for old := range bound {
		if slices.ContainsFunc(session.ConfigBindings, func(b rta.Binding) bool { return b.ChannelOffset == old.ChannelOffset }) {
			change.Unbind = append(change.Unbind, old)
		}
	}
	if err := c.writer.Write(change); err != nil {
		return nil, err
	}
	c.bindings = c.writer.Info().Session.ConfigBindings
	for _, child := range session.Children {
		c.start(ctx, child)
	}
	slices.Sort(added)
	return added, errors.Join(c.resume(ctx, added), c.feed.Subscribe(ctx, added))
}

func (r *recorder) describe(session rta.Session) func(*rta.Session) {
	return func(kept *rta.Session) {
		stores := map[string]any{r.StoreID: true}
		maps.Copy(stores, session.ExtDetails[recordedBy])
		*kept = session
		kept.Details, kept.ExtDetails = maps.Clone(session.Details), map[string]map[string]any{}
		maps.Copy(kept.ExtDetails, session.ExtDetails)
		kept.ExtDetails[recordedBy] = stores
	}
}

// resume notes how far an earlier run got with some channels.
func (c *copier) resume(ctx context.Context, channels []uint32) error {
	if len(channels) == 0 {
		return nil
	}
	kept, err := c.Store.Open(ctx, c.identity)
	if err != nil {
		return err
	}
	columns, err := kept.Latest(ctx, channels, math.MaxInt64, 1)
	for _, column := range columns {
		c.progress.Note(column)
	}
	return errors.Join(err, kept.Close())
}

func (c *copier) catchUp(ctx context.Context, channels []uint32, end int64) error {
	var change store.Change
	size := 0
	for column, err := range c.progress.Unseen(ctx, c.reader, channels, end) {
		if err != nil {
			return err
		}
		change.Columns, size = append(change.Columns, column.Clone()), size+8*column.Len()+len(column.Data)
		if size >= changeBytes {
			if err := c.writer.Write(change); err != nil {
				return err
			}
			change, size = store.Change{}, 0
		}
	}
	if size == 0 {
		return nil
	}
	return c.writer.Write(change)
}

func (c *copier) catchUpEvents(ctx context.Context) error {
	const eventsPerChange = 10_000
	var events []rta.Event
	for event, err := range c.reader.Events(ctx, rta.TimeRange{Start: c.eventsFrom, End: math.MaxInt64}) {
		if err == nil && len(events) == eventsPerChange {
			events, err = nil, c.writer.Write(store.Change{Events: events})
		}
		if err != nil {
			return err
		}
		events, c.eventsFrom = append(events, event), max(c.eventsFrom, combine.Before(event.Time))
	}
	return c.writer.Write(store.Change{Events: events})
}
