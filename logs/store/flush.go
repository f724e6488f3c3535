package store

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/xvizd/xvizd/logs/store/internal/block"
	"github.com/xvizd/xvizd/rta"
)

const (
	// chunkSamples is the usual size of a chunk, and under twice it the largest:
	// big enough to dwarf the cost of its row, small enough to decode for one sample.
	chunkSamples = 1024

	// The tail is flushed when it holds two chunks for each channel, within these bounds.
	minTailSamples = 32 << 10
	maxTailSamples = 4 << 20
	// maxStagedTailSamples is lower, as an import shares its memory with a parser.
	maxStagedTailSamples = 2 << 20
	// maxJournalRows bounds what a reader in another process must replay.
	maxJournalRows = 8192

	// A channel with fewer samples than this waits in the journal for more.
	minFlushSamples = chunkSamples / 4
	// flushRetry is the pause after a failed flush.
	flushRetry = 5 * time.Second
)

func (f *sessionFile) tailBudget() int {
	most := maxTailSamples
	if f.staged {
		most = maxStagedTailSamples
	}
	return min(most, max(minTailSamples, 2*chunkSamples*len(f.recording.tail.columns)))
}

func (f *sessionFile) flushIfDue() {
	samples := f.recording.tail.samples
	due := samples >= f.tailBudget() || f.recording.current().Journal-f.flushedJournal >= maxJournalRows
	if !due || f.staged && f.broken != nil || time.Now().Before(f.flushAfter) {
		return
	}
	if f.broken = f.flush(false); f.broken == nil {
		return
	}
	f.flushAfter = time.Now().Add(flushRetry)
	if !f.staged {
		f.warnUnflushed(f.broken)
		if samples < 2*maxTailSamples {
			// The journal has it all, and there is memory to go on for now.
			f.broken = nil
		}
	}
}

// flushAll leaves a live recording with an empty journal and its summaries stored, if it can.
func (f *sessionFile) flushAll() {
	unsaved := f.recording.tail.samples > 0
	for _, ch := range f.channels {
		unsaved = unsaved || ch.summary != nil
	}
	if unsaved {
		if err := f.flush(true); err != nil {
			f.warnUnflushed(err)
		}
	}
}

func (f *sessionFile) warnUnflushed(err error) {
	f.options.Logger.Warn("samples stay in the recording's journal, as they could not be moved into chunks",
		"recording", f.recording.current().description.Identity, "error", err)
}

// flush moves the tail into chunks: all of it, if this is the final flush.
func (f *sessionFile) flush(final bool) error {
	h := *f.recording.current()
	h.Revision++
	h.Flushes++
	ready, waiting := f.splitTail(final)
	err := f.db.transact(func() error {
		// Deleting first lets the chunks reuse the journal's pages.
		if err := f.db.exec(`DELETE FROM journal`); err != nil {
			return err
		}
		for _, c := range ready {
			if err := f.flushColumn(f.channels[c.Channel], c); err != nil {
				return err
			}
		}
		if final {
			if err := f.closeSummaries(); err != nil {
				return err
			}
		}
		return f.saveFlushed(&h, waiting, final)
	})
	if err != nil {
		for _, ch := range f.channels {
			ch.summary = nil
		}
		return err
	}
	f.flushedJournal = h.Journal
	f.spaceCheckpoints()
	f.recording.publishFlush(&h, f.nextTail(ready, waiting, final))
	return nil
}

// spaceCheckpoints lets the write-ahead log hold all from one flush to the next.
// Chunks then take over the journal's pages before those are copied into the file.
func (f *sessionFile) spaceCheckpoints() {
	size := 0
	for _, c := range f.recording.tail.columns {
		size += len(c.Data)
	}
	if pages := min(size*3/2, maxLogBytes) / pageBytes; !f.staged && pages > checkpointPages {
		_ = f.db.script(fmt.Sprintf("PRAGMA wal_autocheckpoint = %d", pages)) // It is only for speed.
	}
}

