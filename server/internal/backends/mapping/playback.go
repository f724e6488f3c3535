package mapping

import (
	"context"
	"iter"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

// Updates yields the frames from start to end, in seconds. The sequence goes on
// after an error only if that names parameters which cannot be converted.
func (v *View) Updates(ctx context.Context, start, end float64) iter.Seq2[*xviz.StateUpdate, error] {
	return func(yield func(*xviz.StateUpdate, error) bool) {
		if err := v.refusal(); err != nil && !yield(nil, err) {
			return
		}
		v, release, err := v.reserve(ctx)
		if err == nil {
			defer release()
			err = v.play(ctx, rta.RangeOfSeconds(start, end), func(u *xviz.StateUpdate) bool { return yield(u, nil) })
		}
		if err != nil {
			yield(nil, err)
		}
	}
}

// playback feeds a framer from a reader.
type playback struct {
	*framer
	samples, position *window
	feed              *eventFeed
	// seeking is set once frames prove so far apart that it pays to jump to each.
	seeking bool
}

// play emits the frames of a range until emit returns false. Where frames carry
// samples at their own times, one more ends a range that is off the grid.
func (v *View) play(ctx context.Context, within rta.TimeRange, emit func(*xviz.StateUpdate) bool) error {
	if within = within.Intersect(v.grid.all()); within.Empty() {
		return nil
	}
	if v.options.Samples == backend.Last {
		if within = (rta.TimeRange{Start: v.grid.next(within.Start), End: v.grid.previous(within.End)}); within.Empty() {
			return nil
		}
	}
	p, err := v.newPlayback(ctx, within)
	if err != nil {
		return err
	}
	for from := within.Start; ; {
		t, err := p.fill(ctx, v.grid.nextDistinct(from, within.End))
		if err != nil {
			return err
		}
		if p.held != nil && p.held.spent() {
			p.held.fill(p.loadedFrames(t, within.End), v.grid.period)
		}
		for _, update := range p.frame(t) {
			if !emit(update) {
				return nil
			}
		}
		if t == within.End {
			return nil
		}
		from = t + 1
	}
}

func (v *View) newPlayback(ctx context.Context, within rta.TimeRange) (*playback, error) {
	f, err := v.newFramer(ctx, within.Start)
	if err != nil {
		return nil, err
	}
	loader := newLoader(v.reader, f.cursors, v.options.Samples == backend.MinMax)
	p := &playback{framer: f, samples: newWindow(loader, within, v.grid.period, v.budget)}
	p.samples.spans = v.grid.spans
	rest := rta.TimeRange{Start: 1}
	if within.Start < within.End {
		rest = rta.TimeRange{Start: within.Start + 1, End: within.End}
	}
	if f.track != nil {
		p.position = newWindow(newLoader(v.reader, f.track.cursors(), false), rest, 1, v.budget/positionShare)
	}
	if f.events != nil {
		p.feed = &eventFeed{v.reader, f.events, rest}
	}
	if v.options.Samples == backend.Last {
		loader.thins = true
		f.held, f.cursors = splitNumbers(f.cursors)
		// The first frame needs no window, so the first may be as long as fits.
		err = p.seek(ctx, within.Start)
		p.samples.fitToRates()
	}
	return p, err
}

// loadedFrames returns the times of the frames from t on whose samples have been read.
func (p *playback) loadedFrames(t, end int64) []int64 {
	times := []int64{t}
	for !p.seeking && t < end && len(times) < p.held.mostFrames() {
		if t = p.view.grid.nextDistinct(t+1, end); !p.samples.covers(t) {
			break
		}
		times = append(times, t)
	}
	return times
}

func (p *playback) seek(ctx context.Context, t int64) error {
	p.samples.skipThrough(t)
	return p.samples.loadLatest(ctx, t, recentSamples)
}

// fill reads what the frame at t needs, and returns its time. That is earlier
// than t for a frame that had to be split, as it would not fit in memory.
func (p *playback) fill(ctx context.Context, t int64) (int64, error) {
	t, err := p.fillSamples(ctx, t)
	for err == nil && p.position != nil && !p.position.covers(t) {
		p.track.advance(t)
		err = p.position.advance(ctx)
	}
	if err == nil && p.feed != nil {
		err = p.feed.fill(ctx, t)
	}
	if err == nil {
		err = ctx.Err()
	}
	return t, err
}

func (p *playback) fillSamples(ctx context.Context, t int64) (int64, error) {
	w := p.samples
	for read := 0; !w.covers(t); read += w.count {
		if read >= w.budget {
			switch read = 0; p.view.options.Samples {
			case backend.All:
				return w.unread.Start - 1, nil
			case backend.MinMax:
				for _, c := range p.cursors {
					c.keepExtremes()
				}
			default:
				p.seeking = true
			}
		}
		if p.seeking {
			return t, p.seek(ctx, t)
		}
		if err := w.advance(ctx); err != nil {
			return t, err
		}
	}
	return t, nil
}
