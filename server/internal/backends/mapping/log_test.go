package mapping

import (
	"context"
	"fmt"
	"iter"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/backends/mapping/position"
	"github.com/xvizd/xvizd/xviz"
)

func TestLastRepeatsASlowChannelUntilItGoesStale(t *testing.T) {
	reader := record(t, newStore(t), []store.Series{
		signal("fast", 0, 10*milli, 2001, identity),
		signal("slow", 0, second, 4, identity),
		numbers("broken", []int64{0, second, 2 * second}, 7, math.NaN(), 9),
	}, store.Change{})
	all := updates(t, look(reader, backend.DefaultOptions()), -forever, forever)

	if fast := readings(all, "/telemetry/fast"); len(fast) != 401 || fast[21] != (reading{1.05, 1.05}) {
		t.Errorf("fast has %d readings, the 22nd being %v", len(fast), fast[21])
	}
	if slow := readings(all, "/telemetry/slow"); len(slow) != 161 || slow[160] != (reading{8, 3.0}) {
		t.Errorf("slow has %d readings, ending in %v; want five intervals past its last sample", len(slow), slow[len(slow)-1])
	}
	if broken := readings(all, "/telemetry/broken"); broken[19] != (reading{0.95, 7.0}) || broken[20] != (reading{2, 9.0}) {
		t.Errorf("NaN should leave a gap, but around it are %v", broken[19:21])
	}
	for _, set := range ordinary(all) {
		if pose, ok := set.Poses[backend.PoseStream]; !ok || pose.Position != [3]float64{} {
			t.Fatalf("a rig needs a fixed pose, but at %v has %v", set.Timestamp, set.Poses)
		}
	}
}

func TestLastShowsEachOfManyChannelsOnSeveralClocks(t *testing.T) {
	const channels, seconds = 2*manyChannels + 1, 8
	stepOf := func(channel int) int64 { return int64(10+7*(channel%6)) * milli }
	var series []store.Series
	for i := range channels {
		count := int(seconds*second/stepOf(i)) + 2
		if i == channels-1 {
			count /= 4 // It goes stale, and later frames name fewer streams.
		}
		series = append(series, signal(fmt.Sprint("c", i), 0, stepOf(i), count, func(s float64) float64 { return s + float64(i) }))
	}
	all := updates(t, look(record(t, newStore(t), series, store.Change{}), withMode(backend.Last, 20)), 1, seconds)
	for i, s := range series {
		var want []reading
		for at := second; at <= seconds*second && at <= s.Times[len(s.Times)-1]+soonestStale; at += 50 * milli {
			want = append(want, reading{rta.Seconds(at), s.Numbers[min(at/stepOf(i), int64(len(s.Times)-1))]})
		}
		if got := readings(all, "/telemetry/"+s.Name); !slices.Equal(got, want) {
			t.Fatalf("channel %d: got %v, want %v", i, got, want)
		}
	}
}

func TestRangesAreInclusiveAndNothingLiesOutsideTheLog(t *testing.T) {
	reader := record(t, newStore(t), []store.Series{signal("v", 1000*second+13*milli, 100*milli, 11, identity)}, store.Change{})
	v := look(reader, withMode(backend.Last, 2))
	for _, c := range []struct {
		start, end float64
		want       []float64
	}{
		{-forever, forever, []float64{1000.013, 1000.5, 1001, 1001.013}},
		{1000.5, 1001, []float64{1000.5, 1001}},
		{1000.6, 1000.9, nil},
		{0, 1000, nil},
		{1002, 1e300, nil},
	} {
		var got []float64
		for _, set := range ordinary(updates(t, v, c.start, c.end)) {
			got = append(got, set.Timestamp)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%v to %v: got %v, want %v", c.start, c.end, got, c.want)
		}
	}
}

func TestAWildTimestampNeitherStretchesALogNorIsLost(t *testing.T) {
	const start = 1766286000 * second
	reader := record(t, newStore(t), []store.Series{
		signal("v", start, second, 10, identity),
		numbers("wild", []int64{5, 4e18}, 1, 2),
	}, store.Change{})
	v := look(reader, withMode(backend.All, 1))
	if info := must(v.Metadata(t.Context())).LogInfo; *info.StartTime != 1766286000 || *info.EndTime != 1766286009 {
		t.Errorf("the log runs from %v to %v", *info.StartTime, *info.EndTime)
	}
	if all := updates(t, v, -forever, forever); len(all) > 200 || len(readings(all, "/telemetry/wild")) != 2 {
		t.Errorf("%d updates hold %v", len(all), readings(all, "/telemetry/wild"))
	}
}

