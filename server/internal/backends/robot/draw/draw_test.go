package draw

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"image/png"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/internal/ros/bag"
	"github.com/xvizd/xvizd/internal/ros/message"
	"github.com/xvizd/xvizd/server/internal/backends/robot/tf"
	"github.com/xvizd/xvizd/xviz"
)

// drawAll draws messages of JSON, one on each line, in a frame that is 10 m up.
func drawAll(typeName, lines string) (drawing Drawing, err error) {
	drawer, err := For(typeName)
	if drawer == nil {
		return nil, err
	}
	place := func(string, tf.When) tf.Transform {
		return tf.Transform{Translation: tf.Vector{2: 10}, Rotation: tf.Identity.Rotation}
	}
	var state State
	if drawer.NewState != nil {
		state = drawer.NewState()
	}
	decoder, _ := message.NewDecoder(&bag.Topic{Encoding: "json"})
	for line := range strings.Lines(lines) {
		v, decodeErr := decoder.Decode([]byte(line), &message.Tree{})
		if decodeErr != nil {
			return nil, decodeErr
		} else if state == nil {
			drawing, err = drawer.Draw(v, 0, place)
		} else {
			err = state.Apply(v, 0)
			drawing, _ = state.Draw(0, place)
		}
	}
	return drawing, err
}

func describe(drawing Drawing) string {
	var text strings.Builder
	vertices := func(v xviz.Vertices) {
		for i := range v.Len() {
			p := v.At(i)
			fmt.Fprintf(&text, "(%v %v %v)", math.Round(p[0]*100)/100+0, math.Round(p[1]*100)/100+0, p[2])
		}
	}
	for _, suffix := range slices.Sorted(maps.Keys(drawing)) {
		drawn := drawing[suffix]
		text.WriteString(suffix)
		for _, cloud := range drawn.Points {
			vertices(cloud.Points)
			fmt.Fprintf(&text, "%x", cloud.Colors)
		}
		for _, polygon := range drawn.Polygons {
			vertices(polygon.Vertices)
		}
		for _, line := range drawn.Polylines {
			vertices(line.Vertices)
		}
		for _, circle := range drawn.Circles {
			fmt.Fprint(&text, " ", circle.Base.ObjectID, circle.Center, circle.Radius)
		}
		for _, image := range drawn.Images {
			if picture, err := png.Decode(bytes.NewReader(image.Data)); err == nil {
				for i := range int(image.WidthPx * image.HeightPx) {
					r, g, b, _ := picture.At(i%int(image.WidthPx), i/int(image.WidthPx)).RGBA()
					fmt.Fprintf(&text, "#%02x%02x%02x", r>>8, g>>8, b>>8)
				}
			}
		}
	}
	return strings.ReplaceAll(text.String(), "-0 ", "0 ")
}

func data(hexDigits string) string {
	raw, _ := hex.DecodeString(strings.ReplaceAll(hexDigits, " ", ""))
	return `"data": "` + base64.StdEncoding.EncodeToString(raw) + `"}`
}

func rawImage(encoding string, width, height, step int, hexDigits string) string {
	return fmt.Sprintf(`{"encoding": %q, "width": %d, "height": %d, "step": %d, `, encoding, width, height, step) + data(hexDigits)
}

const (
	cloudType, imageType = "sensor_msgs/PointCloud2", "sensor_msgs/Image"
	markerType, gridType = "visualization_msgs/Marker", "nav_msgs/OccupancyGrid"
	shortFields          = `"fields": [{"name": "x", "datatype": 3}, {"name": "y", "offset": 2, "datatype": 3}, {"name": "intensity", "offset": 4, "datatype": 2}]`
	floatFields          = `"fields": [{"name": "x", "datatype": 7}, {"name": "y", "offset": 4, "datatype": 7}, {"name": "z", "offset": 8, "datatype": 7}, {"name": "i", "offset": 12, "datatype": 7}]`
	twoSpheres           = `{"action": 0, "type": 2, "ns": "a", "id": 1, "scale": {"x": 2}}` + "\n" + `{"action": 0, "type": 2, "ns": "b", "id": 1}` + "\n"
	entity               = `{"entities": [{"id": "e", "timestamp": {"sec": 5}, "spheres": [{"size": {"x": 4}}]}]}` + "\n"
)

