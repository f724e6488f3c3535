// Package motec reads MoTeC's .ld files, with the laps and details of an .ldx file beside them.
package motec

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io/fs"

	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/internal/channels"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// readerVersion must rise whenever a file would be read differently, so that caches are made again.
const readerVersion = 1

// Format returns the format of .ld files, whose dates state no zone. timezoneFor is given
// a file's name, and returns one such as Europe/Rome or +02:00, or nothing for UTC.
func Format(timezoneFor func(name string) string) files.Format {
	return files.Format{
		Name:    "motec",
		Endings: []string{".ld"},
		Match:   match,
		Version: func(folder fs.FS, name string) string { return version(folder, name) + " " + timezoneFor(name) },
		Describe: func(ctx context.Context, file files.File, session *rta.Session) error {
			return describe(ctx, file, timezoneFor(file.Name), session)
		},
		Read: func(ctx context.Context, file files.File, stage func() (*store.Writer, error)) (files.Report, error) {
			return read(ctx, file, timezoneFor(file.Name), stage)
		},
	}
}

// match wants a date too, as the first word is a weak mark. The ending claims files without one.
func match(_ string, head []byte) bool {
	return len(head) >= headerBytes && binary.LittleEndian.Uint32(head) == mark && startOf(head) != 0
}

func version(folder fs.FS, name string) string {
	if info := findSidecar(folder, name); info != nil {
		return fmt.Sprint(readerVersion, info.Size(), info.ModTime().UnixNano())
	}
	return fmt.Sprint(readerVersion)
}

func describe(ctx context.Context, file files.File, timezone string, session *rta.Session) error {
	source := channels.NewSource(ctx, file)
	if head := source.Bytes(0, headerBytes); len(head) > 0 && bytes.IndexByte(head, 0) < 0 {
		return files.ErrNotTelemetry // Linkers' scripts have the same ending.
	}
	l, err := parse(source, timezone)
	if err != nil {
		return source.Fault(err)
	}
	l.readSidecar(file)
	l.Describe(session)
	if span := l.span(); !span.Empty() {
		session.SetTimeRange(span)
	}
	return source.Err()
}

func read(ctx context.Context, file files.File, timezone string, stage func() (*store.Writer, error)) (files.Report, error) {
	source := channels.NewSource(ctx, file)
	l, err := parse(source, timezone)
	if err != nil {
		return files.Report{}, source.Fault(err)
	}
	var all []*channels.Channel
	var total, done int64
	for _, c := range l.channels {
		all, total = append(all, &c.Channel), total+c.count
	}
	w, err := channels.NewWriter(source, &l.Header, all, stage)
	if err != nil {
		return files.Report{}, err
	}
	times := make([]int64, min(total, channels.BatchSamples))
	for _, c := range l.channels {
		for first, records := range c.batches(source) {
			c.clock.Fill(times[:records.Count], first)
			w.Records(&c.Channel, times[:records.Count], c.number, records, nil)
			if err := w.Flush(); err != nil {
				return files.Report{}, err
			}
			done += int64(records.Count)
			file.Progress(float64(done) / float64(total))
		}
	}
	w.Laps, w.LapSource = l.findLaps(file)
	return w.Finish(file.Info.ModTime())
}
