package can

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"github.com/xvizd/xvizd/internal/can"
	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/internal/canlog"
	"github.com/xvizd/xvizd/logs/internal/channels"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

const (
	// readerVersion must rise whenever a file would be read differently, so that caches are made again.
	readerVersion = 1
	// describeBytes is how far listing looks for the first frame.
	describeBytes = 256 << 10
)

// errEnough ends a reading at the first frame.
var errEnough = errors.New("enough has been read")

// Format returns the format of CAN logs. optionsFor is given a file's name.
func Format(optionsFor func(name string) Options) files.Format {
	return files.Format{
		Name:    "can",
		Endings: []string{".blf"},
		Match: func(_ string, head []byte) bool {
			content, err := unpack(bytes.NewReader(head), headBytes)
			return err == nil && readerOf(content) != nil
		},
		Version: func(folder fs.FS, name string) string {
			options := optionsFor(name)
			return fmt.Sprint(readerVersion, " ", options.Timezone, " ", canlog.Version(folder, name, options.DBC))
		},
		Describe: func(ctx context.Context, file files.File, session *rta.Session) error {
			return describe(ctx, file, optionsFor(file.Name), session)
		},
		Read: func(ctx context.Context, file files.File, stage func() (*store.Writer, error)) (files.Report, error) {
			return read(ctx, file, optionsFor(file.Name), stage)
		},
	}
}

func describe(ctx context.Context, file files.File, options Options, session *rta.Session) error {
	source := channels.NewSource(ctx, file)
	l := &log{frame: func(*can.Frame) error { return errEnough }, event: func(int64, string) {}}
	err := l.read(io.NewSectionReader(source, 0, describeBytes), source.Size, options)
	if err != nil && !errors.Is(err, errEnough) {
		return source.Fault(err)
	}
	// The warnings of a reading that stopped early would not be true of the file.
	(&channels.Header{Start: l.Start}).Describe(session)
	if l.Start != 0 && l.end > l.Start {
		session.SetTimeRange(rta.TimeRange{Start: l.Start, End: l.end})
	}
	return source.Err()
}

func read(ctx context.Context, file files.File, options Options, stage func() (*store.Writer, error)) (files.Report, error) {
	source, l := channels.NewSource(ctx, file), &log{}
	writer, err := channels.NewWriter(source, &l.Header, nil, stage)
	if err != nil {
		return files.Report{}, err
	}
	recorder, err := canlog.NewRecorder(writer.Store, file, options.DBC)
	if err != nil {
		return files.Report{}, err
	}
	var storeErr error
	l.event = recorder.AddEvent
	l.frame = func(f *can.Frame) error {
		storeErr = recorder.Add(f)
		return storeErr
	}
	err = l.read(&progressReader{source: source, progress: file.Progress}, source.Size, options)
	if err = cmp.Or(storeErr, source.Fault(err)); err != nil {
		return files.Report{}, err
	}
	if l.frames == 0 {
		return files.Report{}, files.Fault{Err: errors.New(strings.Join(append([]string{"the file holds no CAN frames"}, l.Warnings()...), "; "))}
	}
	summary, err := recorder.Finish()
	if err != nil {
		return files.Report{}, err
	}
	summary.AddTo(writer)
	report, err := writer.Finish(file.Info.ModTime())
	report.Rows = summary.Frames
	return report, err
}

type progressReader struct {
	source   *channels.Source
	progress func(share float64)
	at       int64
}

func (r *progressReader) Read(b []byte) (int, error) {
	n, err := r.source.ReadAt(b, r.at)
	if r.at += int64(n); n > 0 && r.progress != nil {
		r.progress(float64(r.at) / float64(r.source.Size))
	}
	return n, err
}
