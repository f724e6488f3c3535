package xviz_test

import (
	"encoding/json"
	"math"

	"pgregory.net/rapid"

	"github.com/xvizd/xvizd/xviz"
)

// source draws messages that every format must keep exactly.
type source struct{ *rapid.T }

func (s source) upTo(n int) int { return rapid.IntRange(0, n).Draw(s.T, "n") }
func (s source) flag() bool     { return s.upTo(1) == 1 }

func oneOf[T any](s source, choices ...T) T { return choices[s.upTo(len(choices)-1)] }

func exactly[T any](n int, draw func() T) (items []T) {
	for range n {
		items = append(items, draw())
	}
	return items
}

func some[T any](s source, draw func() T) []T     { return exactly(s.upTo(2), draw) }
func oneOrTwo[T any](s source, draw func() T) []T { return exactly(1+s.upTo(1), draw) }

func maybe[T any](s source, draw func() T) *T {
	if s.flag() {
		return new(draw())
	}
	return nil
}

func byStream[T any](s source, draw func() T) map[string]T {
	names := some(s, s.stream)
	if names == nil {
		return nil
	}
	items := map[string]T{}
	for _, name := range names {
		items[name] = draw()
	}
	return items
}

var streamNames = []string{"/vehicle_pose", "/a", "/b", "/c/d", `/速度 "x"`, "/e"}

func (s source) stream() string { return oneOf(s, streamNames...) }

func (s source) text() string {
	if s.upTo(20) == 20 {
		return oneOf(s, "#/accessors/0", "see $$$0", "##/x", "#/x", "#/images/0", "\\", "\x00\n")
	}
	return rapid.StringN(0, 12, -1).Draw(s.T, "text")
}

func (s source) number() float64 {
	switch s.upTo(3) {
	case 0:
		return float64(s.upTo(2000) - 1000)
	case 1:
		return float64(s.upTo(2e9)-1e9) / 1e7
	case 2:
		return float64(s.upTo(2000)) / 8
	}
	return rapid.Float64Range(-1e15, 1e15).Draw(s.T, "number") + 0 // not -0
}

func (s source) time() float64      { return float64(s.upTo(40)) / 4 }
func (s source) byte() uint8        { return uint8(s.upTo(255)) }
func (s source) vector() [3]float64 { return [3]float64(exactly(3, s.number)) }

func (s source) extra() xviz.Extra {
	if s.upTo(5) < 5 {
		return nil
	}
	return xviz.Extra{"x-" + s.text(): oneOf[any](s,
		nil, true, s.number(), s.text(), json.Number("1766286000123456789"),
		[]any{s.text(), []any{}}, map[string]any{"k": s.number(), "empty": map[string]any{}})}
}

func (s source) style() xviz.Style {
	return xviz.Style{
		FillColor: exactly(3+s.upTo(1), s.byte), StrokeWidth: maybe(s, s.number), Height: maybe(s, s.number),
		RadiusMinPixels: maybe(s, s.number), Filled: maybe(s, s.flag), TextAnchor: oneOf(s, "", "END", "OTHER"),
		Extra: s.extra(),
	}
}

func (s source) base() xviz.Base {
	if s.flag() {
		return xviz.Base{}
	}
	return xviz.Base{ObjectID: s.text(), Classes: some(s, s.text), Style: maybe(s, s.style), Extra: s.extra()}
}

func (s source) vertices() xviz.Vertices { return xviz.XYZ(exactly(3+3*s.upTo(3), s.number)...) }

func (s source) cloud() xviz.PointCloud {
	n := 1 + s.upTo(5)
	cloud := xviz.PointCloud{Base: s.base(), Colors: exactly(n*oneOf(s, 0, 3, 4), s.byte), Extra: s.extra()}
	if s.flag() {
		cloud.Points.Float32 = exactly(3*n, func() float32 { return float32(s.upTo(16000)-8000) / 8 })
	} else {
		cloud.Points.Float64 = exactly(3*n, func() float64 { return 49 + float64(s.upTo(1e7))/1e9 })
	}
	return cloud
}

