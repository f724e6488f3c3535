package static

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

func TestMain(m *testing.M) {
	// Parsing the command line comes later, so a seed given there wins.
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	goleak.VerifyTestMain(m)
}

// tester is what *testing.T, *testing.B and *rapid.T share.
type tester interface {
	Helper()
	Fatalf(format string, args ...any)
	Cleanup(func())
	Context() context.Context
}

const deadline = time.Minute

var (
	defaults = backend.DefaultOptions()
	forever  = math.Inf(1)
)

func check(t tester, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

func want(t tester, what string, got, expected any) {
	t.Helper()
	if fmt.Sprint(got) != fmt.Sprint(expected) {
		t.Fatalf("%s:\n got %v\nwant %v", what, got, expected)
	}
}

func wantError(t tester, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got error %v, want one with %q", err, text)
	}
}

func eventually(t tester, what string, holds func() bool) {
	t.Helper()
	for start := time.Now(); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Since(start) > deadline {
			t.Fatalf("timed out waiting until %s", what)
		}
	}
}

func encode(t tester, message xviz.Message, format xviz.Format) []byte {
	t.Helper()
	data, err := xviz.Encode(message, format)
	check(t, err)
	return data
}

func metadataOf(streams ...string) *xviz.Metadata {
	metadata := &xviz.Metadata{Streams: map[string]xviz.StreamMetadata{backend.PoseStream: {Category: xviz.CategoryPose}}}
	for _, stream := range streams {
		metadata.Streams[stream] = xviz.StreamMetadata{Category: xviz.CategoryPrimitive, PrimitiveType: xviz.PrimitiveText}
	}
	return metadata
}

func poseAt(at float64) *xviz.StateUpdate {
	return &xviz.StateUpdate{UpdateType: xviz.Incremental, Updates: []xviz.StreamSet{{
		Timestamp: at,
		Poses:     map[string]xviz.Pose{backend.PoseStream: {Timestamp: &at, Position: [3]float64{at, 0, 0}}},
	}}}
}

func textAt(at float64, kind xviz.UpdateType, stream, text string) *xviz.StateUpdate {
	return &xviz.StateUpdate{UpdateType: kind, Updates: []xviz.StreamSet{{
		Timestamp:  at,
		Primitives: map[string]xviz.Primitives{stream: {Texts: []xviz.Text{{Text: text}}}},
	}}}
}

// poseRun returns a pose for each second from first to last.
func poseRun(first, last int) (updates []*xviz.StateUpdate) {
	for at := first; at <= last; at++ {
		updates = append(updates, poseAt(float64(at)))
	}
	return updates
}

func writeLog(t tester, dir string, format xviz.Format, updates ...*xviz.StateUpdate) {
	t.Helper()
	writer, err := frames.Create(dir, format)
	check(t, err)
	check(t, writer.Write(metadataOf()))
	for _, update := range updates {
		check(t, writer.Write(update))
	}
	check(t, writer.Close())
}

func writeFile(t tester, dir, name string, data []byte) {
	t.Helper()
	check(t, os.MkdirAll(dir, 0o755))
	check(t, os.WriteFile(filepath.Join(dir, name), data, 0o644))
}

func readFile(t tester, dir, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(dir, name))
	check(t, err)
	return data
}

func remove(t tester, dir string, names ...string) {
	t.Helper()
	for _, name := range names {
		check(t, os.Remove(filepath.Join(dir, name)))
	}
}

// backdate makes a tree look as if it was written an hour ago.
func backdate(t tester, dir string) {
	t.Helper()
	past := time.Now().Add(-time.Hour)
	check(t, filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		return os.Chtimes(path, past, past)
	}))
}

func newLibrary(t tester, options Options) *Library {
	options.Logger = slog.New(slog.DiscardHandler)
	library := NewLibrary(options)
	t.Cleanup(func() { library.Close() })
	return library
}

func serve(t tester, options Options, dirs ...string) *Backend {
	t.Helper()
	b := NewBackend(newLibrary(t, options))
	for _, dir := range dirs {
		check(t, b.AddDirectory(dir))
	}
	return b
}

func open(t tester, b backend.Backend, name string) backend.Log {
	t.Helper()
	l, err := b.Open(t.Context(), name)
	check(t, err)
	return l
}

func openDir(t tester, dir string) backend.Log {
	t.Helper()
	return open(t, serve(t, Options{}, dir), "")
}

func names(t tester, b backend.Backend) (names []string) {
	t.Helper()
	entries, err := b.List(t.Context())
	check(t, err)
	for _, entry := range entries {
		names = append(names, entry.Name)
	}
	return names
}

func messageOf(t tester, frame backend.Frame) xviz.Message {
	t.Helper()
	if frame.Encoded == nil {
		return frame.Message
	}
	message, err := xviz.Decode(frame.Encoded)
	check(t, err)
	return message
}

// describe gives an error's text, "metadata", or an update's time as a viewer
// would decode it, followed by its texts.
func describe(t tester, frame backend.Frame, err error) string {
	t.Helper()
	if err != nil {
		return err.Error()
	}
	update, ok := messageOf(t, frame).(*xviz.StateUpdate)
	if !ok {
		return "metadata"
	}
	_, end := update.TimeBounds()
	want(t, "the frame's Time", frame.Time, end)
	var texts []string
	for _, state := range update.Updates[0].Primitives {
		for _, text := range state.Texts {
			texts = append(texts, ":"+text.Text)
		}
	}
	slices.Sort(texts)
	return fmt.Sprint(end) + strings.Join(texts, "")
}

func playWith(t tester, l backend.Log, options backend.Options, start, end float64) (got []string) {
	t.Helper()
	for frame, err := range l.Updates(t.Context(), options, start, end) {
		got = append(got, describe(t, frame, err))
		if frame.Release != nil {
			frame.Release()
		}
	}
	return got
}

func play(t tester, l backend.Log, start, end float64) []string {
	t.Helper()
	return playWith(t, l, defaults, start, end)
}

func playAll(t tester, l backend.Log) []string {
	t.Helper()
	return play(t, l, -forever, forever)
}

func spanOf(t tester, l backend.Log) []float64 {
	t.Helper()
	frame, err := l.Metadata(t.Context(), defaults)
	check(t, err)
	info := messageOf(t, frame).(*xviz.Metadata).LogInfo
	if info.StartTime == nil || info.EndTime == nil {
		return nil
	}
	return []float64{*info.StartTime, *info.EndTime}
}

// counted is a directory that counts the files opened in it.
type counted struct {
	storage
	opens atomic.Int64
}

type countedView struct {
	*diskView
	opens *atomic.Int64
}

func (c *counted) open(ctx context.Context, path string) (view, error) {
	v, err := c.storage.open(ctx, path)
	if err != nil {
		return nil, err
	}
	return countedView{v.(*diskView), &c.opens}, nil
}

func (v countedView) Open(name string) (fs.File, error) {
	v.opens.Add(1)
	return v.diskView.Open(name)
}

func openCounted(t tester, options Options, dir string) (backend.Log, *atomic.Int64) {
	t.Helper()
	b, c := serve(t, options), &counted{storage: disk(dir)}
	b.add(c)
	return open(t, b, ""), &c.opens
}

func wantIs(t *testing.T, err, target error) {
	t.Helper()
	if !errors.Is(err, target) {
		t.Fatalf("got error %v, want %v", err, target)
	}
}
