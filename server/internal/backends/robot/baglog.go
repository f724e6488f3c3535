package robot

import (
	"context"
	"errors"
	"iter"
	"sync"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

// bagLog is one viewer's hold on a recording.
type bagLog struct {
	bags *Bags
	*recording

	mu      sync.Mutex
	numbers backend.Log
	closed  bool
}

// whole returns the log of all the numbers, for which it may have to wait.
func (l *bagLog) whole(ctx context.Context) (backend.Log, error) {
	l.mu.Lock()
	numbers := l.numbers
	l.mu.Unlock()
	if numbers != nil {
		return numbers, nil
	}
	numbers, err := l.bags.options.Numbers().Open(ctx, l.found.Identity)
	if err != nil {
		return nil, err
	}
	l.imported.Store(true)
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.numbers != nil {
		return l.numbers, numbers.Close()
	}
	l.numbers = numbers
	return numbers, nil
}

// previews reports whether a request is answered from the preview. One that is for numbers
// alone, as a chart's is, or for formulas, which may look far back, waits for the import.
func (l *bagLog) previews(options backend.Options, ofRange bool) bool {
	if l.preview == nil || l.imported.Load() || computes(options) {
		return false
	}
	keep := options.Filter()
	return !ofRange || keep == nil || l.scene.Shows(keep) || len(l.preview.wanted(keep)) == 0
}

// computes reports whether some streams are made from numbers that the filter need not name.
func computes(options backend.Options) bool {
	return len(options.Derive) > 0 || options.Position != backend.Position{}
}

func (l *bagLog) Entry() backend.Entry {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.numbers != nil {
		return l.numbers.Entry()
	}
	entry := l.preview.log.Entry()
	entry.Name, entry.Title = l.found.Identity, ""
	entry.StartTime, entry.EndTime = new(rta.Seconds(l.bag.Span.Start)), new(rta.Seconds(l.bag.Span.End))
	return entry
}

func (l *bagLog) Metadata(ctx context.Context, options backend.Options) (frame backend.Frame, err error) {
	if l.previews(options, false) {
		if frame, err = l.preview.log.Metadata(ctx, options); err == nil {
			l.preview.relabel(frame, l.found.Identity)
		}
	} else if numbers, openErr := l.whole(ctx); openErr != nil {
		err = openErr
	} else {
		frame, err = numbers.Metadata(ctx, options)
	}
	if err != nil {
		return frame, err
	}
	return frame, describe(frame, l.scene, options)
}

func (l *bagLog) Updates(ctx context.Context, options backend.Options, start, end float64) iter.Seq2[backend.Frame, error] {
	first, last := rta.Seconds(l.bag.Span.Start), rta.Seconds(l.bag.Span.End)
	return func(yield func(backend.Frame, error) bool) {
		numbers := func(ctx context.Context) iter.Seq2[backend.Frame, error] {
			return l.preview.updates(ctx, options, start, end)
		}
		if l.previews(options, true) {
			// Until then the import would take the processor from the first frames.
			defer l.bags.startImport(l.recording)
		} else if whole, err := l.whole(ctx); err != nil {
			yield(backend.Frame{}, err)
			return
		} else {
			numbers = func(ctx context.Context) iter.Seq2[backend.Frame, error] {
				return whole.Updates(ctx, options, start, end)
			}
		}
		play(ctx, l.scene, options, max(start, first), min(end, last), numbers)(yield)
	}
}

func (l *bagLog) StateAt(ctx context.Context, options backend.Options, at float64) (*xviz.StateUpdate, error) {
	if l.previews(options, false) {
		defer l.bags.startImport(l.recording)
		return stateAt(ctx, l.scene, options, func(ctx context.Context) (*xviz.StateUpdate, error) { return l.preview.stateAt(ctx, options, at) })
	}
	whole, err := l.whole(ctx)
	if err != nil {
		return nil, err
	}
	return stateAt(ctx, l.scene, options, func(ctx context.Context) (*xviz.StateUpdate, error) { return whole.StateAt(ctx, options, at) })
}

func (l *bagLog) Close() (err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return nil
	} else if l.closed = true; l.numbers != nil {
		err = l.numbers.Close()
	}
	return errors.Join(err, l.bags.release(l.recording))
}
