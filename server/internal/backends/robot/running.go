package robot

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/xvizd/xvizd/internal/names"
	"github.com/xvizd/xvizd/internal/ros/bag"
	"github.com/xvizd/xvizd/internal/ros/numbers"
	"github.com/xvizd/xvizd/internal/wait"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/backends/robot/scene"
)

const (
	// countChannel counts a running robot's messages. Its samples make frames due where a topic has no numbers.
	countChannel = "connection/messages"
	// writeInterval gathers the numbers of several messages into one write.
	writeInterval = 10 * time.Millisecond
	// surveyInterval is how soon a frame that is new to the transform tree is noticed.
	surveyInterval = time.Second
	samplingTime   = 500 * time.Millisecond
	retryInterval  = time.Second
	// mostWaitingSamples bounds what waits while the store is slow.
	mostWaitingSamples = 1 << 20
)

// RunningOptions is what the log of a running robot needs.
type RunningOptions struct {
	// Scratch takes its numbers, and Numbers returns the backend that maps them.
	Scratch *Scratch
	Numbers func() backend.Backend
	// RecentBytes bounds the messages that are kept for the scene.
	RecentBytes int64
	// AllNumbers wants the numbers even with no viewer.
	AllNumbers bool
	Logger     *slog.Logger
}

// Running is the backend of one running robot, whose messages it is given. It lists nothing, as its store does.
type Running struct {
	options RunningOptions
	recent  *recent
	scene   atomic.Pointer[scene.Scene]
	// work wakes Run, and demand whoever subscribes.
	work, demand chan struct{}

	mu sync.Mutex
	// name is empty until the robot has been named.
	name      string
	fault     error
	viewers   map[*backend.Options]bool
	drawn     map[*bag.Topic]bool
	clock     clock
	collector *numbers.Collector
	counts    store.Series
	count     int
	// outdated says that the topics have changed since the survey, or one has had its first message.
	outdated bool
	// sampled is set once a viewer has asked which streams there are. heard has the topics whose fields are known.
	sampled time.Time
	heard   map[*bag.Topic]bool

	// The rest is Run's.
	session  *scratchSession
	surveyed time.Time
	warnings []string
}

// NewRunning returns a robot with no topics.
func NewRunning(options RunningOptions) *Running {
	r := &Running{
		options: options, recent: newRecent(options.RecentBytes), work: make(chan struct{}, 1), demand: make(chan struct{}, 1),
		viewers: map[*backend.Options]bool{}, heard: map[*bag.Topic]bool{},
		collector: numbers.NewCollector(nil), counts: store.Series{Field: store.Field{Name: countChannel, Group: "connection"}},
	}
	r.scene.Store(scene.SurveyLive(context.Background(), r.recent, nil))
	return r
}

// SetState names the log, once, and says why no messages are coming, if they are not.
func (r *Running) SetState(name string, fault error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.fault = fault; r.name == "" {
		r.name = name
	}
	wait.Signal(r.work)
}

// SetTopics takes all the topics that the robot has.
func (r *Running) SetTopics(topics []*bag.Topic) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.recent.setTopics(topics)
	r.drawn = map[*bag.Topic]bool{}
	for _, topic := range topics {
		r.drawn[topic] = scene.Uses(topic)
	}
	r.outdated = true
	wait.Signal(r.work)
}

// Add takes a message, whose bytes it keeps.
func (r *Running) Add(m bag.Message) {
	r.mu.Lock()
	defer r.mu.Unlock()
	m.Time = r.clock.place(m.Time, time.Now())
	if r.drawn[m.Topic] && r.recent.add(m) || !r.heard[m.Topic] {
		r.heard[m.Topic] = true
		r.outdated = true
	}
	if r.count++; r.collector.Samples()+len(r.counts.Times) < mostWaitingSamples {
		r.collector.Add(m)
		r.counts.Times, r.counts.Numbers = append(r.counts.Times, max(m.Time, r.recent.End())), append(r.counts.Numbers, float64(r.count))
	}
	wait.Signal(r.work)
}

// DemandChanged is signalled when [Running.Wanted] may give another answer.
func (r *Running) DemandChanged() <-chan struct{} { return r.demand }

