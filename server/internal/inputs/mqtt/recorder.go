package mqtt

import (
	"context"
	"log/slog"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/semaphore"

	"github.com/xvizd/xvizd/internal/wait"
	"github.com/xvizd/xvizd/server/internal/inputs/ingest"
)

const (
	// So much may be received ahead of the disk, and then shares a commit.
	aheadMessages = 4096
	aheadBytes    = 8 << 20
	// faultTries is how often a message is tried when the fault may never pass, and would hold up all others.
	faultTries = 5
	// maxWarnings bounds the different warnings that are logged.
	maxWarnings = 100
)

// recorder records the messages of one connection after another, in order.
type recorder struct {
	topics   Topics
	deliver  func(context.Context, []ingest.Payload) []ingest.Receipt
	log      *slog.Logger
	messages prometheus.Counter
	warned   map[string]bool

	queue    chan queued
	ahead    *semaphore.Weighted
	arrivals *arrivals
}

type queued struct {
	message
	received time.Time
	ignored  bool
}

func (q queued) weight() int64 { return int64(min(len(q.topic)+len(q.payload), aheadBytes)) }

func newRecorder(options Options, log *slog.Logger, messages prometheus.Counter) *recorder {
	return &recorder{
		topics: options.Topics, deliver: options.Deliver, log: log, messages: messages, warned: map[string]bool{},
		queue: make(chan queued, aheadMessages), ahead: semaphore.NewWeighted(aheadBytes), arrivals: newArrivals(),
	}
}

// add waits for room until ctx ends. The broker then still has the message.
func (r *recorder) add(ctx context.Context, m message, ignored bool) {
	q := queued{message: m, ignored: ignored}
	if !ignored {
		q.received = r.arrivals.timeOf(m)
	}
	if r.ahead.Acquire(ctx, q.weight()) != nil {
		return
	}
	select {
	case r.queue <- q:
	case <-ctx.Done():
		r.ahead.Release(q.weight())
	}
}

// run ends with ctx, after recording what has come by then.
func (r *recorder) run(ctx context.Context) {
	for last := false; !last; {
		var group []queued
		select {
		case q := <-r.queue:
			group = append(group, q)
		case <-ctx.Done():
		}
		last = ctx.Err() != nil
		for range len(r.queue) {
			group = append(group, <-r.queue)
		}
		if !r.record(ctx, group) {
			return
		}
		for _, q := range group {
			q.ack()
			r.ahead.Release(q.weight())
		}
		r.messages.Add(float64(len(group)))
	}
}

// record reports whether each message is on disk or refused for good. It tries until then, or until ctx ends.
func (r *recorder) record(ctx context.Context, group []queued) bool {
	payloads := make([]ingest.Payload, 0, len(group))
	for _, q := range group {
		if to := r.topics.place(q.topic); !q.ignored && !to.ignored {
			payloads = append(payloads, ingest.Payload{
				Topic: q.topic, Log: to.log, Channel: to.channel, Data: q.payload, TimeUnit: to.timeUnit, Received: q.received,
			})
		}
	}
	for tries, pause := 1, firstPause; len(payloads) > 0; tries, pause = tries+1, min(2*pause, lastPause) {
		var again []ingest.Payload
		// Memory that is free is given even after ctx has ended.
		for i, receipt := range r.deliver(ctx, payloads) {
			r.warn(payloads[i].Topic, receipt.Warnings)
			if status := receipt.Status; status > http.StatusInternalServerError || status == http.StatusInternalServerError && tries < faultTries {
				again = append(again, payloads[i])
			}
		}
		if payloads = again; len(again) > 0 && wait.Sleep(ctx, pause) != nil {
			return false
		}
	}
	return true
}

// warn logs what an answer would have told the sender.
func (r *recorder) warn(topic string, warnings []string) {
	for _, warning := range warnings {
		if !r.warned[warning] && len(r.warned) < maxWarnings {
			r.warned[warning] = true
			r.log.Warn(warning, "topic", topic)
		}
	}
}
