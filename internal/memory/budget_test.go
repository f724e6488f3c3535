package memory_test

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/xvizd/xvizd/internal/memory"
)

const mib = 1 << 20

// ask starts a reservation. The channel gets its release once it is granted, or nil.
func ask(ctx context.Context, a *memory.Account, bytes int64) chan func() {
	granted := make(chan func(), 1)
	go func() {
		release, _ := a.Reserve(ctx, bytes)
		granted <- release
	}()
	synctest.Wait()
	return granted
}

func TestLargeWorkWaitsInOrderWhileSmallGoesOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := &memory.Account{Budget: memory.NewBudget(80*mib, time.Second)}
		leaving, leave := context.WithCancel(t.Context())
		first, quitter, huge, last := ask(t.Context(), a, 40*mib), ask(leaving, a, 40*mib), ask(t.Context(), a, 900*mib), ask(t.Context(), a, 6*mib)
		granted := func(want string) {
			t.Helper()
			synctest.Wait()
			small := ask(t.Context(), a, mib)
			if got := fmt.Sprint(len(first), len(huge), len(last), len(small)); got != want {
				t.Fatalf("got %s, want %s", got, want)
			}
			(<-small)()
		}
		granted("1 0 0 1")
		if leave(); <-quitter != nil {
			t.Error("one that left was granted")
		}
		(<-first)()
		granted("0 1 0 1")
		(<-huge)()
		granted("0 0 1 1")
		(<-last)()
		if used, waiting := a.Budget.Reserved(), a.Budget.Waiting(); used != 0 || waiting != 0 {
			t.Errorf("%d bytes are still held, and %d wait", used, waiting)
		}
	})
}

func TestSpareMemoryShrinksToTheLeast(t *testing.T) {
	a := &memory.Account{Budget: memory.NewBudget(64*mib, time.Second)}
	var got []int64
	for range 7 {
		bytes, _, _ := a.ReserveUpTo(t.Context(), mib, 12*mib)
		got = append(got, bytes*4/mib)
	}
	if want := []int64{48, 40, 20, 10, 5, 4, 4}; !slices.Equal(got, want) {
		t.Errorf("in quarters of a MiB, got %v, want %v", got, want)
	}
}

type peer struct {
	stalledSince time.Time
	release      func()
}

func (p *peer) Stalled() time.Duration { return time.Since(p.stalledSince) }
func (p *peer) Evict()                 { p.release() }

func TestAStalledPeerIsEvictedOnlyWhenOthersWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		budget := memory.NewBudget(80*mib, 8*time.Second)
		stalled, reading := &peer{stalledSince: time.Now().Add(time.Hour)}, &peer{stalledSince: time.Now().Add(9 * time.Hour)}
		for _, p := range []*peer{stalled, reading} {
			p.release = <-ask(t.Context(), &memory.Account{Budget: budget, Peer: p}, 30*mib)
		}
		time.Sleep(time.Hour)
		began := time.Now()
		<-ask(t.Context(), &memory.Account{Budget: budget}, 20*mib)
		if used := budget.Reserved(); time.Since(began) != 8*time.Second || used != 50*mib {
			t.Errorf("after %v, %d MiB are held", time.Since(began), used/mib)
		}
	})
}
