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
	"slices"

	"github.com/xvizd/xvizd/internal/can"
	"github.com/xvizd/xvizd/logs/formats"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/backend"
)

// Open opens the file or folder at a path, else the log of that name in the data folder.
// The configuration's DBC files, import rules and limits apply, and a name is also
// looked for in its directories.
func Open(ctx context.Context, target string, config server.Config) (*server.Log, error) {
	config.Logger = slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))
	info, err := os.Stat(target)
	if err != nil {
		config.Demo = true
		log, err := server.OpenLog(ctx, config, target)
		if errors.Is(err, backend.ErrNotFound) {
			return nil, fmt.Errorf("%s is no file or folder, and no recording in %s", target, config.Data)
		}
		return log, err
	}
	path, err := realPath(target)
	if err != nil {
		return nil, err
	}
	// A folder of XVIZ frames has no name in itself, and a bag has the folder's.
	dir, names, missing := path, []string{"", filepath.Base(path)}, "holds no XVIZ log: it has no 1-frame.json, .glb or .pbe"
	if !info.IsDir() {
		dir, names, missing = filepath.Dir(path), names[1:], "is not a telemetry file; xvizd import says why"
	}
	options := Options(config, target)
	config.Directories, config.Data, config.Demo = []string{dir}, "", false
	config.DBC, config.Import = options.CAN.DBC, server.ImportConfig{{Options: options.Text}}
	for _, name := range names {
		if log, err := server.OpenLog(ctx, config, name); !errors.Is(err, backend.ErrNotFound) {
			return log, err
		}
	}
	return nil, fmt.Errorf("%s %s", target, missing)
}

// realPath follows links. A served folder lets none lead out of it, but here the user named the link.
func realPath(target string) (string, error) {
	path, err := filepath.Abs(target)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(path)
}

// Options returns how to read the file at a path. DBC files are looked for as
// if the working folder were served, or else beside the path.
func Options(config server.Config, target string) formats.Options {
	options := config.FileOptions(filepath.ToSlash(target))
	if len(options.CAN.DBC) > 0 {
		return options
	}
	root, name := filepath.Dir(target), filepath.Base(target)
	working, _ := os.Getwd()
	absolute, _ := filepath.Abs(target)
	if below, err := filepath.Rel(working, absolute); err == nil && filepath.IsLocal(below) {
		root, name = working, below
	}
	var found []string
	path, _ := realPath(target)
	beside := true
	for _, dbc := range can.Nearest(os.DirFS(root), filepath.ToSlash(name)) {
		dbc = filepath.Join(root, filepath.FromSlash(dbc))
		resolved, _ := realPath(dbc)
		found, beside = append(found, dbc), beside && filepath.Dir(resolved) == filepath.Dir(path)
	}
	// The reader finds those beside the file by itself. One that was only found must not fail the log.
	if !beside {
		options.CAN.DBC = slices.DeleteFunc(found, func(dbc string) bool {
			_, err := can.Load([]string{dbc})
			return err != nil
		})
	}
	return options
}

// Telemetry is Open for a command that needs samples. Closing the reader closes all.
func Telemetry(ctx context.Context, target string, config server.Config) (rta.Reader, error) {
	log, err := Open(ctx, target, config)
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
