// Package mdf reads ASAM MDF files of versions 4, 3 and 2, with any CAN bus logging in them.
package mdf

import (
	"bytes"
	"context"
	"fmt"
	"io/fs"

	"github.com/xvizd/xvizd/logs/can"
	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/internal/canlog"
	"github.com/xvizd/xvizd/logs/internal/channels"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// readerVersion must rise whenever a file would be read differently, so that caches are made again.
const readerVersion = 1

// Format returns the format of MDF files. optionsFor is given a file's name.
func Format(optionsFor func(name string) can.Options) files.Format {
	return files.Format{
		Name:    "mdf",
		Endings: []string{".mf4", ".mdf", ".mf3"},
		Match:   match,
		Version: func(folder fs.FS, name string) string {
			options := optionsFor(name)
			return fmt.Sprintf("%d %s %s", readerVersion, options.Timezone, canlog.Version(folder, name, options.DBC))
		},
		Describe: func(ctx context.Context, file files.File, session *rta.Session) error {
			source := channels.NewSource(ctx, file)
			m, err := parse(source, optionsFor(file.Name).Timezone, true)
			if err == nil {
				m.Describe(session)
				if span := m.span(); !span.Empty() {
					session.SetTimeRange(span)
				}
			}
			return source.Fault(err)
		},
		Read: func(ctx context.Context, file files.File, stage func() (*store.Writer, error)) (files.Report, error) {
			source, options := channels.NewSource(ctx, file), optionsFor(file.Name)
			m, err := parse(source, options.Timezone, false)
			if err = source.Fault(err); err != nil {
				return files.Report{}, err
			}
			return (&importer{measurement: m, file: file, dbc: options.DBC}).run(stage)
		},
	}
}

func match(_ string, head []byte) bool {
	return bytes.HasPrefix(head, []byte("MDF     ")) || bytes.HasPrefix(head, []byte("UnFinMF "))
}

// span reads each group's first and last times. It is empty where finding those takes much of the file.
func (m *measurement) span() rta.TimeRange {
	const mostUnpacked, mostBlocks = 32 << 20, 50_000
	span, unpacked, blocks := channels.NoSpan(), int64(0), 0
	for _, d := range m.dataGroups {
		if d.idBytes > 0 {
			return channels.NoSpan()
		}
		if len(d.groups) == 0 || d.groups[0].master == nil || d.groups[0].timedBy != nil {
			continue
		}
		r := newRecordReader(d.groups[0])
		if r.count == 0 {
			continue
		}
		if extents := r.values.extents; len(extents) > 0 && extents[0].zip != nil {
			unpacked += extents[0].size + extents[len(extents)-1].size
		}
		if blocks += len(r.values.extents); unpacked > mostUnpacked || blocks > mostBlocks {
			return channels.NoSpan()
		}
		first, last := r.master.appendSeconds(nil, r.read(0, 1), 0), r.master.appendSeconds(nil, r.read(r.count-1, 1), r.count-1)
		if len(first) == 0 || len(last) == 0 {
			return channels.NoSpan()
		}
		origin := m.originFor(first[0])
		own := rta.TimeRange{Start: channels.After(origin, first[0]), End: channels.After(origin, last[0])}
		if own.Start == channels.NoTime || own.Empty() {
			return channels.NoSpan()
		}
		span = span.Union(own)
	}
	for _, e := range m.datedEvents() {
		if !span.Empty() {
			span = span.Union(rta.TimeRange{Start: e.Time, End: e.Time})
		}
	}
	return span
}
