package client

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
)

// finishedFreshness is how long a finished session is taken not to have changed.
const finishedFreshness = 5 * time.Second

type reader struct {
	remote
	table channelTable

	mu      sync.Mutex
	session rta.Session
	fetched time.Time
}

func (r *reader) refresh(ctx context.Context) (rta.Session, error) {
	session, err := r.fetchSession(ctx)
	r.mu.Lock()
	defer r.mu.Unlock()
	if err == nil {
		r.session, r.fetched = session, time.Now()
	}
	return r.session, err
}

// Session gives what was last known while the service cannot be reached.
func (r *reader) Session(ctx context.Context) (rta.Session, error) {
	h := r.runningHub()
	r.mu.Lock()
	if h != nil {
		r.session, r.fetched = h.currentSession(), time.Time{}
	}
	session, fresh := r.session, r.session.State.Finished() && time.Since(r.fetched) < finishedFreshness
	r.mu.Unlock()
	if h != nil || fresh {
		return session, nil
	}
	session, err := r.refresh(ctx)
	if unreachable(err) {
		err = nil
	}
	return session, err
}

// known is Session without the request, unless the channels are new to the reader.
func (r *reader) known(ctx context.Context, ids []uint32) (rta.Session, error) {
	r.mu.Lock()
	session := r.session
	r.mu.Unlock()
	if r.runningHub() != nil {
		return r.Session(ctx)
	}
	channels, err := r.table.resolve(ctx, r.remote, session.ConfigBindings)
	if err == nil && slices.ContainsFunc(ids, func(id uint32) bool { return channels[id].Type == "" }) {
		return r.Session(ctx)
	}
	return session, err
}

func (r *reader) Samples(ctx context.Context, ids []uint32, within rta.TimeRange) iter.Seq2[rta.Column, error] {
	return func(yield func(rta.Column, error) bool) {
		err := r.read(ctx, ascending(ids), within, func(column rta.Column) bool { return column.Len() == 0 || yield(column, nil) })
		if err != nil && !errors.Is(err, errStopped) {
			yield(rta.Column{}, err)
		}
	}
}

func (r *reader) read(ctx context.Context, ids []uint32, within rta.TimeRange, use func(rta.Column) bool) error {
	if within.Empty() || len(ids) == 0 {
		return nil
	}
	session, err := r.known(ctx, ids)
	if err != nil {
		return err
	}
	if session.State.Finished() && session.TimeRange != nil {
		return r.readFinished(ctx, session, ids, within, use)
	}
	channels, err := r.table.resolve(ctx, r.remote, session.ConfigBindings)
	if err != nil {
		return err
	}
	// What came on the stream may not have reached REST yet.
	var recent map[uint32]rta.Column
	var enough bool
	if h := r.runningHub(); h != nil {
		recent, enough = h.recentSamples(ids, within)
	}
	_, err = r.fetchSamples(ctx, channels, ids, within, func(column rta.Column) bool {
		if column = column.Within(within); column.Len() == 0 {
			return true
		}
		if streamed := recent[column.Channel]; streamed.Len() > 0 && streamed.Times[0] <= lastTime(column) {
			recent[column.Channel] = after(streamed, lastTime(column))
			column = concat(until(streamed, lastTime(column)), column).Sorted()
		}
		return use(column)
	})
	if enough && unreachable(err) {
		err = nil
	}
	for _, id := range slices.Sorted(maps.Keys(recent)) {
		if err == nil && !use(recent[id]) {
			return errStopped
		}
	}
	return err
}

func editionOf(s rta.Session) edition {
	return edition{s.Identity, sha256.Sum256(fmt.Append(nil, s.Timestamp.UnixNano(), *s.TimeRange, s.ConfigBindings, s.Details))}
}

