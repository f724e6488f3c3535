// Package kafka records ATLAS Advanced Streams from a consumer group's share of
// some topics.
//
// A record's offset is committed only once its data is on disk, and writing a
// record again changes nothing, so each sample ends up stored exactly once.
package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/server/internal/inputs/kafka/broker"
	"github.com/xvizd/xvizd/server/internal/inputs/kafka/dependency"
)

const (
	defaultGroup          = "xvizd"
	defaultSessionTimeout = 10 * time.Second
	defaultAbandonAfter   = time.Minute
	defaultWaitingBytes   = 4 << 30

	// A fetch is small because it is compressed, and is held in memory expanded.
	fetchBytes          = 8 << 20
	partitionFetchBytes = 4 << 20
	// maxBatchBytes bounds what one batch of records may expand to.
	maxBatchBytes = 128 << 20
	// quietTime spaces out the log's lines about one kind of trouble.
	quietTime = 10 * time.Second
)

// Options configures a [Recorder]. The server's KafkaConfig explains the settings.
type Options struct {
	broker.Connection
	Topics         []string
	Group          string
	SessionTimeout time.Duration
	AbandonAfter   time.Duration
	WaitingBytes   int64
	Dependencies   dependency.Store

	Recordings *store.Store
	// Dir is the recorder's own folder, for data that waits.
	Dir     string
	Logger  *slog.Logger
	Metrics prometheus.Registerer
}

// shared is what the recorder's goroutines have in common.
type shared struct {
	options    Options
	log        *slog.Logger
	metrics    *metrics
	documents  *dependency.Cache
	recordings *recordings
	deferred   *deferredData
	heldDir    string
	heldBudget *budget

	warnedMu sync.Mutex
	warned   map[string]time.Time
}

// Recorder is one member of a consumer group.
type Recorder struct {
	*shared
	clientOptions []kgo.Opt
	left          *leftParts
	// releasing is held while partitions are given up.
	releasing sync.Mutex

	mu         sync.Mutex
	partitions map[partitionKey]*partition
	member     bool
	closing    bool
	// unreachable is why the last look at the brokers failed.
	unreachable error
}

// NewRecorder checks the options. It does not connect: the brokers need not be up yet.
func NewRecorder(options Options) (*Recorder, error) {
	if len(options.Topics) == 0 || slices.Contains(options.Topics, "") {
		return nil, errors.New("no topic is given (--topic NAME)")
	}
	if options.SessionTimeout < 0 || options.AbandonAfter < 0 || options.WaitingBytes < 0 {
		return nil, errors.New("session_timeout, abandon_after and waiting_bytes must not be negative")
	}
	options.Topics = slices.Compact(slices.Sorted(slices.Values(options.Topics)))
	options.Group = cmp.Or(options.Group, defaultGroup)
	options.SessionTimeout = cmp.Or(options.SessionTimeout, defaultSessionTimeout)
	options.AbandonAfter = cmp.Or(options.AbandonAfter, defaultAbandonAfter)
	options.WaitingBytes = cmp.Or(options.WaitingBytes, defaultWaitingBytes)

	s := newShared(options)
	r := &Recorder{
		shared: s, left: &leftParts{shared: s, since: map[string]time.Time{}},
		partitions: map[partitionKey]*partition{}, unreachable: errors.New("the brokers have not answered yet"),
	}
	if err := r.prepareClient(); err != nil {
		return nil, err
	}
	// What was held for want of a session was never committed, and comes again.
	if err := errors.Join(os.RemoveAll(s.heldDir), s.deferred.load()); err != nil {
		return nil, err
	}
	return r, nil
}

func newShared(options Options) *shared {
	m := newMetrics(options.Topics, options.Metrics)
	newBudget := func(label string) *budget {
		return &budget{limit: options.WaitingBytes, gauge: m.waiting.WithLabelValues(label)}
	}
	s := &shared{
		options: options, log: options.Logger, metrics: m, documents: dependency.NewCache(options.Dependencies),
		recordings: &recordings{store: options.Recordings, log: options.Logger, metrics: m, open: map[string]*recording{}},
		heldDir:    filepath.Join(options.Dir, "held"), heldBudget: newBudget("session"), warned: map[string]time.Time{},
	}
	s.deferred = &deferredData{shared: s, dir: filepath.Join(options.Dir, "waiting"), budget: newBudget("format")}
	return s
}

