package numbers

import (
	"bytes"
	"slices"
	"strconv"
	"strings"

	"github.com/xvizd/xvizd/internal/ros/bag"
	"github.com/xvizd/xvizd/internal/ros/message"
	"github.com/xvizd/xvizd/rta"
)

// bulkFields are no numbers to chart, however short they are in one message.
var bulkFields = map[string][]string{
	"sensor_msgs/PointCloud2":        {"fields", "data"},
	"sensor_msgs/PointCloud":         {"points", "channels"},
	"sensor_msgs/LaserScan":          {"ranges", "intensities"},
	"sensor_msgs/Image":              {"data"},
	"sensor_msgs/CompressedImage":    {"data"},
	"nav_msgs/OccupancyGrid":         {"data"},
	"nav_msgs/Path":                  {"poses"},
	"map_msgs/OccupancyGridUpdate":   {"data"},
	"visualization_msgs/Marker":      {"points", "colors", "texture", "uv_coordinates", "mesh_file"},
	"visualization_msgs/MarkerArray": {"markers"},
	"foxglove/PointCloud":            {"fields", "data"},
	"foxglove/LaserScan":             {"ranges", "intensities"},
	"foxglove/RawImage":              {"data"},
	"foxglove/CompressedImage":       {"data"},
	"foxglove/CompressedVideo":       {"data"},
	"foxglove/Grid":                  {"fields", "data"},
	"foxglove/SceneUpdate":           {"entities", "deletions"},
	"rosgraph_msgs/Log":              {"msg", "topics"},
	"rcl_interfaces/Log":             {"msg"},
	"foxglove/Log":                   {"message"},
}

// IsBulk reports whether a topic is mostly data that the scene draws.
func IsBulk(topic *bag.Topic) bool {
	return bulkFields[message.TypeName(topic.Type)] != nil && !IsLog(topic)
}

// units has those that the standard types prescribe, by a part of a field's path.
var units = map[string][][2]string{
	"sensor_msgs/Imu":            {{"angular_velocity.", "rad/s"}, {"linear_acceleration.", "m/s²"}},
	"sensor_msgs/NavSatFix":      geodeticUnits,
	"foxglove/LocationFix":       geodeticUnits,
	"sensor_msgs/BatteryState":   {{"voltage", "V"}, {"current", "A"}, {"temperature", "°C"}},
	"sensor_msgs/Temperature":    {{"temperature", "°C"}},
	"sensor_msgs/FluidPressure":  {{"fluid_pressure", "Pa"}},
	"nav_msgs/Odometry":          motionUnits,
	"geometry_msgs/Twist":        motionUnits,
	"geometry_msgs/TwistStamped": motionUnits,
	"geometry_msgs/PoseStamped":  motionUnits,
}

var (
	geodeticUnits = [][2]string{{"latitude", "deg"}, {"longitude", "deg"}, {"altitude", "m"}}
	motionUnits   = [][2]string{{"position.", "m"}, {"linear.", "m/s"}, {"angular.", "rad/s"}}
)

func unitOf(typeName, path string) string {
	for _, rule := range units[typeName] {
		if strings.Contains(path, rule[0]) {
			return rule[1]
		}
	}
	return ""
}

// addMessage names by the data what has no fixed place in a message.
func (c *Collector) addMessage(t *topic, v message.Value) {
	switch t.typeName {
	case "sensor_msgs/JointState":
		c.addJoints(t.root, v)
	case "diagnostic_msgs/DiagnosticArray":
		c.add(t.root.child("header"), v.Get("header"))
		for status := range v.Get("status").Items() {
			c.addStatus(t.root, status)
		}
	case "diagnostic_msgs/DiagnosticStatus":
		c.addStatus(t.root, v)
	case "tf2_msgs/TFMessage", "tf/tfMessage", "foxglove/FrameTransforms":
		for transform := range v.Get("transforms").Items() {
			c.addNamed(t.root, transform, "child_frame_id")
		}
	case "foxglove/FrameTransform":
		c.addNamed(t.root, v, "child_frame_id")
	case "foxglove/JointStates":
		for joint := range v.Get("joints").Items() {
			c.addNamed(t.root, joint, "name")
		}
	default:
		if c.add(t.root, v); isLogType(t.typeName) && (t.name != "/rosout_agg" || !c.logsTwice) {
			c.addEvent(t, v)
		}
	}
}

