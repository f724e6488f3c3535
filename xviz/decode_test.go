package xviz_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/xvizd/xvizd/xviz"
)

func envelope(name, data string) string { return `{"type":"xviz/` + name + `","data":` + data + `}` }

func inSet(members string) string {
	return envelope("state_update", `{"update_type":"INCREMENTAL","updates":[{"timestamp":1,`+members+`}]}`)
}

func inStream(primitives string) string { return inSet(`"primitives":{"/s":{` + primitives + `}}`) }

func inMetadata(members string) string {
	return envelope("metadata", `{"version":"2.0.0",`+members+`}`)
}

// rewrites pairs what is found in the wild with what we write for it.
var rewrites = map[string][2]string{
	"byte order mark, data first": {"\xef\xbb\xbf" + ` {"data":{"id":"1"},"type":"xviz/transform_log"}` + "\n", envelope("transform_log", `{"id":"1"}`)},
	"either filter name, a bound of 0": {
		envelope("transform_log", `{"id":"1","start_timestamp":0,"end_timestamp":null,"requested_streams":["/a"]}`),
		envelope("transform_log", `{"id":"1","start_timestamp":0,"desired_streams":["/a"]}`),
	},
	"lower-case start": {envelope("start", `{"version":"2.0.0","session_type":"live","message_format":"binary"}`), envelope("start", `{"version":"2.0.0","session_type":"LIVE","message_format":"BINARY"}`)},
	"no envelope":      {`{"update_type":"incremental","updates":[{"timestamp":1}]}`, inSet(`"primitives":{}`)},
	"old bounds":       {`{"version":"2.0.0","log_info":{"log_start_time":0,"log_end_time":9,"a":1}}`, inMetadata(`"log_info":{"start_time":0,"end_time":9,"a":1}`)},
	"mapOrigin, omitted zeros": {
		inSet(`"poses":{"/p":{"mapOrigin":{"longitude":8.5},"position":[1,2]},"/q":null}`),
		inSet(`"poses":{"/p":{"map_origin":{"longitude":8.5,"latitude":0,"altitude":0},"position":[1,2,0],"orientation":[0,0,0]}}`),
	},
	"time from the pose": {
		`{"updates":[{"poses":{"/p":{"timestamp":1}}}]}`,
		inSet(`"poses":{"/p":{"timestamp":1,"position":[0,0,0],"orientation":[0,0,0]}}`),
	},
	"samples that are no numbers": {
		inSet(`"time_series":[{"timestamp":1,"streams":["/a","/b","/c","/d"],"values":{"doubles":[NaN,2,null,1e999]}},{"streams":["/e"],"values":{"doubles":[-Infinity]}}]`),
		inSet(`"time_series":[{"timestamp":1,"streams":["/b"],"values":{"doubles":[2]}}]`),
	},
	"an empty list before the values": {
		inSet(`"variables":{"/v":{"variables":[{"values":{"doubles":[],"strings":["a"]}}]}}`),
		inSet(`"variables":{"/v":{"variables":[{"values":{"strings":["a"]}}]}}`),
	},
	"an empty list before the primitives": {
		inStream(`"polygons":[],"circles":[{"type":"CIRCLE","center":[1,2,3],"base":{"classes":[],"style":{}}}]`),
		inStream(`"circles":[{"center":[1,2,3],"radius":0}]`),
	},
	"null coordinates": {
		inStream(`"points":[{"points":[[null,1,1],[1,2,null],[3,4]],"colors":["#f00","#00ff0080",[1,2,3]]}]`),
		inStream(`"points":[{"points":[1,2,0,3,4,0],"colors":[0,255,0,128,1,2,3,255]}]`),
	},
	"flat RGB":        {inStream(`"points":[{"points":[1,2,3],"colors":[4,5,6]}]`), inStream(`"points":[{"points":[1,2,3],"colors":[[4,5,6]]}]`)},
	"several clouds":  {inStream(`"points":[{"points":[1,2,3]},{"points":[4,5,6]}]`), inStream(`"points":[{"points":[[1,2,3]]},{"points":[[4,5,6]]}]`)},
	"an empty shape":  {inStream(`"polylines":[{"vertices":[]}]`), inStream(`"polylines":[]`)},
	"an empty camera": {inStream(`"images":[]`), inStream(``)},
	"unpadded base64": {inStream(`"images":[{"data":"_-8","width_px":1.6,"height_px":1}]`), inStream(`"images":[{"data":"/+8=","width_px":2,"height_px":1}]`)},
	"empty future steps": {
		inSet(`"future_states":{"/f":{"timestamps":[1,2],"primitives":[{},null]}},"links":{"/l":{}}`),
		inSet(`"future_instances":{"/f":{"timestamps":[1,2],"primitives":[{"polygons":[]},{"polygons":[]}]}}`),
	},
	"numeric cells": {
		inSet(`"ui_primitives":{"/t":{"treetable":{"columns":[{"display_text":"n","type":"int32"}],"nodes":[{"id":1.0,"column_values":[5,true]}]}}}`),
		inSet(`"ui_primitives":{"/t":{"treetable":{"columns":[{"display_text":"n","type":"INT32"}],"nodes":[{"id":1,"column_values":["5","true"]}]}}}`),
	},
	"a bare panel": {
		inMetadata(`"ui_config":{"P":{"type":"panel","children":[]}}`),
		inMetadata(`"ui_config":{"P":{"name":"P","config":{"type":"panel","children":[]}}}`),
	},
	"a transform in rows": {
		inMetadata(`"streams":{"/s":{"category":"ui_primitive","transform":[[1,0,0,5],[0,1,0,6],[0,0,1,7],[0,0,0,1]]}}`),
		inMetadata(`"streams":{"/s":{"category":"UI_PRIMITIVE","ui_primitive_type":"TREETABLE","transform":[1,0,0,0,0,1,0,0,0,0,1,0,5,6,7,1]}}`),
	},
	"colours in base64": {inStream(`"points":[{"points":[1,2,3],"colors":"BAUGBw=="}]`), inStream(`"points":[{"points":[1,2,3],"colors":[4,5,6,7]}]`)},
	"a quoted sample": {
		inSet(`"time_series":[{"timestamp":1,"streams":["/a","/b"],"values":{"doubles":["1.5",2]}}]`),
		inSet(`"time_series":[{"streams":["/a"],"timestamp":1,"values":{"doubles":["1.5"]}},{"timestamp":1,"streams":["/b"],"values":{"doubles":[2]}}]`),
	},
	"a quoted bound":   {inMetadata(`"log_info":{"start_time":"5","end_time":[]}`), inMetadata(`"log_info":{"start_time":5}`)},
	"a colour by name": {inMetadata(`"streams":{"/s":{"stream_style":{"fill_color":"red"}}}`), inMetadata(`"streams":{"/s":{"stream_style":{"fill_color":"red"}}}`)},
}