func (f *sessionFile) saveFlushed(h *head, waiting []rta.Column, final bool) error {
	if !f.staged {
		if err := f.encoder.journal(f.db, h, waiting); err != nil {
			return err
		}
		return h.save(f.db, progressKey)
	}
	if !final {
		return nil
	}
	for _, key := range []string{sessionKey, bindingsKey, lapsKey, notesKey, progressKey} {
		if err := h.save(f.db, key); err != nil {
			return err
		}
	}
	return nil
}

// splitTail holds slow channels back, so that fast ones do not chop them into
// tiny chunks. What waits is kept to half the budget.
func (f *sessionFile) splitTail(final bool) (ready, waiting []rta.Column) {
	columns, room := f.recording.tail.columns, f.tailBudget()/2
	for _, id := range slices.Sorted(maps.Keys(columns)) {
		switch c := columns[id]; {
		case c.Len() == 0:
		case !final && c.Len() < minFlushSamples && c.Len() <= room:
			waiting, room = append(waiting, c), room-c.Len()
		default:
			ready = append(ready, c)
		}
	}
	return ready, waiting
}

// nextTail gives each flushed channel room for as much again, which saves growing it in steps.
func (f *sessionFile) nextTail(flushed, waiting []rta.Column, final bool) tail {
	next := tail{}
	next.add(waiting)
	if final || f.recording.tail.samples > 2*f.tailBudget() {
		return next
	}
	for _, c := range flushed {
		room := emptied(c)
		if n := c.Len() + c.Len()/8; !f.staged {
			// Readers may still hold the old memory.
			room = rta.Column{Times: make([]int64, 0, n), Data: make([]byte, 0, n*c.Type.Width())}
		}
		next.columns[c.Channel] = room
	}
	return next
}

// flushColumn rewrites only the chunks that samples fall inside.
func (f *sessionFile) flushColumn(ch *channel, c rta.Column) error {
	if err := f.openSummary(ch); err != nil {
		return err
	}
	for c.Len() > 0 && c.Times[0] <= ch.chunked {
		next, err := findChunks(f.db, []uint32{ch.id}, since(c.Times[0]), 1)
		if err != nil {
			return err
		}
		if len(next) == 0 {
			break
		}
		var before, inside rta.Column
		before, c = cut(c, next[0].span.Start-1)
		inside, c = cut(c, next[0].span.End)
		if err := f.addChunks(ch, before); err != nil {
			return err
		}
		if err := f.rewriteChunk(ch, next[0], inside); err != nil {
			return err
		}
	}
	return f.addChunks(ch, c)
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
	return f.addChunks(ch, merged)
}

// addChunks stores samples whose span no chunk overlaps.
func (f *sessionFile) addChunks(ch *channel, c rta.Column) error {
	for c.Len() > 0 {
		chunk := c.Slice(0, c.Len()/max(1, c.Len()/chunkSamples))
		c = c.Slice(chunk.Len(), c.Len())
		ch.chunked = max(ch.chunked, lastTime(chunk))
		f.reducer.values = chunk.AppendRaw(f.reducer.values[:0])
		var minimum, maximum any
		if lowest, highest := extremesOf(f.reducer.values); lowest >= 0 {
			minimum, maximum = f.reducer.values[lowest], f.reducer.values[highest]
		}
		id, err := f.addBlock(chunk, &ch.history)
		if err == nil {
			err = f.db.exec(`INSERT INTO chunks VALUES (?, ?, ?, ?, ?, ?, ?)`,
				ch.id, chunk.Times[0], lastTime(chunk), id, chunk.Len(), minimum, maximum)
		}
		if err == nil {
			err = f.summarize(ch, chunk)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *sessionFile) addBlock(c rta.Column, history *block.History) (id int64, err error) {
	return f.db.insert(`INSERT INTO blocks VALUES (NULL, ?)`, f.encoder.packer.Column(c, history))
}

// readEntry returns a column that is valid until the decoder's next use.
func (f *sessionFile) readEntry(e entry) (rta.Column, error) {
	entries := []entry{e}
	if err := loadPayloads(f.db, entries, nil); err != nil {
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