func (s *slot) childNamedBy(name message.Value) *slot {
	key := bytes.Trim(name.Raw(), "/ ")
	if len(key) == 0 {
		return s.child("unnamed")
	} else if known := s.named[string(key)]; known != nil {
		return known
	}
	return s.child(string(key))
}

// addNamed adds a struct under the text of one of its fields, but for the fields that are left out.
func (c *Collector) addNamed(root *slot, v message.Value, key string, leftOut ...string) *slot {
	s, position := root.childNamedBy(v.Get(key)), 0
	for field := range v.Items() {
		if name := field.Name(); name != key && !s.isBulk && !slices.Contains(leftOut, name) {
			c.add(s.field(position, name), field)
			position++
		}
	}
	return s
}

func (c *Collector) addJoints(root *slot, v message.Value) {
	c.add(root.child("header"), v.Get("header"))
	for _, quantity := range []string{"position", "velocity", "effort"} {
		values := v.Get(quantity).AppendFloats(c.floats[:0])
		c.floats = values
		if v.Get("name").Len() == 0 {
			c.add(root.child(quantity), v.Get(quantity))
		}
		i := 0
		for name := range v.Get("name").Items() {
			if i < len(values) {
				c.addPlaced(root.childNamedBy(name).child(quantity), values[i], v.Get(quantity), i)
			}
			i++
		}
	}
}

func (c *Collector) addStatus(root *slot, status message.Value) {
	c.learning = nil // Its numbers are written as text.
	s := c.addNamed(root, status, "name", "values")
	for pair := range status.Get("values").Items() {
		into, text := s.childNamedBy(pair.Get("key")), pair.Get("value").Raw()
		if number, err := strconv.ParseFloat(string(bytes.TrimSpace(text)), 64); err == nil {
			c.addNumber(into, number)
		} else {
			c.addText(into, text)
		}
	}
}

func isLogType(typeName string) bool {
	return typeName == "rosgraph_msgs/Log" || typeName == "roslib/Log" || typeName == "rcl_interfaces/Log" || typeName == "foxglove/Log"
}

// IsLog reports whether a topic's messages become events.
func IsLog(topic *bag.Topic) bool { return isLogType(message.TypeName(topic.Type)) }

// EventConfig defines the events, one for each level of a log message.
func EventConfig() rta.Config {
	return rta.Config{rta.DefaultApp: {Events: []rta.EventDefinition{
		{ID: 1, Code: "DEBUG", Priority: "debug"}, {ID: 2, Code: "INFO", Priority: "low"}, {ID: 3, Code: "WARN", Priority: "medium"},
		{ID: 4, Code: "ERROR", Priority: "high"}, {ID: 5, Code: "FATAL", Priority: "high"},
	}}}
}

func (c *Collector) addEvent(t *topic, v message.Value) {
	const longest = 4096
	c.learning = nil
	thresholds := []int{2, 4, 8, 16}
	switch t.typeName {
	case "rcl_interfaces/Log":
		thresholds = []int{20, 30, 40, 50}
	case "foxglove/Log":
		thresholds = []int{2, 3, 4, 5}
	}
	level := v.Get("level").Int()
	above, _ := slices.BinarySearch(thresholds, level+1)
	text := v.Any("msg", "message").Text()
	if name := v.Get("name").Text(); name != "" {
		text = name + ": " + text
	}
	e := rta.Event{Time: c.time, DefinitionID: int32(above + 1), App: rta.DefaultApp, Text: strings.ToValidUTF8(text[:min(len(text), longest)], "?")}
	for _, earlier := range slices.Backward(c.batch.Events) {
		if earlier.Time != e.Time {
			break
		} else if earlier.Text == e.Text && earlier.DefinitionID == e.DefinitionID {
			e.Repeat = earlier.Repeat + 1
			break
		}
	}
	c.batch.Events = append(c.batch.Events, e)
	c.samples++
}
