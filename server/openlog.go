package server

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/backends/catalog"
	"github.com/xvizd/xvizd/server/internal/backends/mapping"
	"github.com/xvizd/xvizd/server/internal/backends/static"
	"github.com/xvizd/xvizd/server/internal/inputs/pushedxviz"
	"github.com/xvizd/xvizd/server/internal/telemetry/combine"
)

// Log is a log that is read with no server. It must be closed.
type Log struct {
	backend.Log
	// Telemetry reads the samples behind a dynamic log, and is nil for stored XVIZ.
	Telemetry rta.Reader
	parts     *parts
}

// OpenLog opens what a server with the configuration would serve under a name,
// from its directories, data folder, demo, backends and sources. It starts no
// input and changes no recording, so a server may be running on the same data.
func OpenLog(ctx context.Context, config Config, name string) (_ *Log, err error) {
	settings, err := config.settings()
	if err != nil {
		return nil, err
	}
	p, err := setUp(config, settings, prometheus.NewRegistry(), readRecordings, setUpStatic, setUpROS, setUpFiles, readUploads, serveRobotRecordings, setUpDemo, readAlarms, setUpTelemetry)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, p.runClosers())
		}
	}()
	log := &Log{parts: p}
	if log.Log, err = catalog.Catalog(p.backends).Open(ctx, name); err != nil {
		return nil, err
	}
	p.closers = append(p.closers, log.Log.Close)
	if log.Entry().Kind == backend.Dynamic {
		// A directory that is itself a bag opens with no name, but its numbers have one.
		reader, err := combine.Tree(ctx, p.telemetry, cmp.Or(name, log.Entry().Name), nil)
		if err == nil {
			log.Telemetry, p.closers = reader, append(p.closers, reader.Close)
		} else if !errors.Is(err, rta.ErrNotFound) {
			return nil, err
		}
	}
	return log, nil
}

// readRecordings takes up the data folder without the inputs that write to it.
func readRecordings(p *parts) error {
	recordings, err := store.Open(p.recordingsDir(), store.Options{Logger: p.log})
	if err != nil {
		return err
	}
	p.sources, p.closers = append(p.sources, recordings), append(p.closers, recordings.Close)
	dir := p.publishedDir()
	if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	folders := static.NewBackend(p.staticLibrary())
	p.backends = append(p.backends, publishedFolders{folders})
	return folders.AddDirectory(dir)
}

// publishedFolders finds pushed XVIZ logs by the names that they were pushed to.
type publishedFolders struct{ backend.Backend }

func (f publishedFolders) Open(ctx context.Context, name string) (backend.Log, error) {
	return f.Backend.Open(ctx, pushedxviz.FolderName(name))
}

// Close releases the log and all that was opened for it.
func (l *Log) Close() error { return l.parts.runClosers() }

// StreamName returns the XVIZ stream that carries a parameter of an RTA application.
func StreamName(app, parameter string) string { return mapping.StreamName(app, parameter) }
