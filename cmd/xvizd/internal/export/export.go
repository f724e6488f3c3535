// Package export writes a log as a CSV or Parquet file, or as an XVIZ folder.
package export

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/xvizd/xvizd/cmd/xvizd/internal/locate"
	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

// Request says what to export, and where to.
type Request struct {
	// Output is a path, or empty or "-" for Stdout.
	Output string
	// Format is csv, parquet, json, glb or pbe. If empty, Output decides.
	Format string
	// Start and End are in seconds, and may be infinite.
	Start, End float64
	Options    backend.Options
	// Force lets a CSV or Parquet file replace another.
	Force          bool
	Stdout, Stderr io.Writer
}

// Run exports a log. A failure leaves nothing at the output, except that a log
// with broken frames or damaged samples is written without them before that is reported.
func Run(ctx context.Context, log *server.Log, r Request) error {
	if err := r.validate(); err != nil {
		return err
	}
	r.Options = r.Options.WithLinks(ctx, log.Log)
	metadata, err := locate.Metadata(ctx, log, r.Options)
	if err != nil {
		return err
	}
	warnings, _ := metadata.LogInfo.Extra["warnings"].([]string)
	for _, warning := range warnings {
		fmt.Fprintln(r.Stderr, "xvizd: warning:", warning)
	}
	job := &job{Request: r, log: log, metadata: metadata, lost: map[string]bool{}}
	toStdout := r.Output == "" || r.Output == "-"
	ending := strings.TrimPrefix(filepath.Ext(r.Output), ".")
	if toStdout {
		ending = "csv"
	}
	if write := tableWriters[strings.ToLower(cmp.Or(r.Format, ending))]; write != nil {
		if toStdout {
			return job.outcome(job.writeTable(ctx, r.Stdout, write))
		}
		return job.outcome(job.writeTableFile(ctx, write))
	}
	format := xviz.GLB
	if r.Format != "" {
		if format, err = xviz.ParseFormat(r.Format); err != nil {
			return fmt.Errorf("--format %q is none of csv, parquet, json, glb and pbe", r.Format)
		}
	}
	if toStdout {
		return errors.New("an XVIZ log is a folder: name it with --output")
	}
	return job.outcome(job.writeFolder(ctx, format))
}

func (r Request) validate() error {
	switch mode := r.Options.Samples; {
	case mode != backend.Last && mode != backend.All && mode != backend.MinMax:
		return fmt.Errorf("--samples %q is none of last, all and minmax", mode)
	case !(r.Options.Rate > 0) || math.IsInf(r.Options.Rate, 0):
		return fmt.Errorf("--rate %v is not a positive number", r.Options.Rate)
	case !(r.Start <= r.End):
		return fmt.Errorf("--start %v is after --end %v", r.Start, r.End)
	}
	return nil
}

type job struct {
	Request
	log      *server.Log
	metadata *xviz.Metadata
	faults   int
	lost     map[string]bool
}

func (j *job) report(fault error) {
	j.faults++
	fmt.Fprintln(j.Stderr, "xvizd:", fault)
}

func (j *job) outcome(err error) error {
	if err == nil && j.faults > 0 {
		return fmt.Errorf("the export lacks what could not be read (%d of the errors above)", j.faults)
	}
	return err
}

// eachUpdate visits the updates asked for, reporting those that cannot be read.
func (j *job) eachUpdate(ctx context.Context, visit func(*xviz.StateUpdate) error) error {
	keep := j.Options.Filter()
	for frame, err := range j.log.Updates(ctx, j.Options, j.Start, j.End) {
		var update *xviz.StateUpdate
		if err == nil {
			update, err = locate.Decode[*xviz.StateUpdate](frame)
		}
		if ctx.Err() != nil {
			break
		}
		if err != nil {
			j.report(err)
			continue
		}
		if err := visit(update.Filter(keep)); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// whole has write make a file or folder beside the output, and then moves it there.
func (j *job) whole(write func(path string) error) error {
	output := filepath.Clean(j.Output)
	if err := os.MkdirAll(filepath.Dir(output), 0o755); err != nil {
		return err
	}
	scratch, err := os.MkdirTemp(filepath.Dir(output), ".xvizd-export-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	draft := filepath.Join(scratch, "draft")
	if err := write(draft); err != nil {
		return err
	}
	if info, err := os.Lstat(output); err == nil && info.IsDir() {
		// This fails unless the folder is empty.
		if err := os.Remove(output); err != nil {
			return err
		}
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return os.Rename(draft, output)
}
