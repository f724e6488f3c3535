package can_test

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/xvizd/xvizd/logs/can"
	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

var quiet = store.Options{Logger: slog.New(slog.DiscardHandler)}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func formatWith(options can.Options) []files.Format {
	return []files.Format{can.Format(func(string) can.Options { return options })}
}

type channel struct {
	unit    string
	times   []int64
	numbers []float64
	texts   []string
}

// recording is all that a reader gives.
type recording struct {
	rta.Session
	channels map[string]*channel
	events   []rta.Event
}

func (r recording) warning() string {
	warning, _ := r.Details["warning"].(string)
	return warning
}

// values prints a channel's values.
func (r recording) values(name string) string {
	switch c := r.channels[name]; {
	case c == nil:
		return "no such channel"
	case c.texts != nil:
		return fmt.Sprintf("%q", c.texts)
	default:
		return fmt.Sprint(c.numbers)
	}
}

func readAll(t testing.TB, source rta.Source, identity string) recording {
	t.Helper()
	reader, err := source.Open(t.Context(), identity)
	check(t, err)
	defer reader.Close()
	r := recording{channels: map[string]*channel{}}
	r.Session, err = reader.Session(t.Context())
	check(t, err)
	for _, binding := range r.ConfigBindings {
		config, err := reader.Config(t.Context(), binding.Identifier)
		check(t, err)
		app := config[rta.DefaultApp]
		for _, p := range app.Parameters {
			decoder, err := rta.NewDecoder(app, &p)
			check(t, err)
			c := &channel{unit: decoder.Unit()}
			r.channels[p.Name] = c
			for column, err := range reader.Samples(t.Context(), []uint32{p.Channels[0] + binding.ChannelOffset}, rta.AllTime()) {
				check(t, err)
				c.times, c.numbers = append(c.times, column.Times...), decoder.AppendValues(c.numbers, column)
			}
			for _, v := range c.numbers {
				if decoder.IsText() {
					c.texts = append(c.texts, decoder.Text(v))
				}
			}
		}
	}
	for event, err := range reader.Events(t.Context(), rta.AllTime()) {
		check(t, err)
		r.events = append(r.events, event)
	}
	return r
}

func newStore(t testing.TB) *store.Store {
	s, err := store.Open(t.TempDir(), quiet)
	check(t, err)
	t.Cleanup(func() { check(t, s.Close()) })
	return s
}

// importInto reads a log that has a DBC file beside it, unless that is empty.
func importInto(t testing.TB, into *store.Store, log, dbc string, options can.Options) error {
	folder := fstest.MapFS{"log": {Data: []byte(log)}}
	if dbc != "" {
		folder["car.dbc"] = &fstest.MapFile{Data: []byte(dbc)}
	}
	info, err := folder.Stat("log")
	check(t, err)
	_, err = formatWith(options)[0].Import(t.Context(), into, "log", files.File{ReaderAt: strings.NewReader(log), Info: info, Name: "log", Folder: folder}, nil)
	return err
}

func imported(t testing.TB, log, dbc string) recording {
	t.Helper()
	into := newStore(t)
	check(t, importInto(t, into, log, dbc, can.Options{}))
	return readAll(t, into, "log")
}

// engineDBC has RPM in the first two bytes of both a standard and an extended id.
const engineDBC = `BO_ 256 Engine: 2 ECU
 SG_ RPM : 0|16@1+ (1,0) [0|9000] "rpm" Dash
BO_ 2147483904 Wide: 2 ECU
 SG_ RPM : 0|16@1+ (1,0) [0|9000] "rpm" Dash
 SG_ Last : 88|8@1+ (1,0) [0|0] "" Dash
`
