package static

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/server/limits"
	"github.com/xvizd/xvizd/xviz"
)

func TestStoredFramesAreYieldedUntouched(t *testing.T) {
	for _, format := range frames.Formats() {
		dir := t.TempDir()
		writeLog(t, dir, format, poseRun(1, 20)...)
		number := frames.FirstNumber
		for frame, err := range openDir(t, dir).Updates(t.Context(), defaults, -forever, forever) {
			check(t, err)
			want(t, "bytes", frame.Encoded, readFile(t, dir, frames.Name(number, format)))
			number++
		}
		want(t, "the number after the last", number, 22)
	}
}

func TestRangesAreInclusiveAndInOrderOfTime(t *testing.T) {
	dir := t.TempDir()
	wide := poseAt(15)
	wide.Updates = append(wide.Updates, poseAt(17).Updates...)
	writeLog(t, dir, xviz.GLB, poseAt(10), poseAt(12), poseAt(11), poseAt(13), wide, poseAt(18))
	l := openDir(t, dir)
	for bounds, expected := range map[[2]float64]string{
		{-forever, forever}: "[10 11 12 13 17 18]",
		{11, 13}:            "[11 12 13]",
		{12, 12}:            "[12]",
		{14, 15}:            "[17]",
		{12.1, 12.9}:        "[]",
		{0, 9}:              "[]",
		{19, forever}:       "[]",
		{13, 11}:            "[]",
	} {
		want(t, fmt.Sprint(bounds), play(t, l, bounds[0], bounds[1]), expected)
	}
}

func TestMissingBoundsAreFilledIn(t *testing.T) {
	const now = 1.7e9
	for name, test := range map[string]struct {
		updates []*xviz.StateUpdate
		span    []float64
	}{
		"from zero":       {poseRun(0, 3), []float64{0, 3}},
		"one instant":     {poseRun(5, 5), []float64{5, 5.1}},
		"no frames":       {nil, nil},
		"a wild first":    {append(poseRun(0, 0), poseRun(now, now+2)...), []float64{now, now + 2}},
		"a wild last":     {append(poseRun(1, 3), poseAt(now)), []float64{1, 3}},
		"a map at time 0": {append([]*xviz.StateUpdate{textAt(0, xviz.Persistent, "/map", "m")}, poseRun(now, now+1)...), []float64{now, now + 1}},
	} {
		dir := t.TempDir()
		writeLog(t, dir, xviz.PBE, test.updates...)
		want(t, name, spanOf(t, openDir(t, dir)), test.span)
	}
}

func TestAFaultyFrameCostsItselfAndOneError(t *testing.T) {
	for _, format := range frames.Formats() {
		name, whole := frames.Name(3, format), encode(t, poseAt(2), format)
		for fault, content := range map[string][]byte{
			"empty": {}, "cut": whole[:len(whole)/2], "zeroed": make([]byte, len(whole)),
			"metadata": encode(t, metadataOf(), format), "too large": append(whole, make([]byte, 5000)...),
		} {
			t.Run(format.String()+" "+fault, func(t *testing.T) {
				dir := t.TempDir()
				writeLog(t, dir, format, poseRun(1, 3)...)
				writeFile(t, dir, name, content)
				small := limits.Default()
				small.FrameBytes = 4000
				l := open(t, serve(t, Options{Limits: small}, dir), "")
				got := playAll(t, l)
				if len(got) != 3 || got[0] != "1" || !strings.HasPrefix(got[1], name) || got[2] != "3" || strings.Contains(got[1], dir) {
					t.Fatalf("got %q", got)
				}
				want(t, "a range without it", play(t, l, 3, 3), "[3]")
				state, err := l.StateAt(t.Context(), defaults, 2)
				wantError(t, err, name)
				want(t, "the pose before it", state.Updates[0].Poses["/vehicle_pose"].Position[0], 1)
			})
		}
	}
}

func TestMissingFramesAreNamed(t *testing.T) {
	dir := t.TempDir()
	writeLog(t, dir, xviz.GLB, poseRun(2, 8)...)
	remove(t, dir, "3-frame.glb", "6-frame.glb", "7-frame.glb", "8-frame.glb")
	want(t, "with an index", playAll(t, openDir(t, dir)),
		"[2 3-frame is missing 4 5 6-frame to 8-frame are missing: the index lists these 3 frames, from time 6.000 to 8.000]")
	remove(t, dir, "0-frame.json")
	want(t, "without, when a gap is no fault", playAll(t, openDir(t, dir)), "[2 4 5]")
}

