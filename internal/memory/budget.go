// Package memory keeps a server's memory under a ceiling. Work reserves what it
// is about to allocate from a [Budget], and waits its turn when that is spent.
package memory

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"
)

const (
	// Up to unmeteredBytes, counting a reservation is not worth its time.
	unmeteredBytes = 64 << 10
	// Up to a smallPart of the budget, a reservation goes ahead of those that wait, into room that they must leave.
	smallPart = 16
)

// Budget is memory to reserve. It is safe for concurrent use. A nil one never runs out.
type Budget struct {
	limit int64
	// stallTime is how long a peer may hold memory and take nothing, while others wait.
	stallTime time.Duration

	mu sync.Mutex
	// held has the bytes that are reserved, by size.
	held    [3]int64
	waiting []*reservation
	holders map[*Account]int
}

type size int

const (
	small size = iota
	large
	// spare is what was taken only because it was free.
	spare
)

type reservation struct {
	account *Account
	bytes   int64
	size    size
	granted chan struct{}
}

// NewBudget returns a budget of some bytes.
func NewBudget(limit int64, stallTime time.Duration) *Budget {
	return &Budget{limit: limit, stallTime: stallTime, holders: map[*Account]int{}}
}

// Reserved returns the bytes that are held.
func (b *Budget) Reserved() int64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.used()
}

// Waiting returns how many reservations wait their turn.
func (b *Budget) Waiting() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return len(b.waiting)
}

// reserve waits for bytes. One that is larger than the budget has its turn alone.
func (b *Budget) reserve(ctx context.Context, a *Account, bytes int64) (release func(), err error) {
	if b == nil || bytes <= unmeteredBytes {
		return func() {}, nil
	}
	r := &reservation{account: a, bytes: min(bytes, b.largeLimit()), granted: make(chan struct{})}
	if bytes > b.limit/smallPart {
		r.size = large
	}
	b.mu.Lock()
	b.waiting = append(b.waiting, r)
	b.admit()
	b.mu.Unlock()
	release = sync.OnceFunc(func() { b.release(r) })
	select {
	case <-r.granted:
		return release, nil
	default:
	}
	ticker := time.NewTicker(max(b.stallTime/8, time.Millisecond))
	defer ticker.Stop()
	for {
		select {
		case <-r.granted:
			return release, nil
		case <-ticker.C:
			b.evictStalled(r)
		case <-ctx.Done():
			release()
			return nil, ctx.Err()
		}
	}
}

// reserveSpare takes up to most without waiting: half of what is free in the first
// half of the budget. It takes nothing if that is under least.
func (b *Budget) reserveSpare(a *Account, least, most int64) (bytes int64, release func()) {
	if b == nil {
		return most, func() {}
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	r := &reservation{account: a, bytes: min(most, (b.limit/2-b.used())/2), size: spare, granted: make(chan struct{})}
	if r.bytes < least || len(b.waiting) > 0 {
		return 0, nil
	}
	b.grant(r)
	return r.bytes, sync.OnceFunc(func() { b.release(r) })
}

func (b *Budget) used() int64 { return b.held[small] + b.held[large] + b.held[spare] }

func (b *Budget) largeLimit() int64 { return b.limit - b.limit/8 }

// admit grants what fits: large reservations in order, and small ones past them.
func (b *Budget) admit() {
	blocked := false
	b.waiting = slices.DeleteFunc(b.waiting, func(r *reservation) bool {
		// A large one that has its turn alone may overdraw the budget, and small ones must still go on.
		fits := b.used()+r.bytes <= b.limit || b.held[small]+r.bytes <= b.limit-b.largeLimit()
		if r.size == large {
			// The others may be held for as long as a replay lasts, so they cannot keep out every large one.
			fits = !blocked && (b.held[large] == 0 || b.used()+r.bytes <= b.largeLimit())
			blocked = !fits
		}
		if fits {
			b.grant(r)
		}
		return fits
	})
}

func (b *Budget) grant(r *reservation) {
	b.held[r.size] += r.bytes
	b.holders[r.account]++
	close(r.granted)
}

func (b *Budget) release(r *reservation) {
	b.mu.Lock()
	defer b.mu.Unlock()
	select {
	case <-r.granted:
		b.held[r.size] -= r.bytes
		if b.holders[r.account]--; b.holders[r.account] == 0 {
			delete(b.holders, r.account)
		}
	default:
		b.waiting = slices.DeleteFunc(b.waiting, func(other *reservation) bool { return other == r })
	}
	b.admit()
}

// evictStalled drops the peers that hold memory and take nothing. The first in line does it for all.
func (b *Budget) evictStalled(asking *reservation) {
	var holders []*Account
	b.mu.Lock()
	if len(b.waiting) > 0 && b.waiting[0] == asking {
		holders = slices.Collect(maps.Keys(b.holders))
	}
	b.mu.Unlock()
	for _, a := range holders {
		if a.Peer != nil && a.Peer.Stalled() >= b.stallTime {
			a.Peer.Evict()
		}
	}
}

func (b *Budget) tight() bool {
	return b != nil && (b.Waiting() > 0 || b.Reserved() > b.limit/2)
}
