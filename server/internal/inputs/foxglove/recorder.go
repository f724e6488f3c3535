package foxglove

import (
	"context"
	"errors"
	"log/slog"
	"path/filepath"
	"sync"
	"time"

	"github.com/xvizd/xvizd/internal/durable"
	"github.com/xvizd/xvizd/internal/ros/bag"
	"github.com/xvizd/xvizd/internal/wait"
)

const (
	// flushInterval bounds what a crash can cost.
	flushInterval = 250 * time.Millisecond
	// retryInterval is the pause after a file has failed, as on a full disk.
	retryInterval = 10 * time.Second
)

// recorder writes an MCAP file, which it starts at the first message.
type recorder struct {
	dir     string
	log     *slog.Logger
	stop    context.CancelFunc
	running sync.WaitGroup

	mu     sync.Mutex
	writer *bag.Writer
	// fault is the writer's first, and failed when the last writer was given up.
	fault  error
	failed time.Time
	dirty  bool
}

func startRecorder(dir string, log *slog.Logger) *recorder {
	ctx, stop := context.WithCancel(context.Background())
	r := &recorder{dir: dir, log: log, stop: stop}
	r.running.Go(func() {
		for wait.Sleep(ctx, flushInterval) == nil {
			r.flush()
		}
	})
	return r
}

func (r *recorder) write(name string, topic *bag.Topic, logTime int64, data []byte) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.writer == nil && r.fault == nil && time.Since(r.failed) >= retryInterval {
		path := filepath.Join(r.dir, SafeName(name)+time.Now().UTC().Format("-20060102-150405.000")+".mcap")
		if r.fault = durable.MakeFolder(r.dir); r.fault == nil {
			r.writer, r.fault = bag.Create(path, topic.Encoding, true)
		}
		if r.fault == nil {
			r.log.Info("recording the robot", "file", path)
		}
	}
	if r.writer != nil && r.fault == nil {
		r.fault, r.dirty = r.writer.Write(topic, logTime, data), true
	}
}

// flush waits for the disk without holding up the messages.
func (r *recorder) flush() {
	r.mu.Lock()
	writer, err, dirty := r.writer, r.fault, r.dirty
	if r.dirty = false; dirty && err == nil {
		err = writer.Flush()
	}
	r.mu.Unlock()
	if dirty && err == nil {
		err = writer.Sync()
	}
	if err != nil {
		r.log.Error("the robot's messages are not being recorded: trying again in another file", "error", errors.Join(err, r.finish()))
	}
}

func (r *recorder) finish() (err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.writer != nil {
		err = r.writer.Close()
	}
	r.writer, r.fault, r.failed, r.dirty = nil, nil, time.Now(), false
	return err
}

func (r *recorder) close() {
	r.stop()
	r.running.Wait()
	if err := r.finish(); err != nil {
		r.log.Error("the robot's recording has no index", "error", err)
	}
}
