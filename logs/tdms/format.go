// Package tdms reads NI's TDMS files.
package tdms

import (
	"bytes"
	"context"
	"fmt"
	"io/fs"
	"math"

	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/internal/channels"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

const (
	// readerVersion must rise whenever a file would be read differently, so that caches are made again.
	readerVersion = 1
	// listedSegments bounds what listing reads. A file with more gets its span when it is imported.
	listedSegments = 10_000
)

// Format returns the format of TDMS files.
func Format() files.Format {
	return files.Format{
		Name:     "tdms",
		Endings:  []string{".tdms"},
		Match:    func(_ string, head []byte) bool { return bytes.HasPrefix(head, []byte(segmentTag)) },
		Version:  func(fs.FS, string) string { return fmt.Sprint(readerVersion) },
		Describe: describe,
		Read:     read,
	}
}

func describe(ctx context.Context, file files.File, session *rta.Session) error {
	source := channels.NewSource(ctx, file)
	l, err := survey(source, listedSegments)
	if err == nil {
		l.Describe(session)
		if span := l.span(); !span.Empty() && !l.partial {
			session.SetTimeRange(span)
		}
	}
	return source.Fault(err)
}

func read(ctx context.Context, file files.File, stage func() (*store.Writer, error)) (files.Report, error) {
	source := channels.NewSource(ctx, file)
	l, err := survey(source, math.MaxInt)
	if err = source.Fault(err); err != nil {
		return files.Report{}, err
	}
	return (&importer{log: l, file: file}).run(stage)
}
