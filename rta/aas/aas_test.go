package aas_test

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/aas"
)

type message interface {
	Parse([]byte) error
	Append([]byte) []byte
}

// The figures are those of McLaren's documented examples.
const (
	dataText = `{"epoch": 1511091963784000000, "time": [10000000, 20000000], "feed": "", "format": "9a9627b7bc25",
		"data": [{"status": [1, 1], "avg": [0, 10]}]}`
	samplesText = `{"feed": "5hz", "format": "9eb6ba4140f1", "data": {
		"parameter1": {"epoch": 1581033600000000000, "time": [37132482000000, 37132682000000,], "values": [53.424999237060547, 53.325000762939453,]},
		"parameter2": {"epoch": 1581033600000000000, "time": [37132882000000, 37133082000000,], "values": [47.724998474121094, 47.5099983215332,]},}}`
	eventText   = `{"epoch": 1511091963784000000, "time": 10000000, "id": "IO2-2B02:TAG320BIOS", "status": "Active", "values": [10, 20]}`
	lapText     = `{"number": 0, "epoch": 1511049600000000000, "time": 50639840000000, "type": "outLap", "triggerSource": 3}`
	sessionText = `{"id": "run", "state": "open", "identifier": "Run 1", "details": {"driver": "A", "stint": 2}, "sources": [{}],
		"model": {"group": "tyres", "version": 3, "configuration": null}, "dependencies": {"dataFormat": ["9a9627b7bc25"]},
		"activity": {"start": "2017-11-19T15:00:00Z", "durationNanos": 30000000}, "lastHeartbeat": "2017-11-19T15:00:01.5"}`
	formatText        = `{"feeds": {"": {"frequency": 100.0, "parameters": [{"identifier": "vCar:Chassis", "aggregates": "min, max"}]}}}`
	configurationText = `{"AppGroups": {"Chassis": {"applicationId": 3, "conversions": {"x": {}},
		"Events": {"02D4:Chassis": {"Description": "Lock-up", "Priority": "High"}, "State": {"description": "State", "priority": 2}},
		"Groups": {"Motion": {"Groups": {"Speed": {"Parameters": {"vCar:Chassis":
			{"Name": "vCar", "Units": "kph", "PhysicalRange": {"High": 400, "Low": 0}, "WarningRange": [5, 350]}}}}}}}}}`
)

func TestVectors(t *testing.T) {
	start := time.Date(2017, 11, 19, 15, 0, 0, 0, time.UTC)
	for text, want := range map[string]message{
		dataText: &aas.Data{Format: "9a9627b7bc25", Times: []int64{1511091963794000000, 1511091963804000000},
			Parameters: []aas.Aggregates{{Status: []aas.Status{1, 1}, Avg: []float64{0, 10}}}},
		samplesText: &aas.Samples{Feed: "5hz", Format: "9eb6ba4140f1", Parameters: []aas.Series{
			{Identifier: "parameter1", Times: []int64{1581070732482000000, 1581070732682000000}, Values: []float64{53.424999237060547, 53.325000762939453}},
			{Identifier: "parameter2", Times: []int64{1581070732882000000, 1581070733082000000}, Values: []float64{47.724998474121094, 47.5099983215332}},
		}},
		eventText: &aas.Event{Time: 1511091963794000000, ID: "IO2-2B02:TAG320BIOS", Status: "Active", Values: []float64{10, 20}},
		lapText:   &aas.Lap{Start: 1511100239840000000, Type: "outLap", TriggerSource: new(3)},
		sessionText: &aas.Session{
			ID: "run", State: rta.Open, Identifier: "Run 1", Details: map[string]string{"driver": "A", "stint": "2"},
			Group: "tyres", Version: 3, Dependencies: map[string][]string{aas.DependencyFormat: {"9a9627b7bc25"}},
			Start: start, Duration: 30 * time.Millisecond, Heartbeat: start.Add(1500 * time.Millisecond),
		},
		formatText: &aas.Format{Feeds: map[string]aas.Feed{"": {Frequency: 100, Parameters: []aas.FeedParameter{{Identifier: "vCar:Chassis", Aggregates: "min, max"}}}}},
		configurationText: &aas.Configuration{
			Parameters: map[string]aas.Parameter{"vCar:Chassis": {
				Name: "vCar", Unit: "kph", Group: "Motion/Speed", Physical: &aas.Range{Max: 400}, Warning: &aas.Range{Min: 5, Max: 350},
			}},
			Events:      map[string]aas.EventDefinition{"02D4:Chassis": {Description: "Lock-up", Priority: "high"}, "State": {Description: "State"}},
			Conversions: []string{"x"},
		},
	} {
		t.Run(fmt.Sprintf("%T", want), func(t *testing.T) {
			for _, value := range []string{text, "\uFEFF" + text, string(want.Append(nil))} {
				got := reflect.New(reflect.TypeOf(want).Elem()).Interface().(message)
				if err := got.Parse([]byte(value)); err != nil {
					t.Fatalf("%s: %v", value, err)
				}
				if samples, ok := got.(*aas.Samples); ok {
					got = &aas.Samples{Feed: samples.Feed, Format: samples.Format, Parameters: samples.Parameters}
				}
				if !reflect.DeepEqual(got, want) {
					t.Errorf("%s\n got %+v\nwant %+v", value, got, want)
				}
			}
		})
	}
}

