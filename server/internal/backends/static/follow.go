package static

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"time"

	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

const (
	// pollEvery is how often a folder that gives no signal is looked at.
	pollEvery = 20 * time.Millisecond
	// listEvery is how often it is listed while the next frame is overdue.
	listEvery = 250 * time.Millisecond
	// gapGrace is how long a frame may take to appear once a later one has.
	gapGrace = 2 * time.Second
	// writeGrace is how long an incomplete frame may stay unchanged, with a later
	// one there, before it counts as broken.
	writeGrace = 10 * time.Second
)

// follower reads a folder's frames in the order of their numbers as they appear.
type follower struct {
	library *Library
	view    *diskView
	yield   func(backend.Frame, error) bool
	clock   clock

	metadata frames.File
	next     int
	// incomplete is the state in which the next file last failed, with its error.
	incomplete frames.File
	failure    error
	// numbers is those that the last listing had, ascending.
	numbers []int
	listed  time.Time
	stopped bool
}

// Follow ends once the folder has an index, or is gone.
func (l *log) Follow(ctx context.Context, options backend.Options) iter.Seq2[backend.Frame, error] {
	return func(yield func(backend.Frame, error) bool) {
		r, err := l.folder.newReader()
		if err != nil {
			yield(backend.Frame{}, fmt.Errorf("the log cannot be read: %w", err))
			return
		}
		defer r.close()
		v, local := r.view.(*diskView)
		if !local {
			yield(backend.Frame{}, errors.New("a log in a bucket cannot be followed"))
			return
		}
		c, err := l.folder.catalog(ctx, v, fullScan)
		if err != nil {
			yield(backend.Frame{}, err)
			return
		}
		f := &follower{library: l.folder.library, view: v, yield: yield}
		f.sendMetadata()
		f.sendPersistent(ctx, r, c, options.WithLinks(ctx, l))
		f.run(ctx, l.progress)
	}
}

func (f *follower) send(frame backend.Frame, err error) {
	f.stopped = f.stopped || !f.yield(frame, err)
}

// sendPersistent finds where the history starts, and sends what persists from before it.
func (f *follower) sendPersistent(ctx context.Context, r *reader, c *catalog, options backend.Options) {
	f.next = frames.FirstNumber
	first := historyStart(c.records, options.History)
	if first == nil {
		return
	}
	f.next = first.File.Number
	keep := options.Filter()
	positions := slices.DeleteFunc(c.contributors(len(c.records), keep), func(position int) bool {
		return c.records[position].File.Number >= f.next
	})
	update, err := r.persistentState(ctx, c, positions, first.End, keep)
	if err != nil {
		f.send(backend.Frame{}, err)
	}
	if update != nil {
		f.sendUpdate(backend.Frame{Time: first.End, Message: update})
	}
}

// historyStart returns the first ordinary frame of the last seconds, or nil. It
// goes by the order of writing, and past lone wild timestamps.
func historyStart(records []record, seconds float64) *record {
	var written []*record
	for i := range records {
		if r := &records[i]; r.sound() && r.Effect != persists {
			written = append(written, r)
		}
	}
	slices.SortFunc(written, func(a, b *record) int { return a.File.Number - b.File.Number })
	n := len(written)
	if n == 0 {
		return nil
	}
	newest := written[n-1].End
	if n >= 3 {
		before, step := written[n-2].End, math.Abs(written[n-2].End-written[n-3].End)
		if math.Abs(newest-before) > maxJump+4*step {
			newest = before
		}
	}
	var first *record
	for i, outliers := n-1, 0; i >= 0 && outliers < 2; i-- {
		if t := written[i].End; t >= newest-seconds && t <= newest+maxJump {
			first, outliers = written[i], 0
		} else {
			outliers++
		}
	}
	return first
}

