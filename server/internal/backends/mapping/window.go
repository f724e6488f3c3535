package mapping

import (
	"context"
	"math"
	"time"

	"github.com/xvizd/xvizd/internal/memory"
	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
)

const (
	// windowSamples is what one read aims at. It bounds a request's memory, at 16
	// bytes each, whatever the length of the log or the request.
	windowSamples = 1 << 19
	// A first window is short, so that the first frame comes soon.
	firstWindow        = int64(250 * time.Millisecond)
	longestFirstWindow = int64(30 * time.Second)
	windowGrowth       = 64
	// windowShrink divides a window that held too much.
	windowShrink = 8
)

// What a request takes for each sample of its window. A read may overshoot to twice the
// aim, and a frame of every sample may hold all of it, as names and values and again encoded.
const (
	windowSampleBytes = 48
	everySampleBytes  = 256
	leastWindowBytes  = 512 << 10
)

// reserve waits for the memory of a window, and returns a view with one that fits it.
func (v *View) reserve(ctx context.Context) (_ *View, release func(), err error) {
	sampleBytes := int64(windowSampleBytes)
	if v.options.Samples == backend.All {
		sampleBytes = everySampleBytes
	}
	most := int64(v.budget) * sampleBytes
	least := min(most, max(leastWindowBytes, 4*int64(len(v.streams))*sampleBytes))
	bytes, release, err := memory.AccountOf(ctx).ReserveUpTo(ctx, least, most)
	fitted := *v
	fitted.budget = int(bytes / sampleBytes)
	return &fitted, release, err
}

// window moves through a range in reads whose length adapts to the data.
type window struct {
	*loader
	period, length int64
	budget         int
	// unread is what remains of the range.
	unread rta.TimeRange
	// The start of each of the spans ends a frame that summaries know nothing of.
	spans []rta.TimeRange
	// count is how many samples the last read gave.
	count int
}

func newWindow(l *loader, within rta.TimeRange, period int64, budget int) *window {
	return &window{loader: l, period: period, length: firstWindow, budget: budget, unread: within}
}

// fitToRates sets the length of a thinned read by the pace of each cursor's last samples,
// unless some have too few to tell.
func (w *window) fitToRates() {
	if w.unread.Empty() {
		return
	}
	var perNanosecond float64
	kept := make([]float64, len(w.cursors))
	for i, c := range w.cursors {
		times := c.pending.times
		if len(times) < 2 {
			return
		}
		rate := float64(len(times)-1) / float64(nanos.Between(times[0], times[len(times)-1]))
		kept[i] = min(rate, 1/float64(w.period))
		perNanosecond += kept[i] + rate/droppedPerKept
	}
	w.length = max(w.length, int64(min(float64(w.budget)/perNanosecond, float64(longestFirstWindow))))
	length := float64(min(w.length, nanos.Between(w.unread.Start, w.unread.End)))
	for i, c := range w.cursors {
		// Each column adds its ends.
		c.pending.grow(int(min(kept[i]*length*1.125, float64(w.budget/len(kept)))) + 2*recentSamples)
	}
}

// covers reports whether everything up to t has been read.
func (w *window) covers(t int64) bool { return w.unread.Empty() || t < w.unread.Start }

// advance makes one read.
func (w *window) advance(ctx context.Context) error {
	for {
		if err := ctx.Err(); err != nil {
			return err
		}
		end := nanos.Add(w.unread.Start, w.length-1)
		// Whole frames let a source answer from its summaries.
		if aligned := nanos.Floor(end, w.period); aligned >= w.unread.Start {
			end = aligned
		}
		for len(w.spans) > 0 && w.spans[0].Start < w.unread.Start {
			w.spans = w.spans[1:]
		}
		if len(w.spans) > 0 && len(w.summarized) > 0 {
			end = min(end, w.spans[0].Start)
		}
		part := rta.TimeRange{Start: w.unread.Start, End: min(end, w.unread.End)}
		most := 2 * w.budget
		if part.Start == part.End {
			most = math.MaxInt
		}
		count, err := w.load(ctx, part, w.period, most)
		if err != nil {
			return err
		}
		covered := float64(nanos.Between(part.Start, part.End)) + 1
		if count > most {
			w.length = max(int64(covered/windowShrink), 1)
			continue
		}
		wanted := float64(w.length) * windowGrowth
		if count > 0 {
			wanted = min(wanted, covered*float64(w.budget)/float64(count))
		}
		w.length, w.count = int64(min(max(wanted, 1), math.MaxInt64/2)), count
		w.skipThrough(part.End)
		return nil
	}
}

// skipThrough marks everything up to t as read.
func (w *window) skipThrough(t int64) {
	if t >= w.unread.End {
		w.unread = rta.TimeRange{Start: 1}
	} else if !w.unread.Empty() {
		w.unread.Start = max(w.unread.Start, t+1)
	}
}
