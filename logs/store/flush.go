package store

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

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
	// tailSampleBytes is a sample's time and value, with room to grow and as much again in open summaries.
	tailSampleBytes = 40
	// fewWriters may each keep room for their next samples while idle.
	fewWriters = 4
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
	} else if bytes := f.options.BufferBytes; bytes > 0 {
		most = min(most, max(chunkSamples, int(bytes/tailSampleBytes/max(1, f.recording.store.liveWriters.Load()))))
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
	h.Flushed, h.ends = h.Journal, make(map[uint32]int64, len(f.channels))
	maps.Copy(h.ends, f.db.ends)
	ready, waiting := f.splitTail(final)
	f.sharedTimes = map[rta.TimeRange][]timesBlock{}
	err := f.db.transact(func() error {
		// Deleting first lets the chunks reuse the journal's pages.
		if err := f.db.exec(`DELETE FROM journal`); err != nil {
			return err
		}
		for _, c := range ready {
			if err := f.flushColumn(f.channels[c.Channel], c); err != nil {
				return err
			}
			h.ends[c.Channel] = f.channels[c.Channel].chunked
		}
		if final {
			if err := f.closeSummaries(); err != nil {
				return err
			}
		}
		return f.saveFlushed(&h, waiting, final)
	})
	if f.sharedTimes = nil; err != nil {
		for id, ch := range f.channels {
			ch.summary, ch.chunked = nil, math.MinInt64
			if end, chunked := f.db.ends[id]; chunked {
				ch.chunked = end
			}
		}
		return err
	}
	f.flushedJournal, f.db.ends = h.Journal, h.ends
	if f.spaceCheckpoints(); f.staged && !final {
		f.syncEarly()
	}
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
		return h.save(f.db, endsKey, progressKey)
	}
	if !final {
		return nil
	}
	return h.save(f.db, allKeys...)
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
	if final || f.recording.tail.samples > 2*f.tailBudget() || f.recording.store.liveWriters.Load() > fewWriters {
		return next
	}
	for _, c := range flushed {
		room := emptied(c)
		if n := c.Len() + c.Len()/8; !f.staged {
			// Readers may still hold the old memory.
			room = rta.Column{Times: make([]int64, 0, n), Data: make([]byte, 0, n*c.Type.Width())}
		} else if cap(c.Times) == c.Len() {
			room = rta.Column{} // Its times may be those of other columns too.
		}
		next.columns[c.Channel] = room
	}
	return next
}
