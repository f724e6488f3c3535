package store

import (
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/xvizd/xvizd/logs/store/internal/block"
	"github.com/xvizd/xvizd/rta"
)

// batchChunks bounds what one transaction reads, and so a read's memory and the
// time for which it keeps other readers waiting.
const batchChunks = 256

func (r *reader) Samples(ctx context.Context, channels []uint32, within rta.TimeRange) iter.Seq2[rta.Column, error] {
	return sequence(ctx, r, func(emit func(rta.Column) error) error {
		channels := distinctChannels(channels)
		return r.recording.samples(ctx, channels, within, r.recording.recent(channels, within), emit)
	})
}

// samples emits the chunks of sorted channels, with their recent samples laid
// over them. It uses up recent.
func (r *recording) samples(ctx context.Context, channels []uint32, within rta.TimeRange, recent map[uint32]rta.Column, emit func(rta.Column) error) error {
	var merged rta.Column
	err := r.chunks(ctx, channels, within, nil, func(c rta.Column) error {
		newer, ok := recent[c.Channel]
		if !ok || newer.Len() == 0 || newer.Times[0] > lastTime(c) {
			return emit(c)
		}
		newer, recent[c.Channel] = cut(newer, lastTime(c))
		merged = overlay(emptied(merged), c, newer)
		return emit(merged)
	})
	for _, channel := range channels {
		if c := recent[channel]; err == nil && c.Len() > 0 {
			err = emit(c)
		}
	}
	return err
}

// chunks emits the stored samples of sorted channels, but for the chunks that
// skip, if set, rules out. No transaction is open while it emits.
func (r *recording) chunks(ctx context.Context, channels []uint32, within rta.TimeRange, skip func(entry) bool, emit func(rta.Column) error) error {
	var decoder block.Decoder
	// resume is where the first channel's unread samples start.
	resume, together := within.Start, batchChunks/4
	for len(channels) > 0 && !within.Empty() {
		if err := ctx.Err(); err != nil {
			return err
		}
		batch, part := channels[:min(len(channels), together)], within
		if resume != within.Start {
			batch, part.Start = batch[:1], resume
		}
		entries, stop, err := r.loadChunks(ctx, batch, part, skip)
		if errors.Is(err, ErrDamaged) && len(batch) > 1 {
			// A page that cannot be read should cost only the channels on it.
			together = 1
			continue
		}
		if err = tolerate(ctx, err); err == nil {
			err = emitEntries(&decoder, entries, part, emit)
		}
		if err != nil {
			return err
		}
		done := len(batch)
		resume = within.Start
		if stop != nil {
			if done = slices.Index(batch, stop.channel); stop.span.End < within.End {
				resume = max(within.Start, stop.span.End+1)
			} else {
				done++
			}
		}
		channels = channels[done:]
	}
	return nil
}

// loadChunks reads one batch. If there may be more, stop is the last chunk it reached.
func (r *recording) loadChunks(ctx context.Context, channels []uint32, within rta.TimeRange, skip func(entry) bool) (entries []entry, stop *entry, err error) {
	err = r.view(func(db *database) error {
		if entries, stop, err = r.findChunks(ctx, db, channels, within, batchChunks); err != nil {
			return err
		}
		if entries = overlapping(entries, within); skip != nil {
			entries = slices.DeleteFunc(entries, skip)
		}
		return r.loadCached(ctx, db, entries)
	})
	return entries, stop, err
}

func emitEntries(decoder *block.Decoder, entries []entry, within rta.TimeRange, emit func(rta.Column) error) error {
	for _, e := range entries {
		c, err := e.column(decoder)
		if c = c.Within(within); c.Len() > 0 {
			err = emit(c)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) Latest(ctx context.Context, channels []uint32, at int64, count int) ([]rta.Column, error) {
	if err := r.begin(ctx); err != nil || count <= 0 {
		return nil, r.named(err)
	}
	channels = distinctChannels(channels)
	recent := r.recording.recent(channels, until(at))
	stored := make(map[uint32]rta.Column, len(channels))
	for batch := range slices.Chunk(channels, batchChunks) {
		err := ctx.Err()
		if err == nil {
			err = r.recording.view(func(db *database) error { return r.recording.latestStored(ctx, db, batch, at, count, stored) })
		}
		if err != nil {
			return nil, r.named(err)
		}
	}
	columns := make([]rta.Column, 0, max(len(stored), len(recent)))
	for _, channel := range channels {
		c := stored[channel]
		if newer, ok := recent[channel]; ok {
			c = lastSamples(extend(c, lastSamples(newer, count)), count)
		}
		if c.Len() > 0 {
			columns = append(columns, c)
		}
	}
	return columns, nil
}

// latestStored puts before each channel's samples in found those from its
// chunks, up to count in all.
func (r *recording) latestStored(ctx context.Context, db *database, channels []uint32, at int64, count int, found map[uint32]rta.Column) error {
	type search struct {
		channels []uint32
		at       int64
	}
	var decoder block.Decoder
	for searches := []search{{channels, at}}; len(searches) > 0; searches = searches[1:] {
		next := searches[0]
		entries, _, err := r.findChunks(ctx, db, next.channels, rta.TimeRange{Start: next.at, End: next.at}, noLimit)
		if entries = overlapping(entries, until(next.at)); err == nil {
			err = r.loadCached(ctx, db, entries)
		}
		if err = tolerate(ctx, err); err != nil {
			return err
		}
		for _, e := range entries {
			c, err := e.column(&decoder)
			if err != nil {
				return err
			}
			if c.Len() == 0 {
				continue // An older value must not stand in for a lost one.
			}
			later := found[e.channel]
			c = lastSamples(c.Within(until(next.at)), count-later.Len())
			c.Times, c.Data = slices.Concat(c.Times, later.Times), slices.Concat(c.Data, later.Data)
			found[e.channel] = c
			// Channels that share a clock share their chunks' bounds, and so their next search.
			before, last := e.span.Start-1, len(searches)-1
			switch {
			case c.Len() == count || before > e.span.Start:
			case last > 0 && searches[last].at == before:
				searches[last].channels = append(searches[last].channels, e.channel)
			default:
				searches = append(searches, search{[]uint32{e.channel}, before})
			}
		}
	}
	return nil
}
