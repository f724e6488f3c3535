package store

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/xvizd/xvizd/logs/store/internal/block"
	"github.com/xvizd/xvizd/rta"
)

// flushColumn rewrites only the chunks that samples fall inside.
func (f *sessionFile) flushColumn(ch *channel, c rta.Column) error {
	if err := f.openSummary(ch); err != nil {
		return err
	}
	for c.Len() > 0 && c.Times[0] <= ch.chunked {
		near, _, err := f.recording.findChunks(context.Background(), f.db, []uint32{ch.id}, since(c.Times[0]), 2)
		if near = overlapping(near, since(c.Times[0])); err != nil || len(near) == 0 {
			return cmp.Or(err, damaged("the index of channel %d", ch.id))
		}
		next := near[0]
		var before, inside rta.Column
		before, c = cut(c, next.span.Start-1)
		inside, c = cut(c, next.span.End)
		if before.Len() > 0 {
			after := next.after
			next.after = lastTime(before)
			err = errors.Join(
				f.db.exec(`UPDATE chunks SET after_ns = ?, checksum = ? WHERE channel = ? AND start_ns = ?`, next.after, next.checksum(), ch.id, next.span.Start),
				f.addChunks(ch, before, after, true))
		}
		if err == nil {
			err = f.rewriteChunk(ch, next, inside)
		}
		if err != nil {
			return err
		}
	}
	return f.addChunks(ch, c, ch.chunked, true)
}

func (f *sessionFile) rewriteChunk(ch *channel, chunk entry, newer rta.Column) error {
	if newer.Len() == 0 {
		return nil
	}
	old, err := f.readEntry(chunk)
	if err != nil {
		return err
	}
	merged := overlay(rta.Column{}, old, newer)
	if merged.Len() == old.Len() && bytes.Equal(merged.Data, old.Data) {
		return nil
	}
	if err := f.deleteEntry("chunks", chunk); err != nil {
		return err
	}
	// Shared times are never deleted, so a chunk that keeps changing keeps its own.
	return f.addChunks(ch, merged, chunk.after, false)
}

// addChunks stores samples whose span no chunk overlaps, after the end of the chunk before them.
func (f *sessionFile) addChunks(ch *channel, c rta.Column, after int64, shareTimes bool) error {
	for c.Len() > 0 {
		count := max(1, c.Len()/chunkSamples)
		if f.staged {
			// An import's time goes mostly into rows, so it makes the fewest that the format allows.
			count = (c.Len()-1)/(2*chunkSamples-1) + 1
		}
		chunk := c.Slice(0, c.Len()/count)
		c = c.Slice(chunk.Len(), c.Len())
		ch.chunked = max(ch.chunked, lastTime(chunk))
		if err := f.summarize(ch, chunk); err != nil {
			return err
		}
		// The open summary has just taken the extremes, if it spans the chunk.
		candidates := chunk
		if chunk.Times[0] >= ch.summary.span.Start {
			candidates = ch.summary.samples.Within(spanOf(chunk))
		}
		f.reducer.values = candidates.AppendRaw(f.reducer.values[:0])
		var minimum, maximum any
		if lowest, highest := extremesOf(f.reducer.values); lowest >= 0 {
			minimum, maximum = f.reducer.values[lowest], f.reducer.values[highest]
		}
		e := entry{channel: ch.id, span: spanOf(chunk), after: after}
		after = e.span.End
		err := f.addBlocks(&e, chunk, &ch.history, shareTimes)
		if err == nil {
			err = f.db.exec(`INSERT INTO chunks VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
				ch.id, e.span.Start, e.span.End, e.block, chunk.Len(), minimum, maximum, e.after, e.times, e.content, e.checksum())
		}
		if err == nil {
			err = f.storeSummaryIfFull(ch)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// addBlocks stores a column, and points an entry to it.
func (f *sessionFile) addBlocks(e *entry, c rta.Column, history *block.History, shareTimes bool) (err error) {
	pack, times := f.encoder.packer.Column, timesBlock{}
	if shareTimes && block.Uneven(c.Times) {
		pack = f.encoder.packer.Values
		if times, err = f.addTimes(c); err != nil {
			return err
		}
	}
	packed := pack(c, history)
	e.times, e.content = times.id, contentOf(block.Checksum(packed), times.checksum)
	e.block, err = f.db.insert(`INSERT INTO blocks VALUES (NULL, ?)`, packed)
	return err
}

type timesBlock struct {
	times    []int64
	id       int64
	checksum uint32
}

// addTimes stores a column's times, unless another column of the flush has the same.
func (f *sessionFile) addTimes(c rta.Column) (timesBlock, error) {
	const mostCompared = 16
	stored := f.sharedTimes[spanOf(c)]
	for _, b := range stored {
		if slices.Equal(b.times, c.Times) {
			return b, nil
		}
	}
	packed := f.encoder.packer.Times(c.Times)
	id, err := f.db.insert(`INSERT INTO blocks VALUES (NULL, ?)`, packed)
	b := timesBlock{c.Times, id, block.Checksum(packed)}
	if len(stored) < mostCompared {
		f.sharedTimes[spanOf(c)] = append(stored, b)
	}
	return b, err
}

// readEntry returns a column that is valid until the decoder's next use.
func (f *sessionFile) readEntry(e entry) (rta.Column, error) {
	entries := []entry{e}
	if err := loadPayloads(context.Background(), f.db, entries, nil); err != nil {
		return rta.Column{}, err
	}
	return entries[0].column(&f.decoder)
}

func (f *sessionFile) deleteEntry(table string, e entry) error {
	if err := f.db.exec(`DELETE FROM `+table+` WHERE channel = ? AND start_ns = ?`, e.channel, e.span.Start); err != nil {
		return err
	}
	return f.db.exec(`DELETE FROM blocks WHERE id = ?`, e.block)
}
