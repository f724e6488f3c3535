package memory

import (
	"context"
	"time"
)

// Account is one user of a budget. It travels in a context to whatever allocates on its behalf.
type Account struct {
	Budget *Budget
	// Peer is nil for work that no peer can hold up.
	Peer Peer
	// Expansion is how many times its own size a stored frame takes on its way to the peer. 0 is 1.
	Expansion int64
}

// Peer is a connection that memory may wait for.
type Peer interface {
	// Stalled returns how long the peer has taken nothing that was sent to it.
	Stalled() time.Duration
	// Evict closes the connection. It may be called again.
	Evict()
}

type accountKey struct{}

var unlimited Account

// With returns a context whose work draws on an account.
func With(ctx context.Context, a *Account) context.Context {
	return context.WithValue(ctx, accountKey{}, a)
}

// AccountOf returns the context's account, or one that never runs out.
func AccountOf(ctx context.Context) *Account {
	if a, ok := ctx.Value(accountKey{}).(*Account); ok {
		return a
	}
	return &unlimited
}

// Reserve waits its turn for some bytes. The caller must hold no reservation whose
// release waits for this one. Release may be called more than once.
func (a *Account) Reserve(ctx context.Context, bytes int64) (release func(), err error) {
	return a.Budget.reserve(ctx, a, bytes)
}

// ReserveUpTo is for work that only goes faster with more than the least. It waits only for that.
func (a *Account) ReserveUpTo(ctx context.Context, least, most int64) (bytes int64, release func(), err error) {
	if bytes, release = a.Budget.reserveSpare(a, least, most); release != nil {
		return bytes, release, nil
	}
	release, err = a.Reserve(ctx, least)
	return least, release, err
}

// Tight reports whether work should do without reading ahead, to leave memory for others.
func (a *Account) Tight() bool { return a.Budget.tight() }
