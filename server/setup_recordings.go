package server

import (
	"cmp"
	"context"
	"net/http"
	"path/filepath"
	"sync"
	"time"

	"github.com/xvizd/xvizd/internal/durable"
	"github.com/xvizd/xvizd/internal/memory"
	"github.com/xvizd/xvizd/internal/names"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/server/internal/inputs/ingest"
	"github.com/xvizd/xvizd/server/internal/inputs/pushedxviz"
)

// RecordingConfig is the recording section of the configuration.
type RecordingConfig struct {
	// AbandonAfter is the silence after which a pushed session becomes abandoned.
	// The default is 10 minutes.
	AbandonAfter time.Duration `yaml:"abandon_after"`
	// MaxAge, if set, deletes each finished recording this long after its last write.
	MaxAge time.Duration `yaml:"max_age"`
	// MaxBytes, if set, deletes the oldest finished recordings while all
	// recordings together are larger.
	MaxBytes int64 `yaml:"max_bytes"`
}

const (
	defaultAbandonAfter = 10 * time.Minute
	// nameCheckTime keeps a remote source that is down from holding up a first push.
	nameCheckTime = 2 * time.Second
)

func setUpRecordings(p *parts) error {
	config := p.config.Recording
	recordings, err := store.Open(p.recordingsDir(), store.Options{
		MaxChannels: p.config.Limits.Channels,
		MaxWriters:  p.config.Limits.OpenSessions,
		CacheBytes:  p.config.Limits.CacheBytes,
		BufferBytes: memory.PlanFor(p.config.Limits.MemoryBytes).Buffers,
		Logger:      p.log,
	})
	if err != nil {
		return err
	}
	p.recordings = recordings
	p.sources = append(p.sources, recordings)
	p.closers = append(p.closers, recordings.Close)

	publisher, err := pushedxviz.NewPublisher(p.staticLibrary(), p.publishedDir())
	if err != nil {
		return err
	}
	p.backends = append(p.backends, publisher)
	p.closers = append(p.closers, publisher.Close)

	writable := checkWritable(p.recordingsDir(), p.publishedDir())
	if err := writable(context.Background()); err != nil {
		p.log.Warn("nothing can be recorded or imported: free some room, or give another --data", "error", err)
	}
	p.ready = append(p.ready, writable)

	service := ingest.New(ingest.Options{
		Recordings:   recordings,
		Publisher:    publisher,
		Served:       p.servesName,
		Budget:       p.writeBudget,
		SpoolDir:     filepath.Join(p.config.Data, names.CacheFolder),
		AbandonAfter: cmp.Or(config.AbandonAfter, defaultAbandonAfter),
		MaxAge:       config.MaxAge,
		MaxBytes:     config.MaxBytes,
		Limits:       p.config.Limits,
		Logger:       p.log,
		Metrics:      p.metrics,
	})
	p.pushes = service
	p.routes[ingest.Pattern] = service
	for _, pattern := range ingest.InfluxPatterns {
		p.routes[pattern] = http.HandlerFunc(service.ServeInflux)
	}
	p.tasks = append(p.tasks, service.Run)
	p.closers = append(p.closers, service.Close)
	return nil
}

// checkWritable returns a readiness check. Anyone may ask for readiness, so it writes at most once a second.
func checkWritable(dirs ...string) func(context.Context) error {
	var mu sync.Mutex
	var checked time.Time
	var failure error
	return func(context.Context) error {
		mu.Lock()
		defer mu.Unlock()
		if time.Since(checked) >= time.Second {
			checked, failure = time.Now(), nil
			for _, dir := range dirs {
				failure = cmp.Or(failure, durable.Probe(dir))
			}
		}
		return failure
	}
}

// servesName reports whether any backend has a log of that name, which a push must not hide.
func (p *parts) servesName(ctx context.Context, name string) bool {
	ctx, cancel := context.WithTimeout(ctx, nameCheckTime)
	defer cancel()
	for _, b := range p.backends {
		if log, err := b.Open(ctx, name); err == nil {
			_ = log.Close()
			return true
		}
	}
	return false
}