func TestKeys(t *testing.T) {
	for key, want := range map[string]string{
		"tdata:a:b": "tdata a:b true", "$start:s": "$start s true", "event:s": "events s true", "pb:s": "pb s true",
		"tdata": "  false", "tdata:": "  false", ":s": "  false", "": "  false", "lap:\xff": "  false",
	} {
		kind, stream, ok := aas.SplitKey([]byte(key))
		if got := fmt.Sprintf("%s %s %v", kind, stream, ok); got != want {
			t.Errorf("%q: got %q, want %q", key, got, want)
		}
	}
	for identifier, want := range map[string][2]string{"vCar:Chassis": {"vCar", "Chassis"}, "a:b:c": {"a:b", "c"}, "State": {"State"}, "a:": {"a:"}, ":a": {":a"}} {
		if name, app := aas.SplitIdentifier(identifier); [2]string{name, app} != want {
			t.Errorf("%q: got %q and %q", identifier, name, app)
		}
	}
	for id, want := range map[string]bool{"9a9627b7bc25": true, "{A-b_1}": true, "": false, "../x": false, "a\n": false} {
		if aas.ValidDependencyID(id) != want {
			t.Errorf("%q: want %v", id, want)
		}
	}
}

func TestValuesThatAreNotFinite(t *testing.T) {
	var e aas.Event
	if err := e.Parse([]byte(`{"time":1,"id":"a","values":[NaN,"NaN",null,Infinity,"-Infinity",-1e999,-0]}`)); err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprint(e.Values); got != "[NaN NaN NaN +Inf -Inf -Inf -0]" {
		t.Error(got)
	}
}

func TestTimesNeverPassThroughFloats(t *testing.T) {
	for members, want := range map[string]int64{
		`"epoch":1511091963784000001,"time":2`:       1511091963784000003,
		`"time":-2,"epoch":1.511091963784000001e18`:  1511091963783999999,
		`"epoch":1511091963784000001.0,"time":2.9`:   1511091963784000003,
		`"epoch":null,"time":9223372036854775806`:    math.MaxInt64 - 1,
		`"epoch":1e-999999999,"time":0.00000000e999`: 0,
	} {
		var lap aas.Lap
		if err := lap.Parse([]byte(`{"number":1,` + members + `}`)); err != nil || lap.Start != want {
			t.Errorf("%s: got %d, %v", members, lap.Start, err)
		}
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	for _, c := range []struct {
		into       message
		text, want string
	}{
		{new(aas.Data), ``, "byte 0: want an object"},
		{new(aas.Data), "\x0a\x0c9a96", "want an object"},
		{new(aas.Data), `{"time":[1]}`, `"data"`},
		{new(aas.Data), `{"time":[1,2],"data":[{},{"max":[1]}]}`, "data[1].max has 1 values for 2 times"},
		{new(aas.Data), `{"time":[1],"data":[{"status":[1,1]}]}`, "data[0].status has 2"},
		{new(aas.Data), `{"time":[1],"data":[{"status":[-1]}]}`, "in range"},
		{new(aas.Data), `{"time":[1],"data":[{"avg":["fast"]}]}`, "byte 28: want a number"},
		{new(aas.Data), `{"time":[1],"data":[{"avg":[1e]}]}`, "well-formed number"},
		{new(aas.Data), `{"epoch":9223372036854775800,"time":[100],"data":[]}`, "does not fit"},
		{new(aas.Data), `{"time":[9223372036854775808],"data":[]}`, "fits 64 bits"},
		{new(aas.Data), `{"time":[],"data":[]} x`, "the end of the message"},
		{new(aas.Data), `{"x":` + strings.Repeat("[", 1<<20), "less nesting"},
		{new(aas.Samples), `{"data":{"a":{"time":[1],"values":[]}}}`, `"a" has 0 values for 1 times`},
		{new(aas.Samples), `{"data":{"":{}}}`, "no identifier"},
		{new(aas.Samples), `{"data":{"a\x":{}}}`, "well-formed string"},
		{new(aas.Event), `{"time":1}`, `"id"`},
		{new(aas.Lap), `{"time":1}`, `"number"`},
		{new(aas.Session), `{"id":7,"state":"open"}`, `"id"`},
		{new(aas.Session), `{"id":"a","state":"paused"}`, `"paused"`},
		{new(aas.Format), `{"feeds":{"":{"parameters":[7]}}}`, "parameter 0"},
		{new(aas.Format), `<html>`, "invalid character"},
		{new(aas.Configuration), `{}`, "appGroups"},
	} {
		if err := c.into.Parse([]byte(c.text)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.60s: got %v, want %q", c.text, err, c.want)
		}
	}
}