// circling drives anticlockwise round a circle of 100 m, once a minute, starting due south of its centre.
func circling(laps int) ([]store.Series, store.Change) {
	angle := func(s float64) float64 { return 2 * math.Pi * s / 60 }
	var rest store.Change
	for i := range laps {
		rest.Laps = append(rest.Laps, rta.Lap{Number: i + 1, Start: int64(i) * 60 * second, Type: "fastLap"})
	}
	return []store.Series{
		signal("GPS Latitude", 0, 100*milli, 600*laps+1, func(s float64) float64 { return 60 + 100*(1-math.Cos(angle(s)))/position.MetresPerDegree }),
		signal("GPS Longitude", 0, 100*milli, 600*laps+1, func(s float64) float64 { return 10 + 200*math.Sin(angle(s))/position.MetresPerDegree }),
	}, rest
}

func TestPositionGivesPoseTrailAndOutline(t *testing.T) {
	series, rest := circling(3)
	v := look(record(t, newStore(t), series, rest), backend.DefaultOptions())
	set := must(v.StateAt(t.Context(), 75)).Updates[0]

	pose := set.Poses[backend.PoseStream]
	if o := pose.MapOrigin; o.Longitude != 10 || o.Latitude != 60 {
		t.Errorf("the origin is %v", o)
	}
	if x, y := pose.Position[0], pose.Position[1]; math.Hypot(x-100, y-100) > 0.05 || math.Abs(pose.Orientation[2]-math.Pi/2) > 0.05 {
		t.Errorf("a quarter lap in, the car is at %v heading %v", pose.Position, pose.Orientation)
	}
	if trail := set.Primitives[trailStream].Polylines[0].Vertices; trail.At(trail.Len()-1) != pose.Position || trail.Len() < 20 {
		t.Errorf("the trail is %v", trail)
	}
	outline := set.Primitives[outlineStream].Polylines[0].Vertices
	length := 0.0
	for i := 1; i < outline.Len(); i++ {
		length += math.Hypot(outline.At(i)[0]-outline.At(i - 1)[0], outline.At(i)[1]-outline.At(i - 1)[1])
	}
	if math.Abs(length-200*math.Pi) > 1 {
		t.Errorf("the outline is %v m long, want one lap", length)
	}
	all := updates(t, v, 75, 75)
	if lap, time := readings(all, lapNumberStream), readings(all, lapTimeStream); lap[0].value != 2.0 || time[0].value != 15.0 {
		t.Errorf("lap %v, lap time %v", lap, time)
	}
	if got, want := lastTable(all, lapsStream)[2], []string{"3", "120", "60", "fastLap"}; !slices.Equal(got, want) {
		t.Errorf("the last lap is %v, want %v", got, want)
	}
}

func TestOptionsNameAPositionThatNamesDoNotGiveAway(t *testing.T) {
	reader := record(t, newStore(t), []store.Series{
		signal("a", 0, second, 5, identity), signal("b", 0, second, 5, func(float64) float64 { return 30 }),
	}, store.Change{})
	options := backend.DefaultOptions()
	options.Position = backend.Position{X: "a", Y: "/telemetry/b", Scale: 10}
	if pose := must(look(reader, options).StateAt(t.Context(), 3)).Updates[0].Poses[backend.PoseStream]; pose.Position != [3]float64{30, 300, 0} {
		t.Errorf("the pose is %v", pose)
	}
	options.Position.Y = "c"
	if _, err := newMapper().View(t.Context(), reader, options); err == nil || !strings.Contains(err.Error(), `"c"`) {
		t.Errorf("an absent parameter gives %v", err)
	}
}

func TestNoEventIsHiddenByTheTablesLimit(t *testing.T) {
	var rest store.Change
	for i := range int64(250) {
		rest.Events = append(rest.Events, rta.Event{Time: second + 1 + i, Text: fmt.Sprint("burst ", i)})
	}
	rest.Events = append(rest.Events, rta.Event{Time: 3 * second, Text: "later"})
	v := look(record(t, newStore(t), []store.Series{signal("v", 0, second, 5, identity)}, rest), backend.DefaultOptions())
	if rows := lastTable(updates(t, v, 0, 2), eventsStream); len(rows) != 250 {
		t.Errorf("a burst of 250 shows %d rows", len(rows))
	}
	if rows := lastTable(updates(t, v, 4, 4), eventsStream); len(rows) != eventRows || !slices.Equal(rows[eventRows-1], []string{"3", "", "", "later"}) {
		t.Errorf("afterwards there are %d rows, ending in %v", len(rows), rows[len(rows)-1])
	}
}

