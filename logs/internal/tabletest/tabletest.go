// Package tabletest imports files for the tests of the formats that hold a table.
package tabletest

import (
	"io"
	"log/slog"
	"strconv"
	"strings"
	"testing"
	"testing/fstest"
	"time"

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