var examples = []struct{ name, typeName, messages, want string }{
	{"big-endian rows with padding, by intensity", cloudType, `{"width": 1, "height": 3, "point_step": 5, "row_step": 6, "is_bigendian": true, ` + shortFields + ", " +
		data("0001 ffff 00 ee  0000 0000 05 ee  0002 0003 09 ee"), "(1 -1 10)(2 3 10)3c64ebfff54632ff"},
	{"floats, less those that are zero or no number", cloudType, `{"width": 4, "height": 1, "point_step": 16, ` + floatFields + ", " +
		data("0000803f 00000040 00000000 00000000  00000000 00000080 00000000 00000000  0000c07f 00000000 00000000 00000000  00000040 00000000 0000803f 0000803f"),
		"(1 2 10)(2 0 11)3c64ebfff54632ff"},
	{"an empty cloud", cloudType, `{"width": 0, "height": 1, "point_step": 0}`, ""},
	{"a short cloud", cloudType, `{"width": 2, "height": 1, "point_step": 5, ` + shortFields + ", " + data("0001000100"), "5 bytes are too few for 1 rows of 2, in steps of 5"},
	{"Foxglove's 1 is unsigned", "foxglove/PointCloud", `{"point_stride": 2, "pose": {"position": {"x": 1}}, "fields": [{"name": "x", "type": 1}, {"name": "y", "offset": 1, "type": 2}], ` + data("ffff"), "(256 -1 10)"},
	{"a scan's limits", "sensor_msgs/LaserScan", `{"angle_increment": 1.5707963, "range_min": 0.5, "range_max": 5, "ranges": [1, 2, 0.1, 6, Infinity]}`, "(1 0 10)(0 2 10)"},
	{"Foxglove's scan", "foxglove/LaserScan", `{"start_angle": 0, "end_angle": 3.1415926, "ranges": [0, 1, 2]}`, "(0 1 10)(-2 0 10)"},
	{"a path", "nav_msgs/Path", `{"poses": [{"pose": {"position": {"x": 1}}}, {"pose": {"position": {"y": 2, "z": 1}}}]}`, "(1 0 10)(0 2 11)"},

	{"bgr8 with padding", imageType, rawImage("bgr8", 1, 2, 4, "010203ee 040506ee"), "#030201#060504"},
	{"depth in millimetres", imageType, rawImage("16UC1", 3, 1, 6, "0000 e803 d007"), "#000000#202020#ffffff"},
	{"depth in metres", imageType, rawImage("32FC1", 3, 1, 12, "0000c07f 0000803f 00000040"), "#000000#202020#ffffff"},
	{"Bayer", imageType, rawImage("bayer_bggr8", 2, 2, 2, "1020 2030"), strings.Repeat("#302010", 4)},
	{"YUV", imageType, rawImage("yuv422", 2, 1, 4, "80 10 80 f0"), "#101010#f0f0f0"},
	{"an unknown encoding", imageType, rawImage("cmyk", 1, 1, 4, "00000000"), `the encoding "cmyk" is not supported`},
	{"video", "foxglove/CompressedVideo", "{}", "video, such as H.264, is not decoded"},

	{"a cube", markerType, `{"action": 0, "type": 1, "scale": {"x": 4, "y": 2, "z": 2}}`, "/cube(-2 -1 9)(2 -1 9)(2 1 9)(-2 1 9)"},
	{"ROS 2 clears one namespace", markerType, twoSpheres + `{"action": 3, "ns": "b"}`, "/sphere a/1[0 0 10] 1"},
	{"ROS 1 clears all", markerType, twoSpheres + `{"action": 3, "ns": "b", "header": {"seq": 0}}`, ""},
	{"a mesh", markerType, `{"action": 0, "type": 10}`, "meshes are left out"},
	{"an entity is deleted", "foxglove/SceneUpdate", entity + `{"deletions": [{"id": "e", "timestamp": {"sec": 6}}]}`, ""},
	{"but not from the past", "foxglove/SceneUpdate", entity + `{"deletions": [{"id": "e", "timestamp": {"sec": 4}}]}`, "/sphere e[0 0 10] 2"},

	{"a map and its update", gridType, `{"info": {"width": 2, "height": 2, "resolution": 0.5}, "data": [100, -1, -1, -1]}` + "\n" + `{"x": 0, "y": 1, "width": 1, "data": [100]}`,
		"(0 0 10)(0.5 0 10)(0.5 1 10)(0 1 10)"},
	{"Foxglove's grid", "foxglove/Grid", `{"column_count": 1, "row_stride": 1, "cell_stride": 1, "cell_size": {"x": 1, "y": 2}, "fields": [{"name": "cost", "type": 1}], ` + data("07"),
		"(0 0 10)(1 0 10)(1 2 10)(0 2 10)"},
}

func TestExamples(t *testing.T) {
	for _, e := range examples {
		drawing, err := drawAll(e.typeName, e.messages)
		got := describe(drawing)
		if err != nil {
			got += err.Error()
		}
		if got != e.want {
			t.Errorf("%s: got %s, want %s", e.name, got, e.want)
		}
	}
}

func FuzzDraw(f *testing.F) {
	for _, e := range examples {
		f.Add(e.typeName, e.messages)
	}
	f.Fuzz(func(_ *testing.T, typeName, messages string) { _, _ = drawAll(typeName, messages) })
}
