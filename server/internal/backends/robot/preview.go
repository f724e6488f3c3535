package robot

import (
	"context"
	"crypto/rand"
	"errors"
	"iter"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/xvizd/xvizd/internal/names"
	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/internal/ros/bag"
	"github.com/xvizd/xvizd/internal/ros/numbers"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

const (
	// previewStep is how much of a bag's numbers is read at once. Its chunks are still in the cache for the scene.
	previewStep = int64(time.Second)
	// previewPast is how far back a preview looks for the values that hold at the start of a request.
	previewPast = int64(time.Second)

	previewWarning = "the recording's numbers have yet to be read through, so fields that first appear late are not listed"
)

// preview reads a large bag's numbers only where they are played, until its import is there.
type preview struct {
	bag *bag.Bag
	// log maps the session.
	log backend.Log

	mu        sync.Mutex
	session   *scratchSession
	collector *numbers.Collector
	warnings  []string
	// read has, by the start of each step, the topics that have been read.
	read map[int64]map[*bag.Topic]bool
}

func newPreview(ctx context.Context, b *bag.Bag, name string, head rta.TimeRange, scratch *store.Store, mapped backend.Backend) (*preview, error) {
	p := &preview{bag: b, collector: numbers.NewCollector(b.Topics()), read: map[int64]map[*bag.Topic]bool{}}
	var err error
	p.session, err = newScratchSession(scratch, "preview-"+rand.Text(), func(session *rta.Session) {
		b.Describe(session)
		session.Identifier = name
	})
	if err != nil {
		return nil, err
	}
	// The first message of each topic declares its fields.
	p.collector.Tick(b.Span.Start)
	for _, topic := range b.Topics() {
		within := head
		if topic.Count > 0 {
			within = b.Span
		}
		for m, err := range b.Messages(ctx, func(t *bag.Topic) bool { return t == topic && topic.Count != 0 }, within) {
			if err == nil {
				p.collector.Add(m)
				break
			}
		}
	}
	p.collector.Tick(b.Span.End)
	p.warnings = slices.Concat(b.Warnings, p.collector.Warnings(), []string{previewWarning})
	if err = errors.Join(p.session.submit(p.collector.Take(), p.warnings).Wait(), ctx.Err()); err == nil {
		p.log, err = mapped.Open(ctx, p.session.identity)
	}
	if err != nil {
		return nil, errors.Join(err, p.session.remove())
	}
	return p, nil
}

func (p *preview) close() error { return errors.Join(p.log.Close(), p.session.remove()) }

// relabel makes metadata that of the bag. The session has only the parts that were seen.
func (p *preview) relabel(frame backend.Frame, name string) {
	if m, ok := frame.Message.(*xviz.Metadata); ok {
		if session, ok := m.LogInfo.Extra["session"].(map[string]any); ok {
			session["identity"] = name
		}
		m.LogInfo.StartTime, m.LogInfo.EndTime = new(rta.Seconds(p.bag.Span.Start)), new(max(rta.Seconds(p.bag.Span.End), *m.LogInfo.EndTime))
	}
}

// wanted returns the topics that have a number which passes a filter.
func (p *preview) wanted(keep func(string) bool) map[*bag.Topic]bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	wanted := map[*bag.Topic]bool{}
	for _, topic := range p.bag.Topics() {
		if keep == nil || numbers.IsLog(topic) && keep(eventsStream) ||
			slices.ContainsFunc(p.collector.Names(topic), func(name string) bool { return keep(names.TelemetryPrefix + name) }) {
			wanted[topic] = true
		}
	}
	return wanted
}

// fill reads the numbers of some topics in a range, where that has not been done.
func (p *preview) fill(ctx context.Context, topics map[*bag.Topic]bool, within rta.TimeRange) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	within = within.Intersect(p.bag.Span)
	for start := nanos.Floor(within.Start, previewStep); start <= within.End && !within.Empty(); start += previewStep {
		read, visited := p.read[start]
		lacking := func(topic *bag.Topic) bool { return topics[topic] && !read[topic] }
		if visited && !slices.ContainsFunc(p.bag.Topics(), lacking) {
			continue
		}
		step := rta.TimeRange{Start: start, End: nanos.Add(start, previewStep-1)}.Intersect(p.bag.Span)
		p.collector.Tick(step.Start)
		for m, err := range p.bag.Messages(ctx, lacking, step) {
			// The scene and the import report damage.
			if err == nil {
				p.collector.Add(m)
			}
		}
		p.collector.Tick(step.End)
		if err := errors.Join(p.session.submit(p.collector.Take(), p.warnings).Wait(), ctx.Err()); err != nil {
			return err
		}
		if !visited {
			p.read[start] = map[*bag.Topic]bool{}
		}
		for topic := range topics {
			p.read[start][topic] = true
		}
		if step.End == p.bag.Span.End {
			break
		}
	}
	return nil
}

func (p *preview) stateAt(ctx context.Context, options backend.Options, at float64) (*xviz.StateUpdate, error) {
	t := min(rta.Nanos(at), p.bag.Span.End)
	if err := p.fill(ctx, p.wanted(options.Filter()), rta.TimeRange{Start: nanos.Add(t, -previewPast), End: t}); err != nil {
		return nil, err
	}
	return p.log.StateAt(ctx, options, at)
}

// updates plays a request step by step, each of which ends on a frame.
func (p *preview) updates(ctx context.Context, options backend.Options, start, end float64) iter.Seq2[backend.Frame, error] {
	return func(yield func(backend.Frame, error) bool) {
		topics, period := p.wanted(options.Filter()), max(int64(math.Round(1e9/options.Rate)), 1)
		for rest := rta.RangeOfSeconds(start, end).Intersect(p.bag.Span); !rest.Empty(); {
			// A step stops short of the next second, whose chunks it would otherwise read.
			step := rta.TimeRange{Start: rest.Start, End: nanos.Floor(nanos.Add(nanos.Floor(rest.Start+period, previewStep), previewStep-1), period)}
			step.End = min(max(step.End, nanos.Ceil(rest.Start, period)), rest.End)
			if err := p.fill(ctx, topics, rta.TimeRange{Start: nanos.Add(step.Start, -previewPast), End: step.End}); err != nil {
				yield(backend.Frame{}, err)
				return
			}
			for frame, err := range p.log.Updates(ctx, options, rta.Seconds(step.Start), rta.Seconds(step.End)) {
				if !yield(frame, err) {
					return
				}
			}
			if step.End == rest.End {
				return
			}
			rest = rest.Intersect(rta.RangeOfSeconds(math.Nextafter(rta.Seconds(step.End), math.Inf(1)), end))
			if next := p.bag.NextChunk(rest.Start); nanos.Between(rest.Start, next) > int64(rta.SpanGap) {
				rest.Start = next
			}
		}
	}
}
