// Package draw turns a robot's messages into XVIZ primitives.
package draw

import (
	"errors"
	"fmt"

	"github.com/xvizd/xvizd/internal/ros/message"
	"github.com/xvizd/xvizd/server/internal/backends/robot/tf"
	"github.com/xvizd/xvizd/xviz"
)

// Drawing is a topic's primitives, by what follows the topic's name in their stream's.
type Drawing map[string]xviz.Primitives

// Placer returns the transform from a frame into the scene.
type Placer func(frame string, when tf.When) tf.Transform

// Drawer draws one type of message. It has either Draw or NewState.
type Drawer struct {
	// Streams declares what its drawings may hold.
	Streams map[string]xviz.StreamMetadata
	// Draw draws a message that replaces the one before. With an error it may draw a part.
	Draw func(v message.Value, received int64, place Placer) (Drawing, error)
	// NewState is for messages that add to those before.
	NewState func() State
	// IsMap says that it is large and changes seldom.
	IsMap bool
}

// State is the fold of a topic's messages.
type State interface {
	// Apply takes the next message. With an error it may take a part.
	Apply(v message.Value, received int64) error
	// Draw draws the state at a log time, and says until when that holds if no message comes.
	Draw(now int64, place Placer) (drawing Drawing, until int64)
	// Clone returns a state that changes on its own.
	Clone() State
}

// ErrPartly is wrapped by an error that leaves the rest of a message drawn.
var ErrPartly = errors.New("left out")

func stream(kind xviz.PrimitiveType, style xviz.Style) xviz.StreamMetadata {
	return xviz.StreamMetadata{Category: xviz.CategoryPrimitive, PrimitiveType: kind, Coordinate: xviz.Identity, StreamStyle: &style}
}

func only(declared xviz.StreamMetadata) map[string]xviz.StreamMetadata {
	return map[string]xviz.StreamMetadata{"": declared}
}

func pointStream(color xviz.Color, pixels float64) xviz.StreamMetadata {
	return stream(xviz.PrimitivePoint, xviz.Style{FillColor: color, RadiusPixels: &pixels})
}

func lineStream(color xviz.Color) xviz.StreamMetadata {
	return stream(xviz.PrimitivePolyline, xviz.Style{StrokeColor: color, StrokeWidth: new(0.03), StrokeWidthMinPixels: new(2.0)})
}

var (
	blue, green = xviz.Color{64, 156, 255}, xviz.Color{48, 190, 110}
	red, violet = xviz.Color{255, 80, 70}, xviz.Color{190, 110, 255}

	flatStream  = stream(xviz.PrimitivePolygon, xviz.Style{FillColor: blue, Stroked: new(false)})
	cloudStream = only(pointStream(blue, 1))
	scanStream  = only(pointStream(red, 2))
	imageStream = only(xviz.StreamMetadata{Category: xviz.CategoryPrimitive, PrimitiveType: xviz.PrimitiveImage})

	poseDrawer   = &Drawer{Streams: only(lineStream(violet)), Draw: drawPoses}
	markerDrawer = &Drawer{Streams: markerStreams, NewState: func() State { return objects{} }}
)

var drawers = map[string]*Drawer{
	"sensor_msgs/PointCloud2": {Streams: cloudStream, Draw: drawCloud},
	"foxglove/PointCloud":     {Streams: cloudStream, Draw: drawCloud},
	"sensor_msgs/PointCloud":  {Streams: cloudStream, Draw: drawPointList},
	"nav_msgs/GridCells":      {Streams: scanStream, Draw: drawPointList},
	"sensor_msgs/LaserScan":   {Streams: scanStream, Draw: drawScan},
	"foxglove/LaserScan":      {Streams: scanStream, Draw: drawScan},

	"sensor_msgs/MultiEchoLaserScan": {Streams: scanStream, Draw: drawScan},
	"geometry_msgs/PointStamped":     {Streams: only(pointStream(violet, 5)), Draw: drawPointList},

	"sensor_msgs/Image":           {Streams: imageStream, Draw: drawRawImage},
	"foxglove/RawImage":           {Streams: imageStream, Draw: drawRawImage},
	"sensor_msgs/CompressedImage": {Streams: imageStream, Draw: drawCompressedImage},
	"foxglove/CompressedImage":    {Streams: imageStream, Draw: drawCompressedImage},

	"nav_msgs/Path":                {Streams: only(lineStream(green)), Draw: drawPath},
	"geometry_msgs/PolygonStamped": {Streams: only(stream(xviz.PrimitivePolygon, xviz.Style{FillColor: xviz.Color{48, 190, 110, 50}, StrokeColor: green, StrokeWidth: new(0.02), StrokeWidthMinPixels: new(1.0)})), Draw: drawPolygon},

	"geometry_msgs/PoseStamped":               poseDrawer,
	"geometry_msgs/PoseWithCovarianceStamped": poseDrawer,
	"geometry_msgs/PoseArray":                 poseDrawer,
	"nav_msgs/Odometry":                       poseDrawer,
	"foxglove/PoseInFrame":                    poseDrawer,
	"foxglove/PosesInFrame":                   poseDrawer,
	"foxglove/Odometry":                       poseDrawer,

	"visualization_msgs/Marker":      markerDrawer,
	"visualization_msgs/MarkerArray": markerDrawer,
	"foxglove/SceneUpdate":           markerDrawer,

	"nav_msgs/OccupancyGrid": {Streams: only(flatStream), NewState: func() State { return &occupancy{} }, IsMap: true},
	"foxglove/Grid":          {Streams: only(flatStream), Draw: drawFieldGrid, IsMap: true},
}

// undrawn says why some types that people would expect to see are not shown.
var undrawn = map[string]string{
	"foxglove/CompressedVideo":                     "video, such as H.264, is not decoded",
	"ffmpeg_image_transport_msgs/FFMPEGPacket":     "video, such as H.264, is not decoded",
	"theora_image_transport/Packet":                "Theora video is not decoded",
	"foxglove/CompressedPointCloud":                "compressed point clouds are not decoded",
	"point_cloud_interfaces/CompressedPointCloud2": "compressed point clouds are not decoded",
	"velodyne_msgs/VelodyneScan":                   "a lidar's raw packets are not decoded",
	"foxglove/ImageAnnotations":                    "XVIZ has nothing to draw on an image with",
	"visualization_msgs/ImageMarker":               "XVIZ has nothing to draw on an image with",
	"foxglove/GeoJSON":                             "GeoJSON is not drawn",
	"foxglove/VoxelGrid":                           "voxel grids are not drawn",
	"octomap_msgs/Octomap":                         "octrees are not decoded",
}

// For returns the drawer of a type, as [message.TypeName] spells it. Most types have none, and no error.
func For(typeName string) (*Drawer, error) {
	if why, known := undrawn[typeName]; known {
		return nil, errors.New(why)
	}
	return drawers[typeName], nil
}

// placeOf returns the transform of a message's frame, at its stamp.
func placeOf(v message.Value, received int64, place Placer) tf.Transform {
	frame, stamp := tf.HeaderOf(v)
	return place(frame, tf.When{Received: received, Stamp: stamp})
}

func tooFewBytes(have, width, height, step int) error {
	return fmt.Errorf("%d bytes are too few for %d rows of %d, in steps of %d", have, height, width, step)
}