// Wanted returns the topics that some viewer's streams are made from.
func (r *Running) Wanted() map[*bag.Topic]bool {
	r.mu.Lock()
	viewers := slices.Collect(maps.Keys(r.viewers))
	wanted, allNumbers := map[*bag.Topic]bool{}, r.options.AllNumbers
	for _, topic := range r.recent.Topics() {
		wanted[topic] = !r.sampled.IsZero() && !r.heard[topic] && !numbers.IsBulk(topic)
	}
	r.mu.Unlock()
	for _, options := range viewers {
		maps.Copy(wanted, r.scene.Load().Needs(options.Filter()))
		allNumbers = allNumbers || computes(*options)
	}
	for _, topic := range r.recent.Topics() {
		if allNumbers && !numbers.IsBulk(topic) || slices.ContainsFunc(viewers, func(options *backend.Options) bool { return mayKeepNumbers(*options, topic) }) {
			wanted[topic] = true
		}
	}
	return wanted
}

// mayKeepNumbers goes by the start of each pattern, as a topic's fields are unknown until it is subscribed to.
func mayKeepNumbers(options backend.Options, topic *bag.Topic) bool {
	keep, prefix := options.Filter(), names.TelemetryPrefix+numbers.Prefix(topic.Name)
	return keep == nil || numbers.IsLog(topic) && keep(eventsStream) || slices.ContainsFunc(options.Streams, func(pattern string) bool {
		if wildcard := strings.IndexAny(pattern, "*?"); wildcard >= 0 && strings.HasPrefix(prefix, pattern[:wildcard]) {
			return true
		}
		return strings.HasPrefix(pattern, prefix)
	})
}

// sample wants one message of each topic, as only that tells its fields. The first
// viewer waits a moment for them, so that it has channels to choose its charts from.
func (r *Running) sample(ctx context.Context) {
	r.mu.Lock()
	if r.sampled.IsZero() {
		r.sampled = time.Now().Add(samplingTime)
		wait.Signal(r.demand)
	}
	left := time.Until(r.sampled)
	r.mu.Unlock()
	if left > 0 {
		_ = wait.Sleep(ctx, left) // What follows fails too.
	}
}

// watch adds a viewer's demand, until it is released.
func (r *Running) watch(options backend.Options) (release func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.viewers[&options] = true
	wait.Signal(r.demand)
	return func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		delete(r.viewers, &options)
		wait.Signal(r.demand)
	}
}

// Run keeps the scene and the numbers up with the messages, until ctx ends.
func (r *Running) Run(ctx context.Context) {
	defer r.endSession()
	for pause := time.Duration(0); wait.Sleep(ctx, pause) == nil; {
		select {
		case <-ctx.Done():
			return
		case <-r.work:
		}
		r.survey(ctx)
		pause = writeInterval
		if err := r.write(); err != nil {
			// The numbers start afresh, which also makes room.
			if r.endSession(); !errors.Is(err, store.ErrFull) {
				r.options.Logger.Warn("a robot's numbers cannot be kept", "error", err)
				pause = retryInterval
			}
			wait.Signal(r.work)
		}
	}
}

func (r *Running) survey(ctx context.Context) {
	r.mu.Lock()
	due := r.outdated || time.Since(r.surveyed) >= surveyInterval
	r.outdated = false
	r.mu.Unlock()
	if due {
		r.scene.Store(scene.SurveyLive(ctx, r.recent, r.scene.Load()))
		r.surveyed = time.Now()
		wait.Signal(r.demand)
	}
}

func (r *Running) write() (err error) {
	r.mu.Lock()
	name := r.name
	r.mu.Unlock()
	if name == "" {
		return nil
	} else if r.session == nil {
		r.session, err = newScratchSession(r.options.Scratch.Store, name, func(session *rta.Session) {
			session.Details = map[string]any{"format": "Foxglove WebSocket"}
		})
		if err != nil {
			return err
		}
	}
	return r.submit().Wait()
}

func (r *Running) submit() *store.Pending {
	r.mu.Lock()
	defer r.mu.Unlock()
	// A count in a warning would otherwise send viewers new metadata all the time.
	if warnings := r.collector.Warnings(); len(warnings) != len(r.warnings) {
		r.warnings = warnings
	}
	warnings := r.warnings
	if r.fault != nil {
		warnings = append([]string{"there is no connection to the robot: " + r.fault.Error()}, warnings...)
	}
	var counts []store.Series
	if len(r.counts.Times) > 0 {
		counts = append(counts, r.counts)
		r.counts.Times, r.counts.Numbers = nil, nil
	}
	return r.session.submit(r.collector.Take(), warnings, counts...)
}

func (r *Running) endSession() {
	if r.session != nil {
		// Those who follow it stop, and look for its successor. Neither step's failure loses anything.
		_ = r.session.writer.Write(store.Change{Session: func(session *rta.Session) { session.State = rta.Closed }})
		_ = r.session.remove()
		r.session = nil
	}
}