func TestConfigurationsBecomeStreamsPanelsAndWarnings(t *testing.T) {
	config := rta.Config{"ECU": {
		Tree: rta.Tree{Groups: []rta.Group{{ID: "Engine", Parameters: []string{"nEngine:ECU"}}}},
		Parameters: []rta.Parameter{
			{ID: "nEngine:ECU", Name: "nEngine", Description: "Engine speed", Conversion: "tens", Channels: []uint32{1}, Max: 15000, WarnMax: new(12000.0)},
			{ID: "gear:ECU", Name: "gear", Conversion: "gears", Channels: []uint32{2}},
			{ID: "other:ECU", Name: "gear", Channels: []uint32{2}},
			{ID: "secret:ECU", Name: "secret", Conversion: "code", Channels: []uint32{1}},
		},
		Conversions: []rta.Conversion{
			{Name: "tens", Unit: "rpm", Rational: &rta.RationalConversion{Coefficients: []float64{0, 10, 0, 0, 0, 1}}},
			{Name: "gears", Text: &rta.TextConversion{Keys: []float64{0, 1}, Values: []string{"N", "first"}}},
			{Name: "code", Formula: &rta.FormulaConversion{Code: "x*y"}},
		},
		Events: []rta.EventDefinition{{ID: 7, Description: "Overrev", Priority: "high", Conversions: []string{"tens"}}},
	}}
	speed, gear := rta.Column{Channel: 101, Type: rta.U16}, rta.Column{Channel: 102, Type: rta.U8}
	speed.Append(second, 420)
	gear.Append(second, 1)
	reader := record(t, newStore(t), nil, store.Change{
		Bind:    []store.BoundConfig{{Config: config, ChannelOffset: 100}},
		Columns: []rta.Column{speed, gear},
		Events:  []rta.Event{{Time: second, App: "ECU", DefinitionID: 7, Values: []float64{1300}}},
	})
	v := look(reader, backend.DefaultOptions())

	m := must(v.Metadata(t.Context()))
	want := []string{"/events", "/options/rate", "/options/samples", "/telemetry/ECU/gear", "/telemetry/ECU/gear_2", "/telemetry/ECU/nEngine", "/vehicle_pose"}
	if !slices.Equal(streamNames(m), want) {
		t.Errorf("the streams are %v", streamNames(m))
	}
	if m.Streams["/telemetry/ECU/nEngine"].Units != "rpm" || m.Streams["/telemetry/ECU/gear"].ScalarType != xviz.ScalarString {
		t.Errorf("the streams are declared as %v", m.Streams)
	}
	if chart := m.UIConfig["ECU/Engine"].Config.Children[0]; chart.Title != "nEngine (rpm)" {
		t.Errorf("the group's chart is %+v", chart)
	}
	about := map[string]any{"description": "Engine speed", "group": "Engine", "min": 0.0, "max": 15000.0, "warn_max": 12000.0}
	if got := m.LogInfo.Extra["parameters"].(map[string]any)["/telemetry/ECU/nEngine"]; !reflect.DeepEqual(got, about) {
		t.Errorf("log_info says %v", got)
	}
	if warnings := fmt.Sprint(m.LogInfo.Extra["warnings"]); !strings.Contains(warnings, "secret") || !strings.Contains(warnings, "formula") {
		t.Errorf("the warnings are %s", warnings)
	}
	if *m.LogInfo.EndTime <= *m.LogInfo.StartTime {
		t.Error("the stock loader refuses a log of no length")
	}

	all := updates(t, v, -forever, forever)
	for stream, want := range map[string]any{"nEngine": 4200.0, "gear": "first", "gear_2": 1.0} {
		if got := readings(all, "/telemetry/ECU/"+stream); !slices.Equal(got, []reading{{1, want}}) {
			t.Errorf("%s is %v, want %v", stream, got, want)
		}
	}
	if row := lastTable(all, eventsStream)[0]; !slices.Equal(row, []string{"1", "high", "ECU", "Overrev: 13000 rpm"}) {
		t.Errorf("the event is %q", row)
	}

	options := backend.DefaultOptions()
	options.Requested = []string{"*secret"}
	if _, err := look(reader, options).StateAt(t.Context(), 1); err == nil || !strings.Contains(err.Error(), "formula") {
		t.Errorf("asking for a formula's values gives %v", err)
	}
}

