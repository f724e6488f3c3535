package static

import (
	"cmp"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/xviz"
)

var someStreams = []string{"/vehicle_pose", "/a", "/b", "/c", "/d"}

// drawSet gives each piece of data the serial as its value. Streams change
// category freely, and samples may be older than those before them.
func drawSet(t *rapid.T, at, serial float64) xviz.StreamSet {
	set := xviz.StreamSet{
		Timestamp: at, Poses: map[string]xviz.Pose{}, Primitives: map[string]xviz.Primitives{},
		Variables: map[string]xviz.Variables{}, Links: map[string]xviz.Link{},
	}
	for range rapid.IntRange(0, 3).Draw(t, "pieces") {
		stream, values := rapid.SampledFrom(someStreams).Draw(t, "stream"), xviz.Values{Doubles: []float64{serial}}
		switch rapid.IntRange(0, 9).Draw(t, "kind") {
		case 0:
			set.Poses[stream] = xviz.Pose{Position: [3]float64{serial}}
		case 1:
			set.Primitives[stream] = xviz.Primitives{Circles: []xviz.Circle{{Radius: serial}}}
		case 2:
			set.Primitives[stream] = xviz.Primitives{}
		case 3:
			set.NoDataStreams = append(set.NoDataStreams, stream)
		case 4:
			set.Variables[stream] = xviz.Variables{Variables: []xviz.Variable{{Values: values}}}
		case 5:
			set.Links[stream] = xviz.Link{TargetPose: rapid.SampledFrom(someStreams).Draw(t, "target")}
		case 6:
			set.Extra = xviz.Extra{"serial": serial}
		default:
			set.TimeSeries = append(set.TimeSeries, xviz.TimeSeries{
				Timestamp: at - rapid.SampledFrom([]float64{0, 1, 30}).Draw(t, "lag"),
				ObjectID:  rapid.SampledFrom([]string{"", "car"}).Draw(t, "object"),
				Streams:   []string{stream}, Values: values,
			})
		}
	}
	return set
}

func drawUpdates(t *rapid.T) (updates []*xviz.StateUpdate, last float64) {
	kinds := rapid.SampledFrom([][]xviz.UpdateType{
		{xviz.Incremental, xviz.Persistent},
		{xviz.Incremental, xviz.Snapshot, xviz.Incremental, xviz.Persistent, xviz.CompleteState},
	}).Draw(t, "kinds")
	last = 100
	for i := range rapid.SampledFrom([]int{3, 10, 30, 30, checkpointEvery + 20}).Draw(t, "length") {
		update := &xviz.StateUpdate{UpdateType: rapid.SampledFrom(kinds).Draw(t, "type")}
		for j := range rapid.SampledFrom([]int{1, 1, 1, 3}).Draw(t, "sets") {
			last += rapid.SampledFrom([]float64{1, 1, 0}).Draw(t, "step")
			update.Updates = append(update.Updates, drawSet(t, last, float64(1+3*i+j)))
		}
		updates = append(updates, update)
	}
	// Some files are out of order.
	i := rapid.IntRange(0, len(updates)-1).Draw(t, "swapped")
	updates[0], updates[i] = updates[i], updates[0]
	return updates, last
}

// replay folds every stream set up to a time, taking messages by their last timestamp.
func replay(updates []*xviz.StateUpdate, at float64, keep func(string) bool) *xviz.StateUpdate {
	updates = slices.Clone(updates)
	slices.SortStableFunc(updates, func(a, b *xviz.StateUpdate) int {
		return cmp.Compare(a.Updates[len(a.Updates)-1].Timestamp, b.Updates[len(b.Updates)-1].Timestamp)
	})
	var state xviz.State
	started := false
	for _, update := range updates {
		part := *update
		part.Updates = slices.DeleteFunc(slices.Clone(update.Updates), func(set xviz.StreamSet) bool { return set.Timestamp > at })
		state.Apply(&part)
		started = started || len(part.Updates) > 0
	}
	if !started {
		return nil
	}
	return state.Snapshot(at).Filter(keep)
}

func TestPointInTimeEqualsAReplay(t *testing.T) {
	top := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		dir, err := os.MkdirTemp(top, "")
		check(t, err)
		format := rapid.SampledFrom(frames.Formats()).Draw(t, "format")
		updates, last := drawUpdates(t)
		writeLog(t, dir, format, updates...)
		backdate(t, dir)
		for i, update := range updates {
			updates[i], _, err = decodeUpdate(encode(t, update, format))
			check(t, err)
		}
		l := openDir(t, dir)
		for range 12 {
			at, options := last+1-float64(rapid.IntRange(0, 2*int(last-98)).Draw(t, "half seconds back"))/2, defaults
			options.Requested = rapid.SliceOfN(rapid.SampledFrom(someStreams), 0, 2).Draw(t, "filter")
			options = options.WithLinks(t.Context(), l)
			got, err := l.StateAt(t.Context(), options, at)
			check(t, err)
			if expected := replay(updates, at, options.Filter()); got == nil || expected == nil {
				want(t, "state", got, expected)
			} else {
				want(t, "state", string(encode(t, got, xviz.JSON)), string(encode(t, expected, xviz.JSON)))
			}
		}
	})
}

func TestPointInTimeAndSeeksReadOnlyWhatTheyNeed(t *testing.T) {
	dir := t.TempDir()
	updates := poseRun(1, 5*checkpointEvery)
	for _, update := range updates {
		set := &update.Updates[0]
		one := xviz.Values{Doubles: []float64{1}}
		set.TimeSeries = []xviz.TimeSeries{
			{Timestamp: set.Timestamp - 0.5, Streams: []string{"/lagging"}, Values: one},
			{Timestamp: 1, Streams: []string{"/stale"}, Values: one},
		}
	}
	writeLog(t, dir, xviz.GLB, append(updates, textAt(0, xviz.Persistent, "/map", "m"), textAt(3, xviz.Incremental, "/once", "o"))...)
	backdate(t, dir)
	l, opens := openCounted(t, Options{}, dir)

	opens.Store(0)
	want(t, "a seek", play(t, l, 500, 500), "[500:m 500]")
	want(t, "files opened for it", opens.Swap(0), 2)
	state, err := l.StateAt(t.Context(), defaults, 600)
	check(t, err)
	want(t, "primitives", len(state.Updates[0].Primitives), 2)
	want(t, "files opened beside the cached map", opens.Load(), 2)
}
