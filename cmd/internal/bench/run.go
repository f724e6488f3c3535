package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/xvizd/xvizd/xviz"
)

// Options says what load to make.
type Options struct {
	Target
	// Audience is for a live session, but its Viewers for a log too.
	Audience
	// Request is what each viewer of a log asks for, Runs times after one to warm up.
	Request xviz.TransformLog
	Runs    int
}

// Run loads a log or a live session, whichever the target is, and prints the figures.
func Run(ctx context.Context, w io.Writer, o Options) error {
	switch {
	case o.Viewers < 1 || o.Runs < 1 || o.Duration <= 0:
		return errors.New("--viewers, --runs and --duration must be positive")
	case o.Stalled < 0 || o.Stalled >= o.Viewers:
		return errors.New("--stalled must be from 0 to one less than --viewers")
	}
	scout, err := o.Open(ctx)
	if err != nil {
		return err
	}
	scout.Close()
	switch {
	case scout.Live && o.Request.Start == nil && o.Request.End == nil:
		return o.runLive(ctx, w)
	case o.Stalled > 0:
		return errors.New("--stalled is for live sessions, and this is a log")
	}
	return o.runLog(ctx, w)
}

func (o Options) runLog(ctx context.Context, w io.Writer) error {
	o.Request.ID = "0"
	var firsts, totals []time.Duration
	var round Answer
	for run := 0; run <= o.Runs; run++ {
		var err error
		if round, err = o.Play(ctx, o.Viewers, &o.Request); err != nil {
			return err
		}
		if round.Updates == 0 {
			return errors.New("the request gave no updates")
		}
		if run > 0 {
			firsts, totals = append(firsts, round.First), append(totals, round.Elapsed)
		}
	}
	median := Quantile(totals, 0.5)
	_, err := fmt.Fprintf(w, `viewers       %d, each given %d updates of %s on average
first update  %s
whole answer  %s (median of %d runs, %s to %s)
throughput    %.0f updates/s, %s/s (%s/s on the wire)
`,
		o.Viewers, round.Updates/o.Viewers, Bytes(float64(round.Bytes)/float64(round.Updates)),
		Duration(Quantile(firsts, 0.5)),
		Duration(median), o.Runs, Duration(Quantile(totals, 0)), Duration(Quantile(totals, 1)),
		float64(round.Updates)/median.Seconds(), Bytes(float64(round.Bytes)/median.Seconds()), Bytes(float64(round.WireBytes)/median.Seconds()))
	return err
}

func (o Options) runLive(ctx context.Context, w io.Writer) error {
	d, err := o.Watch(ctx, o.Audience)
	if err != nil {
		return err
	}
	// Past this, timestamps are a replay's or another clock's.
	const plausibleAge = time.Minute
	ages := "unknown, as the timestamps are not this machine's time"
	if Quantile(d.Ages, 0.5).Abs() < plausibleAge {
		ages = quantiles(d.Ages)
	}
	readers, seconds := o.Viewers-o.Stalled, o.Duration.Seconds()
	_, err = fmt.Fprintf(w, `viewers       %d reading, %d stalled
each got      %.1f updates/s (the slowest %.1f), %s/s in all
age           %s
fan-out       %s
`,
		readers, o.Stalled,
		float64(d.Updates)/float64(readers)/seconds, float64(d.Fewest)/seconds, Bytes(float64(d.Bytes)/seconds),
		ages, quantiles(d.Spreads))
	return err
}

func quantiles(values []time.Duration) string {
	return fmt.Sprintf("p50 %s, p99 %s, max %s", Duration(Quantile(values, 0.5)), Duration(Quantile(values, 0.99)), Duration(Quantile(values, 1)))
}

// Duration prints a time to three figures.
func Duration(d time.Duration) string { return scaled(float64(d), "ns", "µs", "ms", "s") }

// Bytes prints a size to three figures, in powers of 1,000.
func Bytes(n float64) string { return scaled(n, "B", "KB", "MB", "GB") }

func scaled(value float64, units ...string) string {
	for len(units) > 1 && max(value, -value) >= 999.5 {
		value, units = value/1000, units[1:]
	}
	return Figure(value) + " " + units[0]
}

// Figure prints a number to three figures, or whole if it has more.
func Figure(value float64) string {
	if max(value, -value) >= 99.95 {
		return fmt.Sprintf("%.0f", value)
	}
	return fmt.Sprintf("%.3g", value)
}
