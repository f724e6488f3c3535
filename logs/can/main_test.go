package can_test

import (
	"log/slog"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/xvizd/xvizd/logs/can"
	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/internal/channels/importtest"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

var quiet = store.Options{Logger: slog.New(slog.DiscardHandler)}

var check = importtest.Check

func formatWith(options can.Options) []files.Format {
	return []files.Format{can.Format(func(string) can.Options { return options })}
}

// recording is all that a reader gives.
type recording struct {
	importtest.Log
	channels map[string]*importtest.Channel
}

func (r recording) warning() string {
	warning, _ := r.Details["warning"].(string)
	return warning
}

// values prints a channel's values.
func (r recording) values(name string) string {
	if r.channels[name] == nil {
		return "no such channel"
	}
	return r.channels[name].String()
}

func readAll(t testing.TB, source rta.Source, identity string) recording {
	t.Helper()
	r := recording{channels: map[string]*importtest.Channel{}}
	r.Read(t, source, identity)
	for _, c := range r.Channels {
		r.channels[c.Name] = c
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