func TestWhatIsFoundInTheWildIsRewritten(t *testing.T) {
	for name, pair := range rewrites {
		t.Run(name, func(t *testing.T) {
			wantSameText(t, asJSON(t, decode(t, []byte(pair[0]))), pair[1])
		})
	}
}

func TestErrorsNameTheField(t *testing.T) {
	for input, want := range map[string]string{
		``:                                "not an XVIZ message",
		`[1]`:                             "not an XVIZ message",
		`{"data":{}}`:                     "type: want a string",
		`{"type":"xviz/start","data":5}`:  "data: want an object, got a number",
		`{"type":"xviz/start","data":{}`:  "cut short",
		`{"type":"xviz/start"} x`:         "invalid JSON at byte 22",
		`{"type":"xviz/transform_log"}`:   "data.id: is required",
		`{"type":"app/x","data":{"a" 1}}`: "data: invalid JSON",
		envelope("transform_point_in_time", `{"id":"1"}`):                   "data.query_timestamp: is required",
		envelope("reconfigure", `{"update_type":"x","config_update":{}}`):   `data.update_type: want DELTA or FULL, got "X"`,
		envelope("reconfigure", `{"update_type":"full","config_update":1}`): "data.config_update: want an object or a list",
		envelope("state_update", `{"updates":[]}`):                          "data.updates: want at least one",
		envelope("state_update", `{"updates":[{"timestamp":"1"}]}`):         "data.updates[0].timestamp: want a number, got a string",
		inStream(`"polygons":[{"vertices":[1,2,x]}]`):                       `data.updates[0].primitives["/s"].polygons[0].vertices[2]: invalid JSON`,
		inSet(`"x":` + strings.Repeat("[", 1e5)):                            "nested deeper",
		"PBE1\x0a\x05":                                                      "PBE envelope",
		"glTF\x02\x00\x00\x00\xff\xff\xff\xff\x00\x00\x00\x00JSON":          "cut short",
	} {
		if _, err := xviz.Decode([]byte(input)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80s: got %v, want %q", input, err, want)
		}
	}
}

