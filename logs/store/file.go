package store

import (
	"cmp"
	"context"
	"errors"
	"math"
	"sync"
	"time"

	"github.com/xvizd/xvizd/logs/store/internal/block"
	"github.com/xvizd/xvizd/rta"
)

// sessionFile is a writer's state, used by one goroutine at a time. As nothing
// else changes the recording's tail, it reads that without the lock.
type sessionFile struct {
	db        *database
	recording *recording
	options   Options
	staged    bool
	// syncer is nil for a staged recording, which is synced when it is sealed.
	syncer *syncer
	// syncedEarly is a staged file's size at its last early sync, during which syncingEarly is held.
	syncedEarly  int64
	syncingEarly sync.Mutex
	channels     map[uint32]*channel
	// fields is nil until a recorder needs it, and after a failed commit.
	fields *fieldSet

	// flushedJournal is the last journal row as of the last flush.
	flushedJournal int64
	// flushAfter holds off flushing, after a failure.
	flushAfter time.Time
	// broken fails every write: a staged recording has lost data, or a live one has too much unflushed.
	broken error

	// sharedTimes holds the blocks of times that the flush in hand has stored, by their first and last.
	sharedTimes map[rta.TimeRange][]timesBlock

	encoder encoder
	decoder block.Decoder
	reducer reducer
}

// channel is what a writer knows of a channel that has samples.
type channel struct {
	id         uint32
	sampleType rta.SampleType
	// chunked is the time of the last sample in chunks.
	chunked int64
	// summary covers the time after the last stored one, and is nil until a flush needs it.
	summary *summary
	history block.History
	// fresh holds the samples of the commit in hand.
	fresh rta.Column
	// unsaved says that the commit in hand is needed to make sense of fresh.
	unsaved bool
}

func openSessionFile(s *Store, path string, initial rta.Session, staged bool, pageSize int64) (*sessionFile, error) {
	db, err := openForWriting(path, staged, pageSize, s.options.MaxFileBytes)
	if err != nil {
		return nil, err
	}
	f := &sessionFile{db: db, options: s.options, staged: staged, channels: map[uint32]*channel{}}
	if staged {
		f.recording = newRecording(s, path)
	} else if f.recording, err = s.acquire(path); err != nil {
		return nil, errors.Join(err, db.close())
	}
	if err = f.load(initial); err == nil && !staged {
		f.syncer, err = startSyncer(initial.Identity, path)
	}
	if err != nil {
		return nil, errors.Join(err, f.close())
	}
	return f, nil
}

func (f *sessionFile) load(initial rta.Session) error {
	if !f.staged {
		if err := f.recording.attachWriter(); err != nil {
			return err
		}
	}
	if f.recording.current().Revision == 0 {
		h := &head{}
		err := h.describe(initial)
		f.recording.publish(h, rta.Batch{}, false)
		return err
	}
	h := f.recording.current()
	f.flushedJournal, f.db.ends = h.Journal, h.ends
	var err error
	f.channels, err = loadChannels(f.db, h)
	return err
}

func channelChecksum(id int64, sampleType string) int64 {
	return checksum{}.numbers(id).texts(sampleType).value()
}

func loadChannels(db *database, h *head) (map[uint32]*channel, error) {
	channels := map[uint32]*channel{}
	var id uint32
	var sampleType string
	var stored int64
	err := db.query(`SELECT channel, type, `+db.checksumColumn()+` FROM channels`, nil, []any{&id, &sampleType, &stored}, func() error {
		if !db.sound(stored, channelChecksum(int64(id), sampleType)) {
			return damaged("the type of channel %d", id)
		}
		channels[id] = &channel{id: id, sampleType: rta.SampleType(sampleType), chunked: math.MinInt64}
		return nil
	})
	for id, end := range h.ends {
		if channels[id] == nil {
			return nil, cmp.Or(err, damaged("the type of channel %d", id))
		}
		channels[id].chunked = end
	}
	return channels, err
}

func (f *sessionFile) close() error {
	if f.staged {
		f.syncingEarly.Lock()
		defer f.syncingEarly.Unlock()
		return f.db.close()
	}
	var err error
	if f.syncer != nil {
		err = f.syncer.close()
	}
	// Give back the journal's pages. Readers may keep the file open for long: leave
	// them a whole one. Neither loses anything if it fails.
	_ = f.db.script(`PRAGMA incremental_vacuum`)
	_ = f.db.script(`PRAGMA busy_timeout = 1000; PRAGMA wal_checkpoint(TRUNCATE)`)
	f.recording.written.Store(false)
	return errors.Join(err, f.db.close(), f.recording.release())
}

// readChunks visits a channel's chunks that overlap a range. Each column is
// valid until the next.
func (f *sessionFile) readChunks(id uint32, within rta.TimeRange, visit func(rta.Column) error) error {
	for {
		entries, stop, err := f.recording.findChunks(context.Background(), f.db, []uint32{id}, within, batchChunks)
		if entries = overlapping(entries, within); err == nil {
			err = loadPayloads(context.Background(), f.db, entries, nil)
		}
		if err == nil {
			err = emitEntries(&f.decoder, entries, within, visit)
		}
		if err != nil || stop == nil || stop.span.End >= within.End {
			return err
		}
		within.Start = stop.span.End + 1
	}
}
