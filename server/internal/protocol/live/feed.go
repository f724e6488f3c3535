package live

import (
	"context"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/xvizd/xvizd/internal/wait"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/protocol/socket"
	"github.com/xvizd/xvizd/xviz"
)

const (
	// burstTime is how long a viewer may be over its queue's size, so that a batch
	// of frames does not cost a fast viewer any.
	burstTime = time.Second
	// entryBytes is about what an entry takes beside its message.
	entryBytes = 1024
)

// entry is one message of a feed. It never changes once published.
type entry struct {
	message socket.Message
	kind    entryKind
	format  xviz.Format
	// time is an update's latest timestamp.
	time float64
	// start is a metadata's start time.
	start *float64
	// persistent is the message decoded, if it is a PERSISTENT update.
	persistent *xviz.StateUpdate
	// spanning is a copy of an update that has samples from before its time, part
	// of which a viewer that comes from another feed may have had.
	spanning  []byte
	before    tally
	published time.Time
}

type entryKind int

const (
	updateEntry entryKind = iota
	metadataEntry
	errorEntry
)

// tally counts what a feed has published up to some point.
type tally struct {
	entries, bytes, updates, persistent, metadata int64
}

// feed is the recent messages of one source under one set of options. A viewer's
// queue is just its position in them, so a frame is in memory once.
type feed struct {
	hub     *Hub
	key     feedKey
	options backend.Options
	stop    context.CancelFunc
	// members is guarded by the hub.
	members int

	mu      sync.Mutex
	viewers map[*Viewer]struct{}
	// entries ends with the newest, and starts with the oldest that is history or
	// that a viewer has yet to take.
	entries []*entry
	total   tally
	// counted is the size of the entries, as the hub has it.
	counted int64
	// history numbers the first entry that a joiner gets; beforeHistory is what persists from before it.
	history       int64
	beforeHistory xviz.State
	// historyAfter is the time of the last update to have left the history.
	historyAfter float64
	// samples holds the newest of each channel, if the source is telemetry, whose
	// frames leave out the values that have gone stale.
	samples *xviz.State
	// state is the fold of all updates, of which newest is the last.
	state    xviz.State
	newest   *entry
	metadata *entry
	// failure is the latest error, while no metadata has come.
	failure *entry
	crashed bool
}

// at returns the entry with a number, which must be held.
func (f *feed) at(number int64) *entry { return f.entries[number-f.entries[0].before.entries] }

// bytesFrom returns the size of the entries from a number on.
func (f *feed) bytesFrom(number int64) int64 {
	if number == f.total.entries {
		return 0
	}
	return f.total.bytes - f.at(number).before.bytes
}

// publish adds a message, and update if it is one. It never waits for a viewer.
func (f *feed) publish(e *entry, update *xviz.StateUpdate) {
	f.mu.Lock()
	defer f.mu.Unlock()
	e.before, e.published = f.total, time.Now()
	f.total.entries++
	f.total.bytes += int64(e.message.Size()+len(e.spanning)) + entryBytes
	switch e.kind {
	case updateEntry:
		f.total.updates++
		if update.UpdateType == xviz.Persistent {
			e.persistent = update
			f.total.persistent++
		}
		f.state.Apply(update)
		if f.samples != nil && update.UpdateType != xviz.Persistent {
			for i := range update.Updates {
				f.samples.Apply(&xviz.StateUpdate{Updates: []xviz.StreamSet{{TimeSeries: update.Updates[i].TimeSeries}}})
			}
		}
		f.newest = e
	case metadataEntry:
		f.total.metadata++
		f.metadata, f.failure = e, nil
	case errorEntry:
		if f.metadata == nil {
			f.failure = e
		}
	}
	f.entries = append(f.entries, e)
	f.trimHistory()
	oldest := f.history
	for v := range f.viewers {
		if f.skipIfBehind(v, e.published); v.gap == nil {
			oldest = min(oldest, v.next)
		}
		wait.Signal(v.wake)
	}
	f.dropBefore(oldest)
	held := f.bytesFrom(f.total.entries - int64(len(f.entries)))
	f.hub.held.Add(held - f.counted)
	f.counted = held
}