func TestChangesUnderAnOpenLogAreSeen(t *testing.T) {
	dir := t.TempDir()
	writeLog(t, dir, xviz.JSON, poseRun(1, 3)...)
	backdate(t, dir)
	l := openDir(t, dir)
	writeFile(t, dir, "3-frame.json", encode(t, textAt(2, xviz.Incremental, "/a", "new"), xviz.JSON))
	want(t, "a frame rewritten", playAll(t, l), "[1 2:new 3]")

	writeFile(t, dir, "3-frame.json", encode(t, textAt(2, xviz.Incremental, "/a", "newer"), xviz.JSON))
	current := &l.(*log).folder.current
	aged := *current.Load()
	aged.expires = time.Now()
	current.Store(&aged)
	eventually(t, "a cached frame's change is seen", func() bool { return playAll(t, l)[1] == "2:newer" })

	remove(t, dir, "2-frame.json")
	writeFile(t, dir, "5-frame.json", encode(t, poseAt(4), xviz.JSON))
	want(t, "one removed and one added", playAll(t, l), "[2-frame is missing 2:newer 3 4]")
	check(t, os.RemoveAll(dir))
	want(t, "all removed", playAll(t, l), "[the log cannot be read: no such file or directory]")
}

func TestFramesUnfitForTheWireAreMended(t *testing.T) {
	dir := t.TempDir()
	writeLog(t, dir, xviz.JSON, poseRun(1, 2)...)
	writeFile(t, dir, "2-frame.json", append([]byte("\uFEFF"), readFile(t, dir, "2-frame.json")...))
	writeFile(t, dir, "3-frame.json", []byte(`{"update_type":"INCREMENTAL","updates":[{"timestamp":2}]}`))
	l := openDir(t, dir)
	want(t, "frames", playAll(t, l), "[1 2]")
	for frame, err := range l.Updates(t.Context(), defaults, 1, 2) {
		check(t, err)
		if !bytes.HasPrefix(frame.Encoded, []byte(`{"type":"xviz/state_update"`)) {
			t.Errorf("got %q", frame.Encoded)
		}
	}
}

func TestASeekBringsWhatPersists(t *testing.T) {
	dir := t.TempDir()
	writeLog(t, dir, xviz.GLB, slices.Concat(
		[]*xviz.StateUpdate{textAt(0, xviz.Persistent, "/map", "old"), textAt(0, xviz.Persistent, "/sign", "stop")},
		poseRun(10, 12), []*xviz.StateUpdate{textAt(12.5, xviz.Persistent, "/map", "new")}, poseRun(13, 20))...)
	l := openDir(t, dir)
	want(t, "before the log", play(t, l, 1, 2), "[]")
	want(t, "after the log", play(t, l, 21, 22), "[]")
	want(t, "a seek", play(t, l, 11, 13), "[11:old:stop 11 12 12.5:new 13]")
	want(t, "carrying on", play(t, l, 13.5, 14), "[14]")
	want(t, "asking again", play(t, l, 13.5, 14), "[13.5:new:stop 14]")
	filtered := defaults
	filtered.Requested = []string{"/map"}
	want(t, "a filtered seek", playWith(t, l, filtered, 17, 17), "[17:new 17]")
	want(t, "carrying on with more streams", play(t, l, 18, 18), "[18:new:stop 18]")
	stock := defaults
	stock.Supersede = true
	want(t, "a viewer that drops what is outside its window", playWith(t, l, stock, 19, 19), "[19:new:stop 19]")
}

func TestViewersShareACacheSmallerThanTheLog(t *testing.T) {
	dir := t.TempDir()
	writeLog(t, dir, xviz.GLB, poseRun(1, 200)...)
	small := limits.Default()
	small.CacheBytes = 8 << 10
	b := serve(t, Options{Limits: small}, dir)
	var viewers sync.WaitGroup
	for viewer := range 8 {
		l := open(t, b, "")
		viewers.Go(func() {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			last := 1
			for frame, err := range l.Updates(ctx, defaults, 0, forever) {
				last++
				stored, _ := os.ReadFile(filepath.Join(dir, frames.Name(last, xviz.GLB)))
				if err != nil || !bytes.Equal(frame.Encoded, stored) {
					t.Errorf("frame %d differs from its file: %v", last, err)
					return
				}
				frame.Release()
				if last == 50 && viewer%2 == 0 {
					cancel()
				}
			}
			if expected := []int{50, 201}[viewer%2]; last != expected {
				t.Errorf("viewer %d stopped at frame %d, want %d", viewer, last, expected)
			}
		})
	}
	viewers.Wait()
	check(t, b.library.Close())
	cache := b.library.cache
	if cache.size > small.CacheBytes || cache.spareSize > small.CacheBytes/spareShare {
		t.Errorf("the cache holds %d bytes and %d spare", cache.size, cache.spareSize)
	}
	for _, s := range cache.slots {
		want(t, "holders left", s.holders, 0)
	}
}

func TestAWarmLogIsNotReadAgain(t *testing.T) {
	dir := t.TempDir()
	writeLog(t, dir, xviz.GLB, poseRun(1, 30)...)
	backdate(t, dir)
	l, opens := openCounted(t, Options{}, dir)
	playAll(t, l)
	opens.Store(0)
	want(t, "frames", len(playAll(t, l)), 30)
	want(t, "files opened", opens.Load(), 0)
}
