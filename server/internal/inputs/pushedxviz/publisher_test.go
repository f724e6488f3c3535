package pushedxviz

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/xvizd/xvizd/internal/durable"
	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/backends/static"
	"github.com/xvizd/xvizd/server/limits"
	"github.com/xvizd/xvizd/xviz"
)

func newPublisher(t *testing.T, dir string, options static.Options) *Publisher {
	t.Helper()
	p, err := NewPublisher(newLibrary(t, options), dir)
	check(t, err)
	t.Cleanup(func() { check(t, p.Close()) })
	return p
}

func publish(t *testing.T, p *Publisher, name string, messages ...xviz.Message) error {
	t.Helper()
	var encoded [][]byte
	for _, message := range messages {
		encoded = append(encoded, encode(t, message, xviz.GLB))
	}
	return p.Publish(name, encoded...)
}

func wantIs(t *testing.T, err, target error) {
	t.Helper()
	if !errors.Is(err, target) {
		t.Fatalf("got error %v, want %v", err, target)
	}
}

func filesIn(t *testing.T, dir string) (names []string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	check(t, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func TestPublishedMessagesAreRelayedAndRecorded(t *testing.T) {
	dir := t.TempDir()
	p := newPublisher(t, dir, static.Options{})
	check(t, publish(t, p, "robot", metadataOf("/a")))
	live := open(t, p, "robot")
	want(t, "live", live.Entry().Live, true)
	w := watch(t, live, 10)
	w.expect("metadata")
	check(t, publish(t, p, "robot", poseAt(1), poseAt(2)))
	w.expect("1 2")
	check(t, p.Publish("robot", encode(t, metadataOf("/b"), xviz.PBE), encode(t, poseAt(3), xviz.JSON)))
	want(t, "streams, the older too", len(w.expectMetadata().Streams), 3)
	w.expect("3")
	want(t, "as a LOG while it runs", playAll(t, open(t, p, "robot")), "[1 2 3]")

	check(t, p.Finish("robot", rta.Closed))
	w.expect("end")
	wantIs(t, publish(t, p, "robot", poseAt(4)), ErrFinished)
	folder := filepath.Join(dir, "robot")
	want(t, "files", filesIn(t, folder), "[0-frame.json 1-frame.json 2-frame.glb 3-frame.glb 4-frame.glb status.json]")
	want(t, "index", string(readFile(t, folder, "0-frame.json")),
		`{"startTime":1,"endTime":3,"timing":[[1,1,0,"2-frame"],[2,2,1,"3-frame"],[3,3,2,"4-frame"]]}`)
	want(t, "span", spanOf(t, openDir(t, folder)), "[1 3]")

	again := newPublisher(t, dir, static.Options{})
	want(t, "state after a restart", open(t, again, "robot").Entry().State, rta.Closed)
	check(t, again.Remove("robot"))
	want(t, "logs", names(t, again), "[]")
	want(t, "folders", filesIn(t, dir), "[]")
	check(t, publish(t, again, "robot", metadataOf(), poseAt(9)))
	want(t, "the name used anew", playAll(t, open(t, again, "robot")), "[9]")
}

func TestARefusedBatchLeavesNothing(t *testing.T) {
	dir := t.TempDir()
	p := newPublisher(t, dir, static.Options{})
	wantError(t, publish(t, p, "robot", poseAt(1)), "must start with an xviz/metadata")
	want(t, "folders", filesIn(t, dir), "[]")
	check(t, publish(t, p, "robot", metadataOf(), poseAt(1)))
	wantError(t, p.Publish("robot", encode(t, poseAt(2), xviz.GLB), []byte("{")), "message 2")
	wantError(t, publish(t, p, "robot", poseAt(2), &xviz.Error{Message: "no"}), "neither metadata nor")

	// A folder in a file's place makes the disk refuse the batch's last rename.
	obstacle := filepath.Join(dir, "robot", "3-frame.glb")
	writeFile(t, obstacle, "file", nil)
	err := publish(t, p, "robot", poseAt(2), poseAt(3))
	wantError(t, err, `cannot record "robot"`)
	if strings.Contains(err.Error(), dir) {
		t.Errorf("the error shows a path: %v", err)
	}
	check(t, os.RemoveAll(obstacle))
	want(t, "files", filesIn(t, filepath.Join(dir, "robot")), "[1-frame.json 2-frame.glb]")
	check(t, publish(t, p, "robot", poseAt(4)))
	want(t, "frames", playAll(t, open(t, p, "robot")), "[1 4]")
}

func TestARestartKeepsWhatWasAcknowledgedAndNoMore(t *testing.T) {
	// A batch of three, stopped before each of its renames.
	for renamed := range 3 {
		dir := t.TempDir()
		first := newPublisher(t, dir, static.Options{})
		check(t, publish(t, first, "robot", metadataOf(), poseAt(1), poseAt(2)))
		folder := filepath.Join(dir, "robot")
		for i, number := range []int{6, 5, 4} {
			name := frames.Name(number, xviz.GLB)
			if i >= renamed {
				name += durable.TemporarySuffix
			}
			writeFile(t, folder, name, encode(t, poseAt(float64(number)), xviz.GLB))
		}
		// While its writer lives, another server does not clear the batch away.
		newPublisher(t, dir, static.Options{})
		want(t, "files", len(filesIn(t, folder)), 6)
		check(t, first.Close())
		p := newPublisher(t, dir, static.Options{})
		want(t, "files", filesIn(t, folder), "[1-frame.json 2-frame.glb 3-frame.glb]")
		check(t, publish(t, p, "robot", poseAt(3)))
		l := open(t, p, "robot")
		want(t, "state", l.Entry().State, rta.Open)
		want(t, "frames", playAll(t, l), "[1 2 3]")
	}
}

func TestALogOpensAgainIfAbandonedOrStoppedWhileFinishing(t *testing.T) {
	dir := t.TempDir()
	p := newPublisher(t, dir, static.Options{})
	check(t, publish(t, p, "robot", metadataOf(), poseAt(1), poseAt(2)))
	wantError(t, p.Remove("robot"), "still open")
	check(t, p.Finish("robot", rta.Abandoned))
	want(t, "live", open(t, p, "robot").Entry().Live, false)
	check(t, publish(t, p, "robot", poseAt(3)))
	want(t, "span", spanOf(t, open(t, p, "robot")), "[1 3]")
	watch(t, open(t, p, "robot"), 1).expect("metadata 2 3")

	check(t, p.Finish("robot", rta.Closed))
	check(t, os.Remove(filepath.Join(dir, "robot", statusFile)))
	p = newPublisher(t, dir, static.Options{})
	check(t, publish(t, p, "robot", poseAt(4)))
	want(t, "span", spanOf(t, open(t, p, "robot")), "[1 4]")
}

func TestPublishedNamesStayInTheFolder(t *testing.T) {
	top := t.TempDir()
	dir := filepath.Join(top, "scenes")
	p := newPublisher(t, dir, static.Options{})
	for _, name := range []string{"", ".", "..", "../out", "/out", "a/../../out", "a//b", "a\x00", strings.Repeat("x", 300)} {
		wantIs(t, publish(t, p, name, metadataOf()), ErrBadName)
	}
	odd := []string{".removed-1", `..\out`, "a", "a%2Fb", "a/b", "c:"}
	for _, name := range odd {
		check(t, publish(t, p, name, metadataOf()))
	}
	want(t, "beside the folder", filesIn(t, top), "[scenes]")
	want(t, "logs after a restart", len(names(t, newPublisher(t, dir, static.Options{}))), len(odd))
}

func TestOpenLogsAreLimited(t *testing.T) {
	one := limits.Default()
	one.OpenSessions = 1
	p := newPublisher(t, t.TempDir(), static.Options{Limits: one})
	check(t, publish(t, p, "a", metadataOf()))
	wantIs(t, publish(t, p, "b", metadataOf()), ErrTooMany)
	check(t, p.Finish("a", rta.Closed))
	check(t, publish(t, p, "b", metadataOf()))
}

func TestViewersWhoJoinAtAnyMomentMissNothing(t *testing.T) {
	const batches = 20
	p := newPublisher(t, t.TempDir(), static.Options{})
	check(t, publish(t, p, "robot", metadataOf()))
	var sender sync.WaitGroup
	sent := make(chan struct{}, batches)
	expected := "metadata"
	sender.Go(func() {
		defer close(sent)
		for i := range batches {
			at := float64(3 * i)
			if err := publish(t, p, "robot", poseAt(at), poseAt(at+1), poseAt(at+2)); err != nil {
				t.Error(err)
			}
			expected += fmt.Sprint(" ", at, at+1, at+2)
			sent <- struct{}{}
		}
	})
	var watchers []watcher
	for range sent {
		watchers = append(watchers, watch(t, open(t, p, "robot"), 1000))
	}
	sender.Wait()
	for _, w := range watchers {
		w.expect(expected)
	}
}