func TestChannelsThatRTACannotCarryGetAWarning(t *testing.T) {
	config := rta.Config{"ECU": {
		Channels:   []rta.Channel{{ID: 1, Source: "can"}, {ID: 2, Type: "3f32"}, {ID: 3, Source: "synchro"}},
		Parameters: []rta.Parameter{{ID: "p", Name: "p", Channels: []uint32{1, 2, 3}}},
	}}
	reader := record(t, newStore(t), nil, store.Change{Bind: []store.BoundConfig{{Config: config}}})
	got := fmt.Sprint(must(look(reader, backend.DefaultOptions()).Metadata(t.Context())).LogInfo.Extra["warnings"])
	if !strings.Contains(got, `channel 1, which is "can"`) || !strings.Contains(got, `channel 2, which is "3f32"`) || strings.Contains(got, "channel 3") {
		t.Errorf("the warnings are %s", got)
	}
}

// counting measures the most that one read returns, and the total.
type counting struct {
	rta.Reader
	most, total int
}

func (c *counting) Samples(ctx context.Context, channels []uint32, within rta.TimeRange) iter.Seq2[rta.Column, error] {
	return func(yield func(rta.Column, error) bool) {
		n := 0
		for column, err := range c.Reader.Samples(ctx, channels, within) {
			n, c.total = n+column.Len(), c.total+column.Len()
			if !yield(column, err) {
				return
			}
			c.most = max(c.most, n)
		}
	}
}

func TestReadsStayBoundedWhenSparseDataTurnsDense(t *testing.T) {
	reader := &counting{Reader: record(t, newStore(t), []store.Series{
		signal("v", 0, 10*second, 50, identity), signal("v", 500*second, milli, 100_000, identity),
	}, store.Change{})}
	v := look(reader, withMode(backend.All, 1))
	v.budget = 5000
	if n := len(readings(updates(t, v, -forever, forever), "/telemetry/v")); n != 100_050 || reader.most > 2*v.budget {
		t.Errorf("%d samples came, up to %d at once", n, reader.most)
	}
	reader.total = 0
	for _, err := range v.Updates(t.Context(), 550, forever) {
		check(t, err)
		break
	}
	if reader.total > v.budget {
		t.Errorf("a request that ended at once read %d samples", reader.total)
	}
}

func TestLapsCutByTheLogAreMarkedPartial(t *testing.T) {
	for first, want := range map[int64][]string{0: {"partial", "", "partial"}, second: {"", "", "partial"}} {
		laps := []rta.Lap{{Number: 8, Start: first}, {Number: 9, Start: 4 * second}, {Number: 10, Start: 80 * second}}
		v := look(record(t, newStore(t), []store.Series{signal("load", 0, second, 85, math.Sin)}, store.Change{Laps: laps}), backend.DefaultOptions())
		info, rows := must(v.Metadata(t.Context())).LogInfo.Extra["laps"].([]any), lastTable(updates(t, v, 7, 7), lapsStream)
		for i, kind := range want {
			if rows[i][3] != kind || (info[i].(map[string]any)["partial"] == true) != (kind != "") {
				t.Errorf("lap %v is %v, want the type %q", rows[i], info[i], kind)
			}
		}
	}
}

func TestViewersGetOnlyTheLastLapsListed(t *testing.T) {
	series, rest := []store.Series{signal("load", 0, second, 3000, math.Sin)}, store.Change{}
	for i := range 2500 {
		rest.Laps = append(rest.Laps, rta.Lap{Number: i + 1, Start: int64(i) * second})
	}
	v := look(record(t, newStore(t), series, rest), backend.DefaultOptions())
	info, all := must(v.Metadata(t.Context())).LogInfo.Extra, updates(t, v, 7, 7)
	rows := lastTable(all, lapsStream)
	if len(info["laps"].([]any)) != 1000 || info["lap_count"] != 2500 || len(rows) != 1000 || !slices.Equal(rows[0], []string{"1501", "1500", "1", ""}) {
		t.Errorf("%v laps give %d rows from %v", info["lap_count"], len(rows), rows[0])
	}
	if lap := readings(all, lapNumberStream); lap[0].value != 8.0 {
		t.Errorf("at 7 s the lap is %v", lap)
	}
}
