package static

import (
	"context"
	"errors"
	"sync"

	"github.com/xvizd/xvizd/internal/memory"
	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/server/internal/sendfile"
)

// How far a request reads ahead of its viewer.
const (
	localAheadFrames  = 8
	localAheadBytes   = 1 << 20
	remoteAheadFrames = 32
	remoteAheadBytes  = 16 << 20
	// fewReaders may each go one frame past the bytes. More keep the cores busy
	// without that, and would crowd the cache.
	fewReaders = 4
)

// reader reads records in order through the cache, fetching the next ones while
// the caller sends the last.
type reader struct {
	folder *folder
	view   view
	// records is what has not been asked for yet.
	records    []record
	ahead      [remoteAheadFrames]pending
	first, n   int
	aheadBytes int64
	filling    sync.WaitGroup
	// overruns says that the request is of local files, and too large for the
	// cache: its frames would only push out those of others, and then each other.
	overruns bool
	// sendFile, if set, sends large frames with no need to read them.
	sendFile sendfile.Sender
}

// pending is a frame on its way, or the error that takes its place.
type pending struct {
	slot *slot
	err  error
}

func (f *folder) newReader() (*reader, error) {
	v, err := f.library.open(f.location)
	if err != nil {
		return nil, Cause(err)
	}
	f.library.readers.Add(1)
	return &reader{folder: f, view: v}, nil
}

func (r *reader) more() bool { return r.n > 0 || len(r.records) > 0 }

// nextSize returns the size of the next frame's file.
func (r *reader) nextSize() int64 {
	if r.n == 0 {
		return r.records[0].File.Size
	} else if s := r.ahead[r.first].slot; s != nil {
		return s.key.file.Size
	}
	return 0
}

// reserve waits for the memory that frames of some bytes take until they are sent.
func (r *reader) reserve(ctx context.Context, bytes int64) (release func(), err error) {
	account := memory.AccountOf(ctx)
	return account.Reserve(ctx, bytes*max(1, account.Expansion))
}

// next returns the next frame's slot, to be released, or the error that costs it.
func (r *reader) next(ctx context.Context) (*slot, error) {
	if r.n == 0 {
		r.push()
	}
	p := r.pop()
	r.readAhead(r.folder.library.readers.Load() <= fewReaders)
	if p.err != nil {
		return nil, p.err
	}
	select {
	case <-p.slot.ready:
	default:
		select {
		case <-p.slot.ready:
		case <-ctx.Done():
			p.slot.release()
			return nil, ctx.Err()
		}
	}
	if p.slot.err != nil {
		p.slot.release()
		return nil, p.slot.err
	}
	// Reusing a few buffers keeps them in the processor's cache.
	if r.overruns && r.folder.library.readers.Load() == 1 {
		r.folder.library.cache.forget(p.slot)
	}
	return p.slot, nil
}

// scan sets the reader going on a request's records.
func (r *reader) scan(records []record) {
	room := r.folder.library.cache.limit
	for i := 0; i < len(records) && room >= 0; i++ {
		room -= costOf(capacityFor(records[i].File.Size))
	}
	r.records, r.overruns = records, room < 0 && !r.folder.storage.remote()
}

func (r *reader) pop() pending {
	p := r.ahead[r.first]
	r.ahead[r.first] = pending{}
	r.first, r.n = (r.first+1)%len(r.ahead), r.n-1
	if p.slot != nil {
		r.aheadBytes -= p.slot.key.file.Size
	}
	return p
}

// readAhead fetches what fits the bounds, and with atLeastOne a frame of any size.
func (r *reader) readAhead(atLeastOne bool) {
	maxFrames, maxBytes := localAheadFrames, int64(localAheadBytes)
	if r.folder.storage.remote() {
		maxFrames, maxBytes = remoteAheadFrames, max(maxBytes, remoteAheadBytes*fewReaders/max(fewReaders, r.folder.library.readers.Load()))
	}
	for len(r.records) > 0 && r.n < maxFrames {
		if r.sendsFromFile(&r.records[0]) || r.aheadBytes+r.records[0].File.Size > maxBytes && (r.n > 0 || !atLeastOne) {
			return
		}
		r.push()
	}
}

// push starts on the first record that has not been asked for.
func (r *reader) push() {
	var p pending
	taken := missingRun(r.records)
	if taken > 0 {
		p.err = missing(r.records[:taken])
	} else {
		taken = 1
		if p.slot, p.err = r.fetch(&r.records[0]); p.err == nil {
			r.aheadBytes += p.slot.key.file.Size
		}
	}
	r.ahead[(r.first+r.n)%len(r.ahead)] = p
	r.records, r.n = r.records[taken:], r.n+1
}

// fetch starts to get a frame. A record holds while its file is unchanged. A
// cached frame is not checked: a look at its file costs more than sending it.
func (r *reader) fetch(rec *record) (*slot, error) {
	f := r.folder
	// The cache may have a frame from before the full scan found fault with it.
	if !rec.Examined || rec.sound() {
		if s := f.library.cache.find(slotKey{f.id, rec.File}); s != nil {
			return s, nil
		}
	}
	if !f.storage.remote() {
		if file := frames.Stat(r.view, rec.File.Number, rec.File.Format); file != rec.File {
			f.markIndexStale()
			rec = &record{File: file, Start: rec.Start, End: rec.End}
		}
	}
	switch {
	case !rec.File.Exists():
		return nil, missing([]record{*rec})
	case rec.Examined && rec.Problem != "":
		return nil, errors.New(rec.Problem)
	}
	if err := f.library.checkSize(rec.File.Size); err != nil {
		return nil, unreadable(rec.File, err)
	}
	s, isNew := f.library.cache.acquire(slotKey{f.id, rec.File})
	if isNew {
		r.startFilling(s, *rec)
	}
	return s, nil
}

func (r *reader) startFilling(s *slot, rec record) {
	r.filling.Go(func() {
		s.err = r.fill(s, &rec)
		r.folder.library.cache.filled(s)
	})
}

func (r *reader) fill(s *slot, rec *record) error {
	f := r.folder
	data, err := f.library.read(r.view, rec.File, s.bufferFor())
	if err != nil {
		f.markIndexStale()
		return unreadable(rec.File, err)
	}
	s.wire, s.start, s.end = data, rec.Start, rec.End
	f.noteViewing()
	if rec.Examined && !rec.Normalize {
		return nil
	}
	if !rec.Examined {
		// Decoding takes longer than sending, and the full scan will do it.
		if header, ok := frames.PeekUpdate(data); ok && sameTime(header.Start, rec.Start) && sameTime(header.End, rec.End) {
			s.start, s.end = header.Start, header.End
			return nil
		}
	}
	update, normalized, err := decodeUpdate(data)
	if err != nil {
		return broken(rec.File, err)
	}
	s.wire = normalized
	if s.start, s.end = update.TimeBounds(); !sameTime(s.start, rec.Start) || !sameTime(s.end, rec.End) {
		f.indexWrong.Store(true)
		f.markIndexStale()
	}
	return nil
}

// close does not wait for reads under way, which other requests may still want.
func (r *reader) close() {
	r.folder.library.readers.Add(-1)
	for r.n > 0 {
		if p := r.pop(); p.slot != nil {
			p.slot.release()
		}
	}
	r.folder.library.spawn(func() {
		r.filling.Wait()
		r.view.Close()
	})
}