func (s source) primitives() xviz.Primitives {
	p := xviz.Primitives{Extra: s.extra()}
	switch s.upTo(7) {
	case 0:
		p.Polygons = oneOrTwo(s, func() xviz.Polygon { return xviz.Polygon{Base: s.base(), Vertices: s.vertices(), Extra: s.extra()} })
	case 1:
		p.Polylines = oneOrTwo(s, func() xviz.Polyline {
			v := s.vertices()
			return xviz.Polyline{Base: s.base(), Vertices: v, Colors: exactly(v.Len()*oneOf(s, 0, 3, 4), s.byte), Extra: s.extra()}
		})
	case 2:
		p.Points = oneOrTwo(s, s.cloud)
	case 3:
		p.Circles = oneOrTwo(s, func() xviz.Circle {
			return xviz.Circle{Base: s.base(), Center: s.vector(), Radius: s.number(), Extra: s.extra()}
		})
	case 4:
		p.Stadiums = oneOrTwo(s, func() xviz.Stadium {
			return xviz.Stadium{Base: s.base(), Start: s.vector(), End: s.vector(), Radius: s.number(), Extra: s.extra()}
		})
	case 5:
		p.Texts = oneOrTwo(s, func() xviz.Text {
			return xviz.Text{Base: s.base(), Position: s.vector(), Text: s.text(), Extra: s.extra()}
		})
	case 6:
		p.Images = oneOrTwo(s, func() xviz.Image {
			data := append([]byte(oneOf(s, "?", "\xff\xd8\xff\xd9")), some(s, s.byte)...)
			return xviz.Image{Base: s.base(), Data: data, WidthPx: uint32(s.upTo(9)), HeightPx: 2, Position: maybe(s, s.vector), Extra: s.extra()}
		})
	}
	return p
}

func (s source) values(n int) xviz.Values {
	switch s.upTo(3) {
	case 0:
		return xviz.Values{Doubles: exactly(n, s.number), Extra: s.extra()}
	case 1:
		return xviz.Values{Int32s: exactly(n, func() int32 { return oneOf[int32](s, 0, -7, math.MaxInt32, math.MinInt32) })}
	case 2:
		return xviz.Values{Bools: exactly(n, s.flag)}
	}
	return xviz.Values{Strings: exactly(n, s.text)}
}

func (s source) pose() xviz.Pose {
	origin := func() xviz.MapOrigin {
		return xviz.MapOrigin{Longitude: s.number(), Latitude: s.number(), Altitude: s.number(), Extra: s.extra()}
	}
	return xviz.Pose{Timestamp: maybe(s, s.time), MapOrigin: maybe(s, origin), Position: s.vector(), Orientation: s.vector(), Extra: s.extra()}
}

func (s source) timeSeries() xviz.TimeSeries {
	streams := oneOrTwo(s, s.stream)
	return xviz.TimeSeries{Timestamp: s.time(), Streams: streams, Values: s.values(len(streams)), ObjectID: oneOf(s, "", "7"), Extra: s.extra()}
}

func (s source) table() xviz.UIPrimitives {
	return xviz.UIPrimitives{Extra: s.extra(), TreeTable: xviz.TreeTable{
		Columns: some(s, func() xviz.TreeTableColumn {
			return xviz.TreeTableColumn{DisplayText: s.text(), Type: oneOf(s, xviz.ColumnInt32, xviz.ColumnBoolean), Unit: s.text(), Extra: s.extra()}
		}),
		Nodes: some(s, func() xviz.TreeTableNode {
			return xviz.TreeTableNode{ID: int32(s.upTo(3)), Parent: oneOf(s, nil, new(int32(0))), ColumnValues: some(s, s.text), Extra: s.extra()}
		}),
		Extra: s.extra(),
	}}
}

func (s source) streamSet() xviz.StreamSet {
	return xviz.StreamSet{
		Timestamp:  s.time(),
		Poses:      byStream(s, s.pose),
		Primitives: byStream(s, s.primitives),
		TimeSeries: some(s, s.timeSeries),
		Variables: byStream(s, func() xviz.Variables {
			return xviz.Variables{Extra: s.extra(), Variables: some(s, func() xviz.Variable {
				return xviz.Variable{Base: s.base(), Values: s.values(1 + s.upTo(2)), Extra: s.extra()}
			})}
		}),
		FutureInstances: byStream(s, func() xviz.FutureInstances {
			n := 1 + s.upTo(2)
			return xviz.FutureInstances{Timestamps: exactly(n, s.time), Primitives: exactly(n, s.primitives), Extra: s.extra()}
		}),
		Annotations: byStream(s, func() xviz.Annotations {
			return xviz.Annotations{Extra: s.extra(), Visuals: some(s, func() xviz.Visual {
				return xviz.Visual{Base: s.base(), StyleClasses: some(s, s.text), InlineStyle: maybe(s, s.style), Extra: s.extra()}
			})}
		}),
		UIPrimitives:  byStream(s, s.table),
		Links:         byStream(s, func() xviz.Link { return xviz.Link{TargetPose: s.stream(), Extra: s.extra()} }),
		NoDataStreams: exactly(s.upTo(3)/3, s.stream),
		Extra:         s.extra(),
	}
}

