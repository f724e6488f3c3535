package static

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

type yielded struct {
	frame backend.Frame
	err   error
}

// watcher takes what Follow yields.
type watcher struct {
	t     *testing.T
	items chan yielded
}

func watch(t *testing.T, l backend.Log, history float64) watcher {
	ctx, cancel := context.WithCancel(t.Context())
	w, options := watcher{t, make(chan yielded, 1000)}, defaults
	options.History = history
	go func() {
		defer close(w.items)
		for frame, err := range l.(backend.Follower).Follow(ctx, options) {
			w.items <- yielded{frame, err}
		}
	}()
	t.Cleanup(func() {
		cancel()
		for item := range w.items {
			t.Log("left over:", describe(t, item.frame, item.err))
		}
	})
	return w
}

func (w watcher) next() (item yielded, description string) {
	w.t.Helper()
	select {
	case item, more := <-w.items:
		if !more {
			return item, "end"
		}
		return item, describe(w.t, item.frame, item.err)
	case <-time.After(deadline):
		w.t.Fatal("nothing came")
		return item, ""
	}
}

func (w watcher) expect(descriptions string) {
	w.t.Helper()
	for expected := range strings.FieldsSeq(descriptions) {
		_, got := w.next()
		want(w.t, "next of "+descriptions, got, expected)
	}
}

func (w watcher) expectMetadata() *xviz.Metadata {
	w.t.Helper()
	item, got := w.next()
	want(w.t, "next", got, "metadata")
	return messageOf(w.t, item.frame).(*xviz.Metadata)
}

func growingLog(t *testing.T, format xviz.Format, updates ...*xviz.StateUpdate) string {
	dir := t.TempDir()
	writeLog(t, dir, format, updates...)
	remove(t, dir, "0-frame.json")
	return dir
}

func TestALateJoinerGetsWhatPersistsThenHistoryThenTheEdge(t *testing.T) {
	dir := growingLog(t, xviz.GLB, append([]*xviz.StateUpdate{textAt(0, xviz.Persistent, "/map", "m")}, poseRun(101, 120)...)...)
	w := watch(t, openDir(t, dir), 2)
	want(t, "end time", w.expectMetadata().LogInfo.EndTime, (*float64)(nil))
	w.expect("118:m 118 119 120")

	writeFile(t, dir, "1-frame.glb", encode(t, metadataOf("/new"), xviz.GLB))
	writeFile(t, dir, "23-frame.glb", encode(t, textAt(121, xviz.Incremental, "/new", "n"), xviz.GLB))
	want(t, "streams", len(w.expectMetadata().Streams), 2)
	_, got := w.next()
	if got == "metadata" { // The file's time and size may have been seen apart.
		_, got = w.next()
	}
	want(t, "the new stream", got, "121:n")

	writeFile(t, dir, "24-frame.glb", encode(t, poseAt(122), xviz.GLB))
	writeFile(t, dir, "0-frame.json", []byte(`{"timing":[]}`))
	w.expect("122 end")
}

func TestHalfWrittenFramesAreWaitedFor(t *testing.T) {
	for _, format := range frames.Formats() {
		t.Run(format.String(), func(t *testing.T) {
			t.Parallel()
			dir := growingLog(t, format, poseAt(1))
			whole := encode(t, poseAt(2), format)
			file, err := os.Create(filepath.Join(dir, frames.Name(3, format)))
			check(t, err)
			defer file.Close()
			l := open(t, serve(t, Options{LiveWindow: 10 * deadline}, dir), "")
			w := watch(t, l, 10)
			w.expect("metadata 1")
			for i := range 4 {
				want(t, "as a LOG", playAll(t, l), "[1]")
				time.Sleep(2 * pollEvery)
				_, err := file.Write(whole[i*len(whole)/4 : (i+1)*len(whole)/4])
				check(t, err)
			}
			item, _ := w.next()
			want(t, "bytes", item.frame.Encoded, whole)
			want(t, "as a LOG", playAll(t, l), "[1 2]")
		})
	}
}