func TestBadRequestKeepsItsID(t *testing.T) {
	for input, field := range map[string]string{
		envelope("transform_log", `{"start_timestamp":"soon","id":"7"}`):           "start_timestamp",
		envelope("transform_log", `{"id":7}`):                                      "id",
		envelope("transform_log", `{"id":"7","end_timestamp":1e999}`):              "end_timestamp",
		`{"data":{"desired_streams":[1],"id":"7"},"type":"xviz/transform_log"}`:    "desired_streams[0]",
		envelope("transform_point_in_time", `{"query_timestamp":[1,{}],"id":"7"}`): "query_timestamp",
	} {
		m, err := xviz.Decode([]byte(input))
		if err == nil || !strings.HasPrefix(err.Error(), "data."+field+":") || !strings.Contains(asJSON(t, m), `"id":"7"`) {
			t.Errorf("%s: got %+v, %v", input, m, err)
		}
	}
}

// container makes a GLB as other writers do, with no help from ours.
func container(jsonType, binType, text string, bin []byte) []byte {
	le := binary.LittleEndian
	body := append(append(le.AppendUint32(nil, uint32(len(text))), jsonType...), text...)
	body = append(body, make([]byte, -len(text)&3)...)
	body = append(append(le.AppendUint32(body, uint32(len(bin))), binType...), bin...)
	return append(le.AppendUint32([]byte("glTF\x02\x00\x00\x00"), uint32(12+len(body))), body...)
}

func binaryOf(values ...any) (data []byte) {
	for _, value := range values {
		data, _ = binary.Append(data, binary.LittleEndian, value)
	}
	return data
}

func foreignGLBs() map[string][]byte {
	const views = `"bufferViews":[{"byteLength":24},{"byteOffset":24,"byteLength":8}],`
	const points = `{"bufferView":0,"type":"VEC3","componentType":5126,"count":2}`
	const colors = `{"bufferView":1,"type":"VEC4","componentType":5121,"count":2}`
	const tables = views + `"accessors":[` + points + `,` + colors + `]`
	cloud := inStream(`"points":[{"base":{"object_id":"##/a"},"points":"#/accessors/0","colors":"#/accessors/1"}]`)
	rgba := []byte{1, 2, 3, 4, 5, 6, 7, 8}
	bin := binaryOf([]float32{1, 2, 3, 4, 5, 6}, rgba)
	modern := func(text string, bin []byte) []byte { return container("JSON", "BIN\x00", text, bin) }
	swap := func(pairs ...string) string {
		return strings.NewReplacer(pairs...).Replace(`{` + tables + `,"xviz":` + cloud + `}`)
	}
	return map[string][]byte{
		"JS":             modern(swap(), bin),
		"NUL padding":    modern(swap()+"\x00\x00", bin),
		"tables last":    modern(`{"extensions":{"AVS_xviz":`+cloud+`},`+tables+`}`, bin),
		"legacy":         container("\x00\x00\x00\x00", "\x01\x00\x00\x00", swap("#/accessors/", "$$$"), bin),
		"RGBA as VEC3":   modern(swap(`"VEC4","componentType":5121,"count":2`, `"VEC3","componentType":5121,"count":3`), bin),
		"unaligned":      modern(swap(`{"byteLength":24}`, `{"byteOffset":1,"byteLength":24}`, `"byteOffset":24`, `"byteOffset":25`), append([]byte{0}, bin...)),
		"int16, strided": modern(swap(`5126`, `5122,"byteOffset":2`, `{"byteLength":24}`, `{"byteLength":24,"byteStride":12}`), binaryOf([]int16{0, 1, 2, 3, 0, 0, 0, 4, 5, 6, 0, 0}, rgba)),
	}
}

func TestGLBsOfOtherWriters(t *testing.T) {
	want := inStream(`"points":[{"base":{"object_id":"#/a"},"points":[1,2,3,4,5,6],"colors":[1,2,3,4,5,6,7,8]}]`)
	for name, data := range foreignGLBs() {
		t.Run(name, func(t *testing.T) { wantSameText(t, asJSON(t, decode(t, data)), want) })
	}
}

