// Package locate opens the log that a command's argument means: a telemetry
// file, an XVIZ folder, a recording or a demo.
package locate

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/backend"
)

// Open opens the file or folder at a path, else the log of that name in the data folder.
func Open(ctx context.Context, target, dataDir string) (*server.Log, error) {
	config := server.Config{Logger: slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))}
	info, err := os.Stat(target)
	if err != nil {
		config.Data, config.Demo = dataDir, true
		log, err := server.OpenLog(ctx, config, target)
		if errors.Is(err, backend.ErrNotFound) {
			return nil, fmt.Errorf("%s is no file or folder, and no recording in %s", target, dataDir)
		}
		return log, err
	}
	// A served folder lets no link lead out of it, but here the user named the link.
	path, err := filepath.EvalSymlinks(target)
	if err != nil {
		return nil, err
	}
	name, missing := "", "holds no XVIZ log: it has no 1-frame.json, .glb or .pbe"
	if !info.IsDir() {
		path, name, missing = filepath.Dir(path), filepath.Base(path), "is not a telemetry file; xvizd import says why"
	}
	config.Directories = []string{path}
	log, err := server.OpenLog(ctx, config, name)
	if errors.Is(err, backend.ErrNotFound) {
		return nil, fmt.Errorf("%s %s", target, missing)
	}
	return log, err
}

// Telemetry is Open for a command that needs samples. Closing the reader closes all.
func Telemetry(ctx context.Context, target, dataDir string) (rta.Reader, error) {
	log, err := Open(ctx, target, dataDir)
	if err != nil {
		return nil, err
	}
	if log.Telemetry == nil {
		return nil, errors.Join(fmt.Errorf("%s is an XVIZ log, not telemetry", target), log.Close())
	}
	reader := owningReader{log.Telemetry, log}
	if follower, ok := log.Telemetry.(rta.Follower); ok {
		return owningFollower{reader, follower}, nil
	}
	return reader, nil
}

type owningReader struct {
	rta.Reader
	log *server.Log
}

func (r owningReader) Close() error { return r.log.Close() }

type owningFollower struct {
	owningReader
	rta.Follower
}