func TestFollowingGetsPastGapsAndBrokenFrames(t *testing.T) {
	dir := growingLog(t, xviz.JSON, poseAt(1))
	w := watch(t, openDir(t, dir), 10)
	w.expect("metadata 1")
	past := time.Now().Add(-time.Hour)
	for name, data := range map[string][]byte{"5-frame.json": []byte("{"), "9-frame.json": encode(t, poseAt(2), xviz.JSON)} {
		writeFile(t, dir, "staged", data)
		check(t, os.Chtimes(filepath.Join(dir, "staged"), past, past))
		check(t, os.Rename(filepath.Join(dir, "staged"), filepath.Join(dir, name)))
	}
	item, _ := w.next()
	wantError(t, item.err, "5-frame.json is broken")
	w.expect("2")
	check(t, os.RemoveAll(dir))
	w.expect("end")
}

func TestFramesWrittenOutOfOrderAreSentInOrder(t *testing.T) {
	dir := growingLog(t, xviz.JSON, poseAt(1))
	w := watch(t, openDir(t, dir), 10)
	w.expect("metadata 1")
	writeFile(t, dir, "4-frame.json", encode(t, poseAt(3), xviz.JSON))
	writeFile(t, dir, "3-frame.json", encode(t, poseAt(2), xviz.JSON))
	w.expect("2 3")
}

func TestAWildTimestampDoesNotHideTheHistory(t *testing.T) {
	for _, wild := range []float64{0, 9e9} {
		for position := 3; position <= 6; position++ {
			dir := growingLog(t, xviz.JSON, slices.Insert(poseRun(101, 106), position, poseAt(wild))...)
			watch(t, openDir(t, dir), 2).expect("metadata 104 105 106")
		}
	}
}

func TestTheLiveClockNeverGoesBack(t *testing.T) {
	for name, test := range map[string]struct{ times, sent []float64 }{
		"steady":          {[]float64{1, 2, 2, 3}, []float64{1, 2, 2, 3}},
		"one late":        {[]float64{1, 3, 2, 4}, []float64{1, 3, 4}},
		"one far ahead":   {[]float64{1, 2, 9e9, 3}, []float64{1, 2, 3}},
		"one far behind":  {[]float64{100, 101, 0, 102}, []float64{100, 101, 102}},
		"a real jump":     {[]float64{1, 2, 500, 501, 502}, []float64{1, 2, 500, 501, 502}},
		"starting over":   {[]float64{100, 101, 0, 1, 2}, []float64{100, 101, 102, 103, 104}},
		"a wild first":    {[]float64{9e9, 1, 2, 3}, []float64{9e9, 9e9 + 1, 9e9 + 2, 9e9 + 3}},
		"a first of zero": {[]float64{0, 1e9, 1e9 + 1}, []float64{0, 1e9, 1e9 + 1}},
	} {
		var c clock
		var sent []string
		for _, at := range test.times {
			for _, frame := range c.admit(frameOf(poseAt(at), nil), time.Unix(0, 0)) {
				sent = append(sent, describe(t, frame, nil))
				want(t, name+": the pose's time", *frame.Message.(*xviz.StateUpdate).Updates[0].Poses[backend.PoseStream].Timestamp, frame.Time)
			}
		}
		want(t, name, sent, fmt.Sprint(test.sent))
	}
}

func TestALateStreamIsShownAtThePresent(t *testing.T) {
	var c clock
	c.admit(frameOf(poseAt(5), nil), time.Now())
	sent := c.admit(frameOf(textAt(4.5, xviz.CompleteState, "/camera", "c"), nil), time.Now())
	want(t, "frame", describe(t, sent[0], nil), "5.000001:c")
	want(t, "type", sent[0].Message.(*xviz.StateUpdate).UpdateType, xviz.Incremental)
}