// readFinished fetches the channels that the cache lacks, and keeps their whole chunks.
func (r *reader) readFinished(ctx context.Context, session rta.Session, ids []uint32, within rta.TimeRange, use func(rta.Column) bool) error {
	edition := editionOf(session)
	var missing []uint32
	for _, id := range ids {
		columns, ok := r.samples.find(channelKey{edition, id}, within)
		if !ok {
			missing = append(missing, id)
		}
		if slices.ContainsFunc(columns, func(c rta.Column) bool { return !use(c) }) {
			return errStopped
		}
	}
	if len(missing) == 0 {
		return nil
	}
	channels, err := r.table.resolve(ctx, r.remote, session.ConfigBindings)
	if err != nil {
		return err
	}
	// A read that would take most of the cache is not kept.
	fetched, room := map[uint32]rta.Column{}, r.options.CacheBytes/2-int64(columnOverhead*len(missing))
	whole, err := r.fetchSamples(ctx, channels, missing, within, func(column rta.Column) bool {
		if room -= sizeOf(column); room < 0 {
			fetched = nil
		} else if before, ok := fetched[column.Channel]; ok {
			fetched[column.Channel] = concat(before, column)
		} else {
			fetched[column.Channel] = column
		}
		return use(column.Within(within))
	})
	if !whole || room < 0 {
		return err
	}
	for _, id := range missing {
		if _, ok := channels[id]; !ok {
			continue
		}
		p := piece{within, fetched[id]}
		if p.column.Len() > 0 {
			p.covers = within.Union(spanOf(p.column))
		}
		r.samples.add(channelKey{edition, id}, p, r.options.CacheBytes/int64(len(ids)))
	}
	return nil
}

// Latest searches back in growing steps, as the API has no route for it.
func (r *reader) Latest(ctx context.Context, ids []uint32, at int64, count int) ([]rta.Column, error) {
	session, err := r.Session(ctx)
	if err != nil || session.TimeRange == nil || count <= 0 {
		return nil, err
	}
	ids = ascending(ids)
	found, short := map[uint32]rta.Column{}, slices.Clone(ids)
	window := rta.TimeRange{Start: min(at, session.TimeRange.End), End: at}
	for step := time.Second; len(short) > 0; step = min(step, math.MaxInt64/4) * 4 {
		window.Start = nanos.Add(window.Start, -int64(step))
		read := map[uint32]rta.Column{}
		for column, err := range r.Samples(ctx, short, window) {
			if err != nil {
				return nil, err
			}
			read[column.Channel] = lastOf(concat(read[column.Channel], lastOf(column, count)), count)
		}
		for id, column := range read {
			if later, ok := found[id]; ok {
				column = concat(column, later)
			}
			found[id] = lastOf(column, count)
		}
		if window.Start <= session.TimeRange.Start {
			break
		}
		short, window.End = slices.DeleteFunc(short, func(id uint32) bool { return found[id].Len() >= count }), window.Start-1
	}
	var columns []rta.Column
	for _, id := range ids {
		if column, ok := found[id]; ok {
			columns = append(columns, column)
		}
	}
	return columns, nil
}

func lastOf(c rta.Column, count int) rta.Column { return c.Slice(max(0, c.Len()-count), c.Len()) }

func (r *reader) Events(ctx context.Context, within rta.TimeRange) iter.Seq2[rta.Event, error] {
	return func(yield func(rta.Event, error) bool) {
		if within.Empty() {
			return
		}
		var recent []rta.Event
		var enough bool
		if h := r.runningHub(); h != nil {
			recent, enough = h.recentEvents(within)
		}
		streamed := map[eventKey]bool{}
		for _, event := range recent {
			streamed[keyOf(event)] = true
		}
		// passUpTo yields the streamed events that are due.
		passUpTo := func(t int64) bool {
			for ; len(recent) > 0 && recent[0].Time <= t; recent = recent[1:] {
				if !yield(recent[0], nil) {
					return false
				}
			}
			return true
		}
		err := r.fetchEvents(ctx, within, func(event rta.Event) bool {
			return passUpTo(event.Time) && (streamed[keyOf(event)] || yield(event, nil))
		})
		if err == nil || enough && unreachable(err) {
			passUpTo(math.MaxInt64)
		} else if !errors.Is(err, errStopped) {
			yield(rta.Event{}, err)
		}
	}
}

// Close has nothing to release: feeds hold the connection.
func (r *reader) Close() error { return nil }
