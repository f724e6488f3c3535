package combine_test

import (
	"context"
	"fmt"
	"iter"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/xvizd/xvizd/internal/wait"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/telemetry/combine"
)

// slowService has 30 pages of 100 sessions, each of which takes a time.
type slowService struct {
	rta.Source
	pageTime time.Duration
	listings atomic.Int32
}

func (s *slowService) Pages(ctx context.Context) iter.Seq2[[]rta.Session, error] {
	return func(yield func([]rta.Session, error) bool) {
		listing := s.listings.Add(1)
		for page := 0; page < 30 && wait.Sleep(ctx, s.pageTime) == nil; page++ {
			sessions := make([]rta.Session, 100)
			for i := range sessions {
				sessions[i] = rta.Session{Identity: fmt.Sprint(s.pageTime, page, i), Identifier: fmt.Sprint("listing ", listing)}
			}
			if !yield(sessions, nil) {
				return
			}
		}
	}
}

func TestASlowServiceStaysInTheListings(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		slow, quick := combine.NewCatalogue(&slowService{pageTime: 300 * time.Millisecond}), combine.NewCatalogue(&slowService{})
		defer slow.Close()
		defer quick.Close()
		all := combine.Sources(combine.Parts(slow, combine.Sources()), quick)
		for _, want := range []string{"6000 <nil> 9s listing 1 listing 1", "6000 <nil> 0s listing 1 listing 2", "6000 <nil> 0s listing 2 listing 3"} {
			began := time.Now()
			sessions, err := all.Sessions(t.Context())
			got := fmt.Sprintf("%d %v %v %s %s", len(sessions), err, time.Since(began), sessions[0].Identifier, sessions[len(sessions)-1].Identifier)
			if got != want {
				t.Errorf("got %q, want %q", got, want)
			}
			time.Sleep(10 * time.Second)
		}
	})
}
