// Package ros reads the numbers of ROS bags and MCAP files as telemetry. docs/ros.md
// says how they are named, and describes the scene that the server adds.
package ros

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/xvizd/xvizd/internal/ros/bag"
	"github.com/xvizd/xvizd/internal/ros/numbers"
	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

const (
	version = "1"
	// batchSamples is how many values are written at once.
	batchSamples = 1 << 19
	// progressMessages is how often progress is told.
	progressMessages = 64
	mostDamage       = 20
)

// Format returns the format of ROS 1 bags, MCAP files and ROS 2 bags.
func Format() files.Format {
	return files.Format{
		Name: bag.FormatName, Endings: []string{".bag", ".mcap", ".db3"}, Match: bag.Match, Parts: bag.Parts,
		Version: versionOf, Describe: describe, Read: read,
	}
}

// versionOf follows a database's write-ahead log, which grows while the database does not.
func versionOf(folder fs.FS, name string) string {
	text := version
	for _, part := range append(bag.Parts(folder, name), name) {
		if log, err := fs.Stat(folder, part+"-wal"); err == nil {
			text += fmt.Sprint(" ", log.Size(), log.ModTime().UnixNano())
		}
	}
	return text
}

func describe(ctx context.Context, file files.File, session *rta.Session) error {
	b, err := bag.Open(ctx, file.Folder, file.Name, bag.Options{IndexOnly: true})
	if errors.Is(err, bag.ErrNoIndex) {
		return nil
	} else if err != nil {
		return err
	}
	if b.Describe(session); !b.Span.Empty() {
		session.SetTimeRange(b.Span)
	}
	return b.Close()
}

func read(ctx context.Context, file files.File, stage func() (*store.Writer, error)) (files.Report, error) {
	b, err := bag.Open(ctx, file.Folder, file.Name, bag.Options{})
	if err != nil {
		return files.Report{}, files.Fault{Err: err}
	}
	defer func() { _ = b.Close() }()
	writer, err := stage()
	if err != nil {
		return files.Report{}, err
	}
	i := &importer{bag: b, collector: numbers.NewCollector(b.Topics())}
	if i.recorder, err = store.NewRecorder(writer); err == nil {
		err = i.readMessages(ctx, file.Progress)
	}
	if err != nil {
		return files.Report{}, err
	}
	report := i.report()
	if report.Rows == 0 {
		return report, files.Fault{Err: errors.New(strings.Join(append([]string{"the recording has no messages"}, report.Warnings...), "; "))}
	}
	change := store.Change{Session: func(session *rta.Session) {
		if b.Describe(session); len(report.Warnings) > 0 {
			session.Details[bag.DetailWarning] = strings.Join(report.Warnings, "\n")
		}
	}}
	if i.events > 0 {
		change.Bind = []store.BoundConfig{{Config: numbers.EventConfig()}}
	}
	return report, writer.Write(change)
}

type importer struct {
	bag       *bag.Bag
	collector *numbers.Collector
	recorder  *store.Recorder
	// pending is the write that goes on while the next batch is decoded.
	pending          *store.Pending
	damage           []string
	messages, events int
}

func (i *importer) readMessages(ctx context.Context, progress func(float64)) error {
	span := i.bag.Span
	for m, err := range i.bag.Messages(ctx, func(*bag.Topic) bool { return true }, rta.AllTime()) {
		if err != nil {
			i.damage = append(i.damage, err.Error())
			continue
		}
		if i.collector.Add(m); i.collector.Samples() >= batchSamples {
			if err := i.submit(); err != nil {
				return err
			}
		}
		if i.messages++; i.messages%progressMessages == 0 {
			progress(min(float64(m.Time-span.Start)/(float64(span.End-span.Start)+1), 1))
		}
	}
	if err := errors.Join(ctx.Err(), i.submit()); err != nil {
		return err
	}
	return i.pending.Wait()
}

func (i *importer) submit() error {
	if i.pending != nil {
		if err := i.pending.Wait(); err != nil {
			return err
		}
	}
	batch := i.collector.Take()
	series := make([]store.Series, len(batch.Series))
	for j, s := range batch.Series {
		series[j] = store.Series{Field: store.Field{Name: s.Name, Group: s.Group, Unit: s.Unit}, Times: s.Times, Numbers: s.Numbers, Texts: s.Texts, Distinct: true}
	}
	i.events += len(batch.Events)
	i.pending = i.recorder.Submit(series, store.Change{Columns: batch.Ticks, Events: batch.Events})
	return nil
}

func (i *importer) report() files.Report {
	if extra := len(i.damage) - mostDamage; extra > 0 {
		i.damage = append(i.damage[:mostDamage], fmt.Sprintf("%d more stretches are damaged", extra))
	}
	report := files.Report{Rows: i.messages, Warnings: slices.Concat(i.bag.Warnings, i.damage, i.collector.Warnings())}
	var text strings.Builder
	fmt.Fprintf(&text, "%s: %d messages over %v, and %d events\n", i.bag.Container, i.messages, time.Duration(i.bag.Span.End-i.bag.Span.Start).Round(time.Millisecond), i.events)
	for _, topic := range i.bag.Topics() {
		channels := len(i.collector.Names(topic))
		report.Channels += channels
		fmt.Fprintf(&text, "  %s (%s): %d channels\n", topic.Name, topic.Type, channels)
	}
	for _, warning := range report.Warnings {
		fmt.Fprintf(&text, "Warning: %s\n", warning)
	}
	report.Text = text.String()
	return report
}