func (s source) stateUpdate() *xviz.StateUpdate {
	kind := oneOf(s, xviz.Incremental, xviz.CompleteState, xviz.Persistent, xviz.Snapshot)
	return &xviz.StateUpdate{UpdateType: kind, Updates: oneOrTwo(s, s.streamSet), Extra: s.extra()}
}

func (s source) streamMetadata() xviz.StreamMetadata {
	return xviz.StreamMetadata{
		Category:      oneOf(s, "", xviz.CategoryPose, xviz.CategoryPrimitive, "OTHER"),
		ScalarType:    oneOf(s, "", xviz.ScalarBool),
		PrimitiveType: oneOf(s, "", xviz.PrimitiveText),
		Coordinate:    oneOf(s, "", xviz.Geographic, xviz.VehicleRelative),
		Source:        s.text(), Units: s.text(), TransformCallback: s.text(),
		Transform:    exactly(16*s.upTo(1), s.number),
		StreamStyle:  maybe(s, s.style),
		StyleClasses: some(s, func() xviz.StyleClass { return xviz.StyleClass{Name: s.text(), Style: s.style(), Extra: s.extra()} }),
		Extra:        s.extra(),
	}
}

func (s source) component() xviz.Component {
	return oneOf(s,
		xviz.Component{Type: "metric", Title: s.text(), Streams: some(s, s.stream), Extra: s.extra()},
		xviz.Component{Type: xviz.ComponentPlot, IndependentVariable: "/a", DependentVariables: []string{}, Regions: []xviz.PlotRegion{{X: "/a", YMin: "/b", YMax: "/e"}}},
		xviz.Component{Type: xviz.ComponentSelect, Stream: "/a", OnChange: &xviz.OnChange{Target: "/rate"}, DisplayObjectID: maybe(s, s.flag)},
		xviz.Component{Type: "MINE", Extra: xviz.Extra{"streams": map[string]any{"/a": true}, "title": 3.0}},
	)
}

func (s source) metadata() *xviz.Metadata {
	return &xviz.Metadata{
		Version: "2.0.0",
		Streams: byStream(s, s.streamMetadata),
		Cameras: byStream(s, func() xviz.Camera {
			return xviz.Camera{HumanName: s.text(), VehiclePosition: exactly(3, s.number), PixelWidth: s.number(), GLProjection: exactly(16*s.upTo(1), s.number), Extra: s.extra()}
		}),
		StreamAliases: byStream(s, s.stream),
		UIConfig: byStream(s, func() xviz.UIPanel {
			panel := xviz.Component{Type: xviz.ComponentPanel, Name: s.text(), Children: some(s, s.component)}
			return xviz.UIPanel{Name: "p", NeededStreams: some(s, s.stream), Config: panel, Extra: s.extra()}
		}),
		LogInfo: xviz.LogInfo{StartTime: maybe(s, s.time), EndTime: maybe(s, s.time), Extra: s.extra()},
		MapInfo: s.extra(), VehicleInfo: s.extra(), Extra: s.extra(),
	}
}

func (s source) sessionMessage() xviz.Message {
	return oneOf[xviz.Message](s,
		&xviz.Start{Version: "2.1.0", Profile: s.text(), SessionType: oneOf(s, "", xviz.SessionLive, "OTHER"), MessageFormat: oneOf(s, "BINARY", "PBE"), Log: s.text(), Extra: s.extra()},
		&xviz.Error{Message: s.text(), Extra: s.extra()},
		&xviz.TransformLog{ID: s.text(), Start: maybe(s, s.time), End: maybe(s, s.time), Streams: some(s, s.stream), Extra: s.extra()},
		&xviz.TransformLogDone{ID: s.text(), Extra: s.extra()},
		&xviz.TransformPointInTime{ID: s.text(), Time: s.time(), Streams: some(s, s.stream), Extra: s.extra()},
		&xviz.Reconfigure{UpdateType: oneOf(s, xviz.Delta, xviz.Full), ConfigUpdate: []byte(oneOf(s, `{"rate":5}`, `{"z":1,"a":null}`, `[{"op":"remove","path":"/rate"}]`))},
		&xviz.Unknown{Name: "app/ping", Data: []byte(`{"n":[1,2]}`)},
	)
}

func (s source) message() xviz.Message {
	switch s.upTo(3) {
	case 2:
		return s.metadata()
	case 3:
		return s.sessionMessage()
	}
	return s.stateUpdate()
}

func (s source) filter() func(string) bool {
	kept := map[string]bool{}
	for _, name := range streamNames {
		kept[name] = s.flag()
	}
	return func(stream string) bool { return kept[stream] }
}
