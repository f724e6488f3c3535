// Package tabletest imports files for the tests of the formats that hold a table.
package tabletest

import (
	"encoding/json"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/xvizd/xvizd/internal/testkit/peers"
	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/logs/text"
	"github.com/xvizd/xvizd/rta"
)

// Check fails the test on an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// File returns a file that is in memory.
func File(t testing.TB, name string, content []byte) files.File {
	folder := fstest.MapFS{name: {Data: content}}
	file, err := folder.Open(name)
	Check(t, err)
	info, err := file.Stat()
	Check(t, err)
	return files.File{ReaderAt: file.(io.ReaderAt), Info: info, Name: name, Folder: folder}
}

// Options returns the same options for every file.
func Options(options text.Options) func(string) text.Options {
	return func(string) text.Options { return options }
}

// Store returns an empty store.
func Store(t testing.TB) *store.Store {
	s, err := store.Open(t.TempDir(), store.Options{Logger: slog.New(slog.DiscardHandler)})
	Check(t, err)
	t.Cleanup(func() { Check(t, s.Close()) })
	return s
}

// Log is all of an imported file. Channels go by "name [unit]".
type Log struct {
	rta.Session
	Reader   rta.Reader
	Report   files.Report
	Channels map[string]*Channel
}

// Channel has a float64 or a string for each time.
type Channel struct {
	Times  []int64
	Values []any
}

// Import reads a file.
func Import(t testing.TB, format files.Format, file files.File) (log Log, err error) {
	t.Helper()
	into := Store(t)
	if log.Report, err = format.Import(t.Context(), into, "log", file, nil); err != nil {
		return log, err
	}
	log.Reader, err = into.Open(t.Context(), "log")
	Check(t, err)
	t.Cleanup(func() { Check(t, log.Reader.Close()) })
	log.Session, err = log.Reader.Session(t.Context())
	Check(t, err)
	log.Channels = map[string]*Channel{}
	for _, binding := range log.ConfigBindings {
		config, err := log.Reader.Config(t.Context(), binding.Identifier)
		Check(t, err)
		for _, p := range config[rta.DefaultApp].Parameters {
			decoder, err := rta.NewDecoder(config[rta.DefaultApp], &p)
			Check(t, err)
			log.Channels[strings.TrimSuffix(p.Name+" ["+decoder.Unit()+"]", " []")] = readChannel(t, log.Reader, p.Channels[0]+binding.ChannelOffset, decoder)
		}
	}
	return log, nil
}

func readChannel(t testing.TB, reader rta.Reader, id uint32, decoder *rta.Decoder) *Channel {
	c := &Channel{}
	for column, err := range reader.Samples(t.Context(), []uint32{id}, rta.AllTime()) {
		Check(t, err)
		c.Times = append(c.Times, column.Times...)
		for _, v := range decoder.AppendValues(nil, column) {
			if decoder.IsText() {
				c.Values = append(c.Values, decoder.Text(v))
			} else {
				c.Values = append(c.Values, v)
			}
		}
	}
	return c
}

// Start returns the time of the first sample.
func (l Log) Start() string { return time.Unix(0, l.TimeRange.Start).UTC().Format(time.RFC3339Nano) }

// Warnings returns the warnings, a line for each.
func (l Log) Warnings() string { return strings.Join(l.Report.Warnings, "\n") }

// Spell writes each channel as value@seconds, counting from the start.
func (l Log) Spell() map[string]string {
	spelled := map[string]string{}
	for name, c := range l.Channels {
		var words []string
		for i, value := range c.Values {
			word, isText := value.(string)
			if word = "'" + word + "'"; !isText {
				word = strconv.FormatFloat(value.(float64), 'g', 12, 64)
			}
			words = append(words, word+"@"+strconv.FormatFloat(rta.Seconds(c.Times[i]-l.TimeRange.Start), 'f', -1, 64))
		}
		spelled[name] = strings.Join(words, " ")
	}
	return spelled
}

// Peer is what a Python reader found in a file.
type Peer struct {
	Channels map[string]Channel
	// Warnings are parts of those that an import should give.
	Warnings []string
	// Listed says that a listing should give the span.
	Listed bool
}

// CompareWithPython runs a script with a new folder and args. It writes files
// there and prints a [Peer] for each, by name, which every channel must equal.
func CompareWithPython(t *testing.T, format files.Format, script string, args ...string) {
	dir := t.TempDir()
	var found map[string]Peer
	Check(t, json.Unmarshal(peers.RunPython(t, append([]string{script, dir}, args...)...), &found))
	if len(found) == 0 {
		t.Fatal("the script wrote no files")
	}
	for name, want := range found {
		t.Run(name, func(t *testing.T) {
			content, err := os.ReadFile(filepath.Join(dir, name))
			Check(t, err)
			if !format.Match("renamed", content[:min(len(content), 4096)]) {
				t.Error("the content is not recognised")
			}
			var listed rta.Session
			Check(t, format.Describe(t.Context(), File(t, name, content), &listed))
			log, err := Import(t, format, File(t, name, content))
			Check(t, err)
			if want.Listed && (listed.TimeRange == nil || *listed.TimeRange != *log.TimeRange) {
				t.Errorf("the listed span is %v, want %v", listed.TimeRange, log.TimeRange)
			}
			log.compare(t, want)
		})
	}
}

func (l Log) compare(t *testing.T, want Peer) {
	if len(l.Channels) != len(want.Channels) || len(l.Report.Warnings) != len(want.Warnings) {
		t.Errorf("want %d channels and %d warnings, got\n%s", len(want.Channels), len(want.Warnings), l.Report.Text)
	}
	for _, part := range want.Warnings {
		if !strings.Contains(l.Warnings(), part) {
			t.Errorf("no warning says %q:\n%s", part, l.Warnings())
		}
	}
	for name, c := range want.Channels {
		got := l.Channels[name]
		if got == nil {
			t.Errorf("there is no channel %q in\n%s", name, l.Report.Text)
		} else if !slices.Equal(got.Times, c.Times) || !slices.Equal(got.Values, c.Values) {
			t.Errorf("%s has %d samples, want %d:\n%v\n%v", name, len(got.Times), len(c.Times), got.start(), c.start())
		}
	}
}

func (c Channel) start() Channel {
	n := min(len(c.Times), 5)
	return Channel{c.Times[:n], c.Values[:n]}
}
