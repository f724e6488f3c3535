package ingest

import (
	"testing"
	"time"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/inputs/ingest/lines"
)

// push is a body stamped at sent, which comes at wall and should be recorded at want, all in seconds.
type push struct{ wall, sent, want float64 }

func TestSenderClock(t *testing.T) {
	running := []push{{0, 504, 504}, {1, 505, 505}, {2, 506, 506}}
	rebooted := []push{{10, 0.5, 0.5}, {12, 2.5, 2.5}, {13, 3.5, 517}, {14, 4.5, 518}}
	for name, pushes := range map[string][]push{
		"a reboot":                 rebooted,
		"a second reboot":          append(rebooted[:4:4], push{20, 1, 514.5}, push{23, 4, 527}),
		"a resend from before it":  append(rebooted[:4:4], push{15, 506, 506}, push{15, 5.5, 519}),
		"late samples":             {{3, 100, 100}, {4, 507, 507}, {7, 104, 104}, {8, 508, 508}},
		"backfill":                 {{3, 0, 0}, {5, 100, 100}, {7, 200, 200}, {9, 300, 300}, {11, 400, 400}},
		"one body again and again": {{3, 100, 100}, {7, 100, 100}, {11, 100, 100}},
		"one time far ahead":       {{3, 9000, 9000}, {3, 507, 507}, {5, 509, 509}, {7, 511, 511}, {9, 513, 513}},
	} {
		t.Run(name, func(t *testing.T) {
			clock, began := resumeClock(store.Info{}), time.Now()
			for _, p := range append(running[:3:3], pushes...) {
				times := []int64{rta.Nanos(p.sent)}
				batch := &lines.Batch{Newest: times[0], Timed: true, Series: []store.Series{{Times: times, Numbers: []float64{1}}}}
				clock.place(batch, began.Add(time.Duration(rta.Nanos(p.wall))))
				if got := rta.Seconds(times[0]); got != p.want {
					t.Fatalf("%v, sent after %v s, is recorded at %v, want %v", p.sent, p.wall, got, p.want)
				}
			}
		})
	}
}

func TestTheServersOwnTimesTakeNoOffset(t *testing.T) {
	clock, now := resumeClock(store.Info{}), time.Now()
	clock.offset = int64(5 * time.Second)
	for _, batch := range []*lines.Batch{{Newest: now.UnixNano() - clock.offset, Timed: true}, {Newest: now.UnixNano()}} {
		if clock.place(batch, now); batch.Newest != now.UnixNano() {
			t.Errorf("%+v is not at %d", batch, now.UnixNano())
		}
	}
}
