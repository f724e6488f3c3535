package rta_test

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/xvizd/xvizd/rta"
)

func TestSecondsAndNanos(t *testing.T) {
	for seconds, ns := range map[float64]int64{
		0: 0, 1.14: 1_140_000_000, -0.5: -500_000_000,
		1766286000.1: 1766286000_100_000_000, 1620323936.20289: 1620323936_202_890_000,
	} {
		if rta.Nanos(seconds) != ns || rta.Seconds(ns) != seconds {
			t.Errorf("%v gives %d, and %d gives %v", seconds, rta.Nanos(seconds), ns, rta.Seconds(ns))
		}
	}
	if rta.Nanos(math.Inf(1)) != math.MaxInt64 || rta.Nanos(-1e300) != math.MinInt64 {
		t.Error("Nanos does not saturate")
	}
}

func TestRangeOfSecondsPartitions(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ns := rapid.Int64Range(-2e18, 4e18).Draw(t, "time")
		cut := rta.Seconds(ns)
		before := rta.RangeOfSeconds(math.Inf(-1), cut)
		after := rta.RangeOfSeconds(math.Nextafter(cut, math.Inf(1)), math.Inf(1))
		if before.Start != math.MinInt64 || !before.Contains(ns) || before.End+1 != after.Start || after.End != math.MaxInt64 {
			t.Fatalf("%v and %v do not meet after %d", before, after, ns)
		}
		if !rta.RangeOfSeconds(cut, cut).Contains(ns) {
			t.Fatal("an instant does not hold its own time")
		}
	})
	if !rta.RangeOfSeconds(1e300, math.Inf(1)).Empty() || !rta.RangeOfSeconds(math.Inf(-1), -1e300).Empty() {
		t.Error("a range beyond all times is not empty")
	}
}

func TestSortedKeepsTheLastOfARepeat(t *testing.T) {
	column := rta.Column{Type: rta.S16}
	for i, at := range []int64{5, 1, 5, 3} {
		column.Append(at, float64(-i))
	}
	sorted := column.Sorted()
	if !slices.Equal(sorted.Times, []int64{1, 3, 5}) || !slices.Equal(sorted.AppendRaw(nil), []float64{-1, -3, -2}) {
		t.Errorf("got %v at %v", sorted.AppendRaw(nil), sorted.Times)
	}
	if got := sorted.Within(rta.TimeRange{Start: 2, End: 5}).AppendRaw(nil); !slices.Equal(got, []float64{-3, -2}) {
		t.Errorf("within 2 to 5: %v", got)
	}
}

func TestMergeSpans(t *testing.T) {
	gap := int64(rta.SpanGap)
	span := func(start, end int64) rta.TimeRange { return rta.TimeRange{Start: start, End: end} }
	got := rta.MergeSpans([]rta.TimeRange{span(math.MaxInt64, math.MaxInt64), span(gap+5, gap+9), span(0, 5), span(-9e18, -9e18), span(1, 2)})
	if want := []rta.TimeRange{span(-9e18, -9e18), span(0, gap+9), span(math.MaxInt64, math.MaxInt64)}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestSessionJSONTellsNullFromEmpty(t *testing.T) {
	session := rta.Session{Identity: "a", State: rta.Open, Children: []string{}}
	session.SetTimeRange(rta.TimeRange{Start: 1620323936202890001, End: 1620323937000000000})
	data, err := json.Marshal(session)
	text := string(data)
	if err != nil || !strings.Contains(text, `"children":[]`) || strings.Contains(text, "alternates") ||
		!strings.Contains(text, `"startTime":1620323936202890001`) {
		t.Errorf("got %s, %v", text, err)
	}
}

func TestFindPosition(t *testing.T) {
	for list, want := range map[string]string{
		"Latitude|Longitude|X|Y": "Longitude Latitude",
		"GPS LatAcc:g|GPS LonAcc:g|GPS Latitude:deg|GPS Longitude:deg": "GPS Longitude GPS Latitude",
		"gLat|gLong|NGPSLatitude|NGPSLongitude":                        "NGPSLongitude NGPSLatitude",
		"Start Latitude|Start Longitude|gps_lng|gps_lat":               "gps_lng gps_lat",
		"lat:g|long:g|WorldPosX:m|WorldPosY:m":                         "WorldPosX WorldPosY",
		"Accel X|Accel Y|Lat accel|Long accel":                         "",
		"X:g|Y:g|Latitude":                                             "",
	} {
		var parameters []rta.Parameter
		for column := range strings.SplitSeq(list, "|") {
			name, unit, _ := strings.Cut(column, ":")
			parameters = append(parameters, rta.Parameter{Name: name, Unit: unit})
		}
		got := ""
		if position, found := rta.FindPosition(parameters); found {
			got = parameters[position.East].Name + " " + parameters[position.North].Name
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", list, got, want)
		}
	}
}
