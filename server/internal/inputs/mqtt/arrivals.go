package mqtt

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"hash/fnv"
	"io"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

const (
	// recentMessages is more than a broker may have sent unacknowledged, and fewer than it has ids.
	recentMessages = 2 * aheadMessages
	// An entry on disk is a fingerprint and a time in Unix nanoseconds.
	entryBytes = 16
)

// arrivals times messages. One that the broker sends again gets its first time, and so adds
// nothing to a recording. A ring of entries in a file carries that over a crash of the server.
// It is never synced: after a power cut, a payload with no time of its own may be recorded twice.
type arrivals struct {
	mu     sync.Mutex
	last   time.Time
	recent *simplelru.LRU[uint64, time.Time]
	// ring is nil if there is no file.
	ring *os.File
	slot int64
}

func newArrivals() *arrivals {
	recent, _ := simplelru.NewLRU[uint64, time.Time](recentMessages, nil) // Only a size below 1 fails.
	return &arrivals{recent: recent}
}

// open takes up the entries of a file, and adds to it until close.
func (a *arrivals) open(path string) error {
	ring, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	data, err := io.ReadAll(io.LimitReader(ring, recentMessages*entryBytes))
	type entry struct {
		fingerprint uint64
		at, slot    int64
	}
	var entries []entry
	for ; len(data) >= entryBytes; data = data[entryBytes:] {
		entries = append(entries, entry{binary.LittleEndian.Uint64(data), int64(binary.LittleEndian.Uint64(data[8:])), int64(len(entries))})
	}
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Compare(a.at, b.at) })
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, e := range entries {
		a.recent.Add(e.fingerprint, time.Unix(0, e.at))
		a.slot = (e.slot + 1) % recentMessages
	}
	a.ring = ring
	return err
}

func (a *arrivals) close() {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.ring != nil {
		a.ring.Close()
	}
	a.ring = nil
}

func fingerprintOf(m message) uint64 {
	hash := fnv.New64a()
	fmt.Fprintf(hash, "%d %s\x00%s", m.id, m.topic, m.payload)
	return hash.Sum64()
}

// repeats reports whether the broker is sending again a message that has been timed.
func (a *arrivals) repeats(m message) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return m.duplicate && a.recent.Contains(fingerprintOf(m))
}

// timeOf gives each message a microsecond of its own, or two equal readings would count as one.
func (a *arrivals) timeOf(m message) time.Time {
	fingerprint := fingerprintOf(m)
	a.mu.Lock()
	defer a.mu.Unlock()
	if first, known := a.recent.Peek(fingerprint); known && m.duplicate {
		return first
	}
	now := time.Now()
	if next := a.last.Add(time.Microsecond); now.Before(next) {
		now = next
	}
	if a.last = now; m.id == 0 {
		return now
	}
	if a.recent.Add(fingerprint, now); a.ring != nil {
		entry := binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(nil, fingerprint), uint64(now.UnixNano()))
		_, _ = a.ring.WriteAt(entry, a.slot*entryBytes) // At worst a crash then repeats the message.
		a.slot = (a.slot + 1) % recentMessages
	}
	return now
}