func TestBrokenAccessorCostsOnlyItsStream(t *testing.T) {
	m := decode(t, bytes.Replace(foreignGLBs()["JS"], []byte(`5126,"count":2`), []byte(`5126,"count":9`), 1))
	if lost := fmt.Sprint(xviz.Losses(m, xviz.JSON)); !strings.Contains(lost, `/s: primitives.points[0].points: #/accessors/0: its 9 elements overrun`) {
		t.Errorf("got %v", lost)
	}
	wantSameText(t, asJSON(t, m), inSet(`"primitives":{}`))
}

func TestOffSchemaDataIsCarriedAndNamed(t *testing.T) {
	text := inSet(`"primitives":{"/s":{"polygons":[{"vertices":[1,2,3,4]}]},"/t":{"texts":[{"position":[1,2,3],"text":"a"}]}}`)
	m, faults, err := xviz.DecodeFaults([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	wantSameText(t, fmt.Sprint(faults), "[/s: primitives.polygons[0].vertices: 4 numbers do not make vertices of x, y and z]")
	wantSameText(t, asJSON(t, decode(t, encode(t, m, xviz.GLB))), text)
	var state xviz.State
	state.Apply(m.(*xviz.StateUpdate))
	wantSameText(t, asJSON(t, state.Snapshot(1)), strings.Replace(text, "INCREMENTAL", "COMPLETE_STATE", 1))

	wantSameText(t, fmt.Sprint(xviz.Losses(m, xviz.GLB), xviz.Losses(m, xviz.PBE)), fmt.Sprint([]xviz.Fault{}, faults))
	wantSameText(t, asJSON(t, decode(t, encode(t, m, xviz.PBE))), inSet(`"primitives":{"/t":{"texts":[{"position":[1,2,3],"text":"a"}]}}`))
}

func TestGeographicVerticesStayExact(t *testing.T) {
	place := xviz.XYZ(-122.419416, 37.774929, 10, -122.419417, 37.77493, 10)
	lidar := xviz.XYZ(0.1, 0.2, 0.3, 40.1, 0.2, 0.3)
	data := encode(t, update(xviz.Incremental, xviz.StreamSet{Primitives: map[string]xviz.Primitives{
		"/trail": {Polylines: []xviz.Polyline{{Vertices: place}}},
		"/fixes": {Points: []xviz.PointCloud{{Points: place}}},
		"/lidar": {Points: []xviz.PointCloud{{Points: lidar}}},
	}}), xviz.GLB)
	if bytes.Count(data, []byte("-122.419416,")) != 2 || !bytes.Contains(data, []byte(`"/lidar":{"points":[{"points":"#/accessors/0"`)) {
		t.Errorf("got %q", data)
	}
}

func TestHostileSizesAllocateLittle(t *testing.T) {
	const n = 200_000
	lengthPrefixed := func(number protowire.Number, value []byte) []byte {
		return protowire.AppendBytes(protowire.AppendTag(nil, number, protowire.BytesType), value)
	}
	sets := lengthPrefixed(2, lengthPrefixed(2, bytes.Repeat([]byte{0x12, 0}, n)))
	for name, data := range map[string][]byte{
		"empty sets":   []byte(`{"updates":[` + strings.Repeat("{},", n) + `{}]}`),
		"empty steps":  []byte(inSet(`"future_instances":{"/f":{"primitives":[` + strings.Repeat("{},", n) + `{}]}}`)),
		"small maps":   []byte(inSet(`"x":[` + strings.Repeat(`{"":0},`, n) + `0]`)),
		"empty panels": []byte(inMetadata(`"ui_config":{"P":{"children":[` + strings.Repeat("{},", n) + `{}]}}`)),
		"PBE sets":     append(append([]byte("PBE1"), lengthPrefixed(1, []byte("xviz/state_update"))...), sets...),
		"one array many times": container("JSON", "BIN\x00",
			`{"bufferViews":[{"byteLength":300000}],"accessors":[{"bufferView":0,"type":"VEC3","componentType":5121,"count":100000}],"xviz":`+
				inStream(`"polygons":[`+strings.Repeat(`{"vertices":"$$$0"},`, 1000)+`{}]`)+`}`, make([]byte, 300_000)),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := xviz.Decode(data)
		runtime.ReadMemStats(&after)
		// This counts the garbage of growing slices too.
		if ratio := (after.TotalAlloc - before.TotalAlloc) / uint64(len(data)); err == nil || !strings.Contains(err.Error(), "far more") || ratio > 100 {
			t.Errorf("%s: allocated %d times the input, with error %v", name, ratio, err)
		}
	}
}