func (f *feed) uncount() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.hub.held.Add(-f.counted)
}

// backlog returns what the foremost viewer has yet to take, and its position.
func (f *feed) backlog() (bytes, next int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	next = -1
	for v := range f.viewers {
		if v.gap == nil {
			next = max(next, v.next)
		}
	}
	if next < 0 {
		return 0, next
	}
	return f.bytesFrom(next), next
}

func (f *feed) trimHistory() {
	share := f.hub.share()
	for f.history < f.total.entries {
		e := f.at(f.history)
		tooMuch := f.bytesFrom(f.history) > min(f.hub.limits.HistoryBytes, share) && f.history < f.total.entries-1
		if e.kind == updateEntry && e.time >= f.newest.time-f.options.History && !tooMuch {
			return
		}
		if e.persistent != nil {
			f.beforeHistory.Apply(e.persistent)
		}
		if e.kind == updateEntry {
			f.historyAfter = e.time
		}
		f.history++
	}
}

func (f *feed) dropBefore(number int64) {
	for len(f.entries) > 0 && f.entries[0].before.entries < number {
		f.entries[0] = nil
		f.entries = f.entries[1:]
	}
}

// skipIfBehind gives up the queue of a viewer that is too far behind. The history that it
// joined with is not lag.
func (f *feed) skipIfBehind(v *Viewer, now time.Time) {
	first := max(v.next, v.joined)
	if v.gap != nil || first >= f.total.entries-1 {
		return
	}
	bounds := &f.hub.limits
	share := f.hub.share()
	waited := now.Sub(f.at(first).published)
	if waited > bounds.ViewerLag ||
		waited > burstTime && f.bytesFrom(first) > bounds.ViewerQueueBytes ||
		f.bytesFrom(v.next) > min(bounds.HistoryBytes+bounds.ViewerQueueBytes, share) {
		v.gap = f.gapFrom(v.next)
	}
}

func (f *feed) gapFrom(number int64) *gap {
	g := &gap{before: f.at(number).before}
	if f.newest != nil {
		g.start = f.newest.time
	}
	for ; number < f.total.entries; number++ {
		if e := f.at(number); e.kind == updateEntry {
			g.start = e.time
			break
		}
	}
	return g
}

// restart begins a source, and forgets the past of any other that had its name.
func (f *feed) restart(kind backend.Kind) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.history, f.beforeHistory, f.state, f.newest = f.total.entries, xviz.State{}, xviz.State{}, nil
	if f.historyAfter, f.samples = math.Inf(-1), nil; kind == backend.Dynamic {
		f.samples = &xviz.State{}
	}
}

// earlierSamples returns the last value of each channel that the history has none of, or nil.
func (f *feed) earlierSamples() *xviz.StateUpdate {
	if f.samples == nil {
		return nil
	}
	update := f.samples.Snapshot(f.historyAfter)
	set := &update.Updates[0]
	set.TimeSeries = slices.DeleteFunc(set.TimeSeries, func(s xviz.TimeSeries) bool { return s.Timestamp > f.historyAfter })
	if update.UpdateType = xviz.Incremental; len(set.TimeSeries) == 0 {
		return nil
	}
	return update
}

func (f *feed) crash() {
	f.hub.mu.Lock()
	f.hub.forget(f)
	f.hub.mu.Unlock()
	f.mu.Lock()
	defer f.mu.Unlock()
	f.crashed = true
	for v := range f.viewers {
		wait.Signal(v.wake)
	}
}

func (f *feed) queuedBytes() (total int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for v := range f.viewers {
		if v.gap == nil {
			total += f.bytesFrom(v.next)
		}
	}
	return total
}
