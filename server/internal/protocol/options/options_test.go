package options_test

import (
	"encoding/json"
	"net/url"
	"reflect"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/protocol/options"
	"github.com/xvizd/xvizd/server/limits"
	"github.com/xvizd/xvizd/xviz"
)

func changed(change func(*backend.Options)) backend.Options {
	o := backend.DefaultOptions()
	change(&o)
	return o
}

func TestURLParameters(t *testing.T) {
	query, err := url.ParseQuery("streams=/a,+/b*&streams=/c&rate=1&rate=0.25&samples=MinMax&history=0&supersede=yes" +
		"&speed=2&loop=false&children=&position.latitude=Lat&position.longitude=Lon&position=x&frames=Vehicle&frames.vehicle=cab&worker=false")
	if err != nil {
		t.Fatal(err)
	}
	got, err := options.ApplyQuery(backend.DefaultOptions(), query, limits.Default())
	want := backend.Options{
		Streams: []string{"/a", "/b*", "/c"}, Rate: 0.25, Samples: backend.MinMax, Supersede: true, Speed: 2,
		Children: []string{}, Position: backend.Position{Latitude: "Lat", Longitude: "Lon"}, Frames: backend.Frames{Fixed: "vehicle", Vehicle: "cab"}, Query: query,
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v and %v\nwant %+v", got, err, want)
	}
}

func reconfigure(kind xviz.ReconfigureType, update string, bounds limits.Limits) (backend.Options, error) {
	current := changed(func(o *backend.Options) { o.Rate, o.Position = 5, backend.Position{X: "x", Y: "y"} })
	m := &xviz.Reconfigure{UpdateType: kind, ConfigUpdate: json.RawMessage(update)}
	return options.Reconfigure(current, backend.DefaultOptions(), m, bounds)
}

func TestReconfigure(t *testing.T) {
	place := backend.Position{X: "x", Y: "y"}
	for _, c := range []struct {
		kind   xviz.ReconfigureType
		update string
		want   func(*backend.Options)
	}{
		{xviz.Full, `{}`, func(*backend.Options) {}},
		{xviz.Full, `{"rate":"50","loop":"true","streams":"/a,/b"}`, func(o *backend.Options) {
			o.Rate, o.Loop, o.Streams = 50, true, []string{"/a", "/b"}
		}},
		{xviz.Delta, `{"samples":"ALL","position":{"y":"north"}}`, func(o *backend.Options) {
			o.Rate, o.Samples, o.Streams, o.Position = 5, backend.All, []string{}, backend.Position{X: "x", Y: "north"}
		}},
		{xviz.Delta, `{"rate":null,"position":null,"streams":null}`, func(*backend.Options) {}},
		{xviz.Delta, `[{"op":"test","path":"/rate","value":5},{"op":"add","path":"/streams/-","value":"/a"},
			{"op":"copy","from":"/rate","path":"/history"},{"op":"remove","path":"/rate"}]`, func(o *backend.Options) {
			o.Streams, o.History, o.Position = []string{"/a"}, 5, place
		}},
	} {
		if got, err := reconfigure(c.kind, c.update, limits.Default()); err != nil || !reflect.DeepEqual(got, changed(c.want)) {
			t.Errorf("%s %s:\n got %+v and %v\nwant %+v", c.kind, c.update, got, err, changed(c.want))
		}
	}
}

func TestBadReconfigureNamesTheCause(t *testing.T) {
	bounds := limits.Default()
	bounds.PatchBytes, bounds.PatchOperations = 10_000, 50
	doubling := `{"op":"copy","from":"/streams","path":"/streams/-"},`
	for update, want := range map[string]string{
		`{"rat":1}`:                                       "option rat: no such option; there are streams, rate",
		`{"rate":0}`:                                      "option rate: want a number from 1e-06 to 10000, got 0",
		`{"rate":"NaN"}`:                                  "option rate: want a number",
		`{"rate":1e999}`:                                  "numbers in range",
		`{"rate":1e9}`:                                    "limits.rate",
		`{"history":3601}`:                                "limits.history",
		`{"speed":-1}`:                                    "option speed",
		`{"samples":"some"}`:                              `option samples: want last, all or minmax, got "some"`,
		`{"frames":"map"}`:                                `option frames: want fixed or vehicle, or an object that names those frames, got "map"`,
		`{"frames":{"world":"map"}}`:                      "option frames.world: no such option; there are fixed, vehicle",
		`{"loop":[]}`:                                     "option loop: want true or false, got a list",
		`{"streams":[1]}`:                                 "option streams: want a string, got 1",
		`{"position":7}`:                                  "option position: want an object",
		`{"position":{"z":"up"}}`:                         "option position.z: no such option; there are latitude",
		`{"position":{"x":null}}`:                         "option position: set both",
		`[{"op":"remove","path":"/x"}]`:                   "nonexistent",
		`[{"op":"test","path":"/rate","value":6}]`:        "/rate",
		`[{"op":"replace","path":"","value":[]}]`:         "must be an object",
		`[{"op":"test","path":""}]`:                       "config_update: ",
		`[{"op":"add","path":"/position/x/y","value":1}]`: "no option is as deep",
		`[{"op":"spin"}]`:                                 "unsupported operation",
		`{"streams":["` + strings.Repeat("x", 10_000) + `"]}`:                 "limits.patch_bytes",
		"[" + strings.Repeat(doubling, 49) + doubling[:len(doubling)-1] + "]": "limits.patch_bytes",
		"[" + strings.Repeat(doubling, 50) + doubling[:len(doubling)-1] + "]": "limits.patch_operations",
	} {
		if got, err := reconfigure(xviz.Delta, update, bounds); err == nil || !strings.Contains(err.Error(), want) || got.Rate != 5 {
			t.Errorf("%.60s: got the rate %v and the error %v, want %q", update, got.Rate, err, want)
		}
	}
}

// Whatever is accepted is valid: it can be written out and is accepted again, unchanged.
func FuzzReconfigure(f *testing.F) {
	f.Add(`{"rate":"50","streams":["/a"],"position":{"scale":2},"children":[]}`)
	f.Add(`[{"op":"add","path":"/streams/-","value":"/a"},{"op":"move","from":"/rate","path":"/history"}]`)
	f.Add(`[{"op":"copy","from":"","path":"/position"},{"op":"test","path":"/children","value":null}]`)
	f.Add(`[{"op":"replace","path":"","value":{"rate":1}},{"op":"test","path":"","value":{"rate":[null]}}]`)
	f.Fuzz(func(t *testing.T, update string) {
		if !json.Valid([]byte(update)) {
			return // The message's decoder refuses it.
		}
		got, err := reconfigure(xviz.Delta, update, limits.Default())
		if err != nil {
			return
		}
		document, err := json.Marshal(got)
		if err != nil {
			t.Fatal(err)
		}
		if again, err := reconfigure(xviz.Full, string(document), limits.Default()); err != nil || !reflect.DeepEqual(again, got) {
			t.Errorf("%s became %+v, with the error %v", document, again, err)
		}
	})
}
