// Package importtest has what the tests of the binary formats share: it imports
// a file, and checks the result against a peer's, or after the file is cut or damaged.
package importtest

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// Log is all that an import gives.
type Log struct {
	rta.Session
	Report files.Report
	// Listed is the session before the import.
	Listed   rta.Session
	Progress []float64
	Channels []*Channel
	Events   []rta.Event
}

// Channel has numbers, or texts as well as their codes.
type Channel struct {
	Name, Unit string
	Times      []int64
	Numbers    []float64
	Texts      []string
}

// Check ends a test at an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Content returns that of a file.
func Content(t testing.TB, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	Check(t, err)
	return content
}

// File imports a file, with those beside it.
func File(t testing.TB, format files.Format, path string) *Log {
	t.Helper()
	l, err := Try(t, format, os.DirFS(filepath.Dir(path)), filepath.Base(path))
	Check(t, err)
	return l
}

// Bytes imports a file that is alone.
func Bytes(t testing.TB, format files.Format, content []byte) *Log {
	t.Helper()
	l, err := Try(t, format, Alone(content), "log")
	Check(t, err)
	return l
}

// Alone returns a folder with one file, named log.
func Alone(content []byte) fstest.MapFS { return fstest.MapFS{"log": {Data: content}} }

// Try lists and imports a file. It fails the test at any error but a [files.Fault].
func Try(t testing.TB, format files.Format, folder fs.FS, name string) (*Log, error) {
	t.Helper()
	content, err := fs.ReadFile(folder, name)
	Check(t, err)
	info, err := fs.Stat(folder, name)
	Check(t, err)
	into, err := store.Open(t.TempDir(), store.Options{Logger: slog.New(slog.DiscardHandler)})
	Check(t, err)
	defer func() { Check(t, into.Close()) }()

	l := &Log{}
	file := files.File{ReaderAt: bytes.NewReader(content), Info: info, Name: name, Folder: folder}
	file.Progress = func(share float64) { l.Progress = append(l.Progress, share) }
	listing := format.Describe(t.Context(), file, &l.Listed)
	if l.Report, err = format.Import(t.Context(), into, "log", file, nil); errors.As(err, new(files.Fault)) {
		return nil, err
	}
	Check(t, errors.Join(listing, err))
	l.Read(t, into, "log")
	return l, nil
}

// Read takes the session, channels and events from a source.
func (l *Log) Read(t testing.TB, from rta.Source, identity string) {
	t.Helper()
	reader, err := from.Open(t.Context(), identity)
	Check(t, err)
	defer reader.Close()
	l.Session, err = reader.Session(t.Context())
	Check(t, err)
	for _, binding := range l.ConfigBindings {
		config, err := reader.Config(t.Context(), binding.Identifier)
		Check(t, err)
		app := config[rta.DefaultApp]
		for _, p := range app.Parameters {
			decoder, err := rta.NewDecoder(app, &p)
			Check(t, err)
			c := &Channel{Name: p.Name, Unit: decoder.Unit()}
			for column, err := range reader.Samples(t.Context(), []uint32{p.Channels[0] + binding.ChannelOffset}, rta.AllTime()) {
				Check(t, err)
				c.Times, c.Numbers = append(c.Times, column.Times...), decoder.AppendValues(c.Numbers, column)
			}
			for i := 0; i < len(c.Numbers) && decoder.IsText(); i++ {
				c.Texts = append(c.Texts, decoder.Text(c.Numbers[i]))
			}
			l.Channels = append(l.Channels, c)
		}
	}
	for event, err := range reader.Events(t.Context(), rta.AllTime()) {
		Check(t, err)
		l.Events = append(l.Events, event)
	}
}

// Channel ends the test if there is none of a name.
func (l *Log) Channel(t testing.TB, name string) *Channel {
	t.Helper()
	i := slices.IndexFunc(l.Channels, func(c *Channel) bool { return c.Name == name })
	if i < 0 {
		t.Fatalf("there is no channel %q in\n%s", name, l.Report.Text)
	}
	return l.Channels[i]
}

// String prints the values.
func (c *Channel) String() string {
	if c.Texts != nil {
		return fmt.Sprintf("%q", c.Texts)
	}
	return fmt.Sprint(c.Numbers)
}

// Want takes lines such as "speed: [1 2] at [0 0.5]", with seconds from the session's date, for all the channels.
// A line may leave out the times.
func (l *Log) Want(t testing.TB, lines ...string) {
	t.Helper()
	var got []string
	for i, c := range l.Channels {
		line := c.Name + ": " + c.String()
		if i >= len(lines) || strings.Contains(lines[i], "] at [") {
			var seconds []float64
			for _, at := range c.Times {
				seconds = append(seconds, float64(at-l.Timestamp.UnixNano())/1e9)
			}
			line += fmt.Sprint(" at ", seconds)
		}
		got = append(got, line)
	}
	if !slices.Equal(got, lines) {
		t.Errorf("got\n\t%s\nwant\n\t%s\nwarnings: %q", strings.Join(got, "\n\t"), strings.Join(lines, "\n\t"), l.Report.Warnings)
	}
}

// WantWarnings takes a part of each warning, in order.
func (l *Log) WantWarnings(t testing.TB, parts ...string) {
	t.Helper()
	if !slices.EqualFunc(l.Report.Warnings, parts, strings.Contains) {
		t.Errorf("the warnings are %q, want %q", l.Report.Warnings, parts)
	}
	if _, shown := l.Details["warning"]; shown != (len(parts) > 0) {
		t.Errorf("the session's warning is %v, want %q", l.Details["warning"], parts)
	}
}

// WantRefused checks the error for a file that cannot be read.
func WantRefused(t testing.TB, format files.Format, content []byte, cause string) {
	t.Helper()
	if _, err := Try(t, format, Alone(content), "log"); err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("the error is %v, want %q", err, cause)
	}
}

// WantReport takes a part of the report.
func (l *Log) WantReport(t testing.TB, part string) {
	t.Helper()
	if !strings.Contains(l.Report.Text, part) {
		t.Errorf("%q is not in\n%s", part, l.Report.Text)
	}
}