func (r *Recorder) prepareClient() error {
	connection, err := r.options.ClientOptions(r.log)
	if err != nil {
		return err
	}
	r.clientOptions = append(connection,
		kgo.ConsumerGroup(r.options.Group),
		kgo.ConsumeTopics(r.options.Topics...),
		kgo.ConsumeStartOffset(kgo.NewOffset().AtStart()),
		kgo.ConsumeResetOffset(kgo.NewOffset().AtStart()),
		kgo.SessionTimeout(r.options.SessionTimeout),
		kgo.HeartbeatInterval(min(time.Second, r.options.SessionTimeout/10)),
		kgo.DisableAutoCommit(),
		kgo.BlockRebalanceOnPoll(),
		kgo.FetchIsolationLevel(kgo.ReadCommitted()),
		// Without a transaction's markers, the end of its partition is never reached.
		kgo.KeepControlRecords(),
		kgo.FetchMaxWait(500*time.Millisecond),
		kgo.FetchMaxBytes(fetchBytes),
		kgo.FetchMaxPartitionBytes(partitionFetchBytes),
		kgo.MaxDecompressBatchBytes(maxBatchBytes),
		kgo.OnPartitionsAssigned(r.onAssigned),
		kgo.OnOffsetsFetched(r.onOffsetsFetched),
		kgo.AdjustFetchOffsetsFn(r.adjustOffsets),
		kgo.OnPartitionsRevoked(r.onRevoked),
		kgo.OnPartitionsLost(r.onLost),
	)
	return kgo.ValidateOpts(r.clientOptions...)
}

// Run records until the context ends, then commits and leaves the group.
func (r *Recorder) Run(ctx context.Context) {
	r.left.findInterrupted()
	var group sync.WaitGroup
	group.Go(func() { r.deferred.run(ctx) })
	for ctx.Err() == nil {
		if err := r.runClient(ctx); err != nil {
			r.setUnreachable(err)
			break
		}
	}
	group.Wait()
	r.recordings.releaseIdle(0)
}

// runClient records until the context ends or a topic is made again. A client
// refuses a second topic of one name, so that takes a new one.
func (r *Recorder) runClient(ctx context.Context) error {
	connected, disconnect := context.WithCancel(context.WithoutCancel(ctx))
	defer disconnect()
	r.setClosing(false)
	client, err := kgo.NewClient(append(r.clientOptions, kgo.WithContext(connected))...)
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var group sync.WaitGroup
	var recreated string
	group.Go(func() {
		recreated = r.watch(ctx, client)
		stop()
	})
	group.Go(func() { r.keepCommitting(ctx, client) })
	for ctx.Err() == nil {
		r.poll(ctx, client)
	}
	group.Wait()

	r.setClosing(true)
	r.release(client, false, func(key partitionKey) bool { return key.topic == recreated })
	r.release(client, true, func(partitionKey) bool { return true })
	leaving, cancel := context.WithTimeout(connected, leaveTimeout)
	defer cancel()
	// If this fails, the group finds out at the session timeout.
	_ = client.LeaveGroupContext(leaving)
	disconnect()
	client.Close()
	return nil
}

func (r *Recorder) setClosing(closing bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.closing, r.member = closing, false
}

// Ready says why the recorder is not recording all that it should, if it is not.
func (r *Recorder) Ready(context.Context) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.unreachable != nil {
		return fmt.Errorf("kafka: %w", r.unreachable)
	}
	if !r.member {
		return fmt.Errorf("kafka: the recorder has not joined the group %q", r.options.Group)
	}
	for _, p := range r.partitions {
		if err := p.trouble(); err != nil {
			return fmt.Errorf("kafka: %w", err)
		}
	}
	return nil
}

// skipRecord counts a record that is not recorded.
func (s *shared) skipRecord(topic, reason string, cause error, where ...any) {
	s.metrics.bad.WithLabelValues(topic, reason).Inc()
	s.warnSparingly(topic+" "+reason, "a record is passed over; xvizd_kafka_bad_records_total counts them all",
		append([]any{"reason", reason, "error", cause, "topic", topic}, where...)...)
}

// warnSparingly logs at most one line of a kind in each quietTime.
func (s *shared) warnSparingly(kind, message string, pairs ...any) {
	s.warnedMu.Lock()
	defer s.warnedMu.Unlock()
	if time.Since(s.warned[kind]) >= quietTime {
		s.warned[kind] = time.Now()
		s.log.Warn(message, pairs...)
	}
}