func (f *follower) run(ctx context.Context, progress Progress) {
	poll := time.NewTicker(pollEvery)
	defer poll.Stop()
	if progress != nil {
		poll.Stop()
	}
	for {
		// A batch's files are there before it is committed, and may yet be taken back.
		end, signal := math.MaxInt, (<-chan struct{})(nil)
		if progress != nil {
			_, signal = progress()
		}
		// The index is written last, so whatever it finishes is there to be seen.
		finished := hasIndex(f.view)
		if progress != nil {
			end, _ = progress()
		}
		for ctx.Err() == nil && !f.stopped && f.next < end {
			if !f.advance(finished || progress != nil, finished) {
				break
			}
		}
		if finished || f.stopped || !f.sendMetadata() {
			return
		}
		select {
		case <-ctx.Done():
			return
		case <-f.library.ctx.Done():
			return
		case <-signal:
		case <-poll.C:
		}
	}
}

// sendMetadata sends the metadata if it has changed, and reports whether there is any.
func (f *follower) sendMetadata() bool {
	file := frames.Find(f.view, frames.MetadataNumber)
	if file == f.metadata || !file.Exists() {
		return file.Exists()
	}
	if m, err := f.library.ReadMetadata(f.view, file); err == nil { // Otherwise it is being written.
		f.metadata = file
		info := m.Decoded.LogInfo
		info.EndTime = nil
		f.send(m.with(info))
	}
	return true
}

// advance sends or gives up the next frame, and reports false if it must be waited
// for. A frame that is final will not appear or change any more.
func (f *follower) advance(final, finished bool) bool {
	file := frames.Find(f.view, f.next)
	if !file.Exists() {
		later := f.later(final)
		if !later.Exists() || !final && age(later) < gapGrace {
			return false
		}
		if !frames.Find(f.view, f.next).Exists() {
			f.next = later.Number
		}
		return true
	}
	// Within a clock's grain a file can change and keep its time.
	if file != f.incomplete || age(file) < timeGrain {
		var frame backend.Frame
		if frame, f.failure = f.read(file); f.failure == nil {
			if !finished { // Finishing only gives the metadata its span.
				f.sendMetadata()
			}
			f.sendUpdate(frame)
			f.next++
			return true
		}
		f.incomplete = file
	}
	if !final && (age(file) < writeGrace || !f.later(false).Exists()) {
		return false
	}
	f.send(backend.Frame{}, f.failure)
	f.next++
	return true
}

func age(file frames.File) time.Duration { return time.Since(time.Unix(0, file.Modified)).Abs() }

// read bypasses the cache, as live viewers keep their frames.
func (f *follower) read(file frames.File) (backend.Frame, error) {
	data, err := f.library.read(f.view, file, nil)
	if err != nil {
		return backend.Frame{}, unreadable(file, err)
	}
	update, wire, err := decodeUpdate(data)
	if err != nil {
		return backend.Frame{}, broken(file, err)
	}
	return frameOf(update, wire), nil
}

func frameOf(update *xviz.StateUpdate, wire []byte) backend.Frame {
	_, end := update.TimeBounds()
	return backend.Frame{Time: end, Message: update, Encoded: wire}
}

func (f *follower) sendUpdate(frame backend.Frame) {
	for _, stamped := range f.clock.admit(frame, time.Now()) {
		f.send(stamped, nil)
	}
}

// later returns the first file after the next one. It lists the folder only if
// the frames have stopped coming in sequence.
func (f *follower) later(final bool) frames.File {
	for listed := false; ; listed = true {
		i, _ := slices.BinarySearch(f.numbers, f.next+1)
		for _, number := range f.numbers[i:] {
			if file := frames.Find(f.view, number); file.Exists() {
				return file
			}
		}
		overdue := time.Since(f.listed) > listEvery && time.Since(f.clock.ticked) > listEvery
		if listed || !final && !overdue {
			return frames.File{}
		}
		f.list()
	}
}

func (f *follower) list() {
	started := time.Now()
	info, err := f.view.Stat(".")
	if err != nil || !f.listed.IsZero() && f.listed.Sub(info.ModTime()) > timeGrain+listEvery && !hasIndex(f.view) {
		return // Nothing was added since the last listing.
	}
	names, _ := f.view.names() // A failure is tried again.
	f.numbers, f.listed = f.numbers[:0], started
	for _, name := range names {
		if number, _, ok := frames.ParseName(name); ok && number > f.next {
			f.numbers = append(f.numbers, number)
		}
	}
	slices.Sort(f.numbers)
}
