package text_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"flag"
	"io"
	"log/slog"
	"strconv"
	"strings"
	"testing"
	"testing/fstest"

	"go.uber.org/goleak"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/logs/text"
	"github.com/xvizd/xvizd/rta"
)

func TestMain(m *testing.M) {
	// Repeatable unless -rapid.seed says otherwise.
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	goleak.VerifyTestMain(m)
}

var quiet = store.Options{Logger: slog.New(slog.DiscardHandler)}

// tester is what both testing and rapid provide.
type tester interface {
	Helper()
	Fatal(...any)
	Context() context.Context
}

func check(t tester, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newStore(t testing.TB) *store.Store {
	s, err := store.Open(t.TempDir(), quiet)
	check(t, err)
	t.Cleanup(func() { check(t, s.Close()) })
	return s
}

func importText(t tester, into *store.Store, content string, options text.Options) (*text.Report, error) {
	file, err := fstest.MapFS{"log": {Data: []byte(content)}}.Open("log")
	check(t, err)
	return text.Import(t.Context(), into, "log", file.(text.File), options, nil)
}

// sample has a float64 or a string.
type sample struct {
	time  int64
	value any
}

// recording is all that a reader gives. Channels go by "name [unit]".
type recording struct {
	rta.Session
	channels map[string][]sample
	events   []rta.Event
}

func readAll(t tester, source rta.Source, identity string) recording {
	t.Helper()
	reader, err := source.Open(t.Context(), identity)
	check(t, err)
	defer reader.Close()
	r := recording{channels: map[string][]sample{}}
	r.Session, err = reader.Session(t.Context())
	check(t, err)
	for _, binding := range r.ConfigBindings {
		config, err := reader.Config(t.Context(), binding.Identifier)
		check(t, err)
		for _, app := range config {
			for _, p := range app.Parameters {
				decoder, err := rta.NewDecoder(app, &p)
				check(t, err)
				name := strings.TrimSuffix(p.Name+" ["+decoder.Unit()+"]", " []")
				for column, err := range reader.Samples(t.Context(), []uint32{p.Channels[0] + binding.ChannelOffset}, rta.AllTime()) {
					check(t, err)
					for i, v := range decoder.AppendValues(nil, column) {
						s := sample{column.Times[i], v}
						if decoder.IsText() {
							s.value = decoder.Text(v)
						}
						r.channels[name] = append(r.channels[name], s)
					}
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

// spell writes a channel as value@seconds, counting from the start of the recording.
func (r recording) spell(channel string) string {
	var words []string
	for _, s := range r.channels[channel] {
		value, isText := s.value.(string)
		if isText {
			value = "'" + value + "'"
		} else {
			value = strconv.FormatFloat(s.value.(float64), 'g', 12, 64)
		}
		words = append(words, value+"@"+r.since(s.time))
	}
	return strings.Join(words, " ")
}

func (r recording) since(t int64) string {
	return strconv.FormatFloat(rta.Seconds(t-r.TimeRange.Start), 'f', -1, 64)
}

func gzipped(content string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = io.WriteString(w, content)
	_ = w.Close()
	return b.String()
}
