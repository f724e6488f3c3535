package ingest

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/backends/mapping"
	"github.com/xvizd/xvizd/server/internal/backends/mapping/liveedge"
	"github.com/xvizd/xvizd/server/internal/inputs/ingest/lines"
)

const (
	// restartTime is how long only older times must come, at about the pace of real
	// time, before the sender's clock is taken to have started again.
	restartTime = 3 * time.Second
	// farAhead is how far past the present a moved time may land.
	farAhead = int64(time.Minute)
	// offsetsNote keeps a clock's offsets for the next start of the server.
	offsetsNote = "clock_offsets"
)

// senderClock keeps a session's times moving forward when its sender's clock starts
// again, as one of uptime does at a reboot. Late samples and backfill pass as they are.
type senderClock struct {
	// offset is added to the sender's times, and previous was before the last restart.
	offset, previous int64
	edge             liveedge.Edge
	advanced         time.Time
	// older is the run of bodies that have had only times before the edge.
	older *olderRun
}

type olderRun struct {
	first, last int64
	began       time.Time
	// values holds each field's last, as a state may be sent only once after a reboot.
	values map[string]store.Series
}

func resumeClock(info store.Info) *senderClock {
	c := &senderClock{advanced: info.Modified}
	_, _ = fmt.Sscan(info.Notes[offsetsNote], &c.offset, &c.previous) // Most sessions have none.
	if extent, ok := mapping.Extent(info.Session); ok {
		c.edge = liveedge.Find([][]int64{{extent.End - 1, extent.End}}, time.Now())
	}
	return c
}

func (c *senderClock) notes() map[string]string {
	return map[string]string{offsetsNote: fmt.Sprint(c.offset, c.previous)}
}

// place moves a batch onto the session's timeline. If that shows a restart, it
// adds an event and returns its text.
func (c *senderClock) place(batch *lines.Batch, now time.Time) (restart string) {
	present := nanos.Add(c.edge.Time, int64(max(now.Sub(c.advanced), 0)))
	offset := c.offset
	if !batch.Timed || nanos.Between(present, nanos.Add(batch.Newest, offset)) > farAhead {
		// The batch has the server's times, or is from before the restart, or the sender's clock has been set right.
		offset = slices.MinFunc([]int64{offset, c.previous, 0}, func(a, b int64) int {
			return cmp.Compare(distance(present, nanos.Add(batch.Newest, a)), distance(present, nanos.Add(batch.Newest, b)))
		})
	}
	switch newest := nanos.Add(batch.Newest, offset); {
	case !c.edge.Known || newest >= c.edge.Time:
		c.older = nil
	case c.restarted(batch, now):
		restart = fmt.Sprintf("the sender's clock went back from %s s to %s s, as at a reboot: its times from %s s on are recorded %s s later",
			seconds(nanos.Add(c.edge.Time, -offset)), seconds(c.older.first), seconds(batch.Newest), seconds(nanos.Between(batch.Newest, present)))
		c.older.repeatValues(batch)
		batch.Events = append(batch.Events, rta.Event{Time: batch.Newest, App: rta.DefaultApp, Text: restart})
		offset = nanos.Between(batch.Newest, present)
		c.offset, c.previous, c.older = offset, c.offset, nil
	}
	batch.Shift(offset)
	times, before := [][]int64{{batch.Newest}}, c.edge
	if len(batch.Series) > 0 {
		times = append(times, batch.Series[0].Times)
	}
	if c.edge.Observe(times, now); restart != "" {
		c.edge = liveedge.Find([][]int64{{present - 1, present}}, now)
	}
	if c.edge.Known && (c.edge.Time != before.Time || !before.Known) {
		c.advanced = now
	}
	return restart
}

// restarted adds a batch of older times to the run, and reports whether that shows a restart.
func (c *senderClock) restarted(batch *lines.Batch, now time.Time) bool {
	run := c.older
	if run != nil && batch.Newest >= run.last && now.Sub(run.began) >= restartTime {
		if pace := float64(nanos.Between(run.first, batch.Newest)) / float64(now.Sub(run.began)); pace > 0.5 && pace < 2 {
			return true
		}
		run = nil
	}
	if run == nil || batch.Newest < run.last {
		run = &olderRun{first: batch.Newest, began: now, values: map[string]store.Series{}}
	}
	run.last, c.older = batch.Newest, run
	for _, s := range batch.Series {
		if last := len(s.Times) - 1; last >= 0 {
			s.Times, s.Numbers, s.Texts = nil, slices.Clone(s.Numbers[min(last, len(s.Numbers)):]), slices.Clone(s.Texts[min(last, len(s.Texts)):])
			run.values[s.Name] = s
		}
	}
	return false
}

// repeatValues adds to a batch the last value of each field that it lacks.
func (r *olderRun) repeatValues(batch *lines.Batch) {
	for _, s := range batch.Series {
		if len(s.Times) > 0 {
			delete(r.values, s.Name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(r.values)) {
		s := r.values[name]
		s.Times = []int64{batch.Newest}
		batch.Series = append(batch.Series, s)
	}
}

func distance(a, b int64) int64 { return nanos.Between(min(a, b), max(a, b)) }

func seconds(ns int64) string { return strconv.FormatFloat(rta.Seconds(ns), 'f', -1, 64) }
