package xviz

// Metadata describes a log's streams and how to show them.
type Metadata struct {
	// Version is written as [Version] if empty.
	Version string
	// Streams, if not empty, is all that a stock viewer will show.
	Streams map[string]StreamMetadata
	Cameras map[string]Camera
	// StreamAliases maps old names to new ones.
	StreamAliases map[string]string
	UIConfig      map[string]UIPanel
	LogInfo       LogInfo
	MapInfo       Extra
	VehicleInfo   Extra
	Extra         Extra
}

// LogInfo gives a log's span. A live log has no EndTime.
type LogInfo struct {
	StartTime, EndTime *float64
	Extra              Extra
}

// StreamMetadata declares one stream.
type StreamMetadata struct {
	Category Category
	// ScalarType is for time series and variables.
	ScalarType ScalarType
	// PrimitiveType is for primitives and future instances.
	PrimitiveType PrimitiveType
	// UIPrimitiveType is "TREETABLE", and AnnotationType "VISUAL". Being the
	// only choices, they are filled in for their categories when written.
	UIPrimitiveType string
	AnnotationType  string
	Source          string
	Units           string
	Coordinate      Coordinate
	// Transform is 16 numbers, column-major.
	Transform         []float64
	TransformCallback string
	StreamStyle       *Style
	StyleClasses      []StyleClass
	Extra             Extra
}

// Category says in which part of a [StreamSet] a stream's data comes.
type Category string

// The categories.
const (
	CategoryPrimitive      Category = "PRIMITIVE"
	CategoryTimeSeries     Category = "TIME_SERIES"
	CategoryVariable       Category = "VARIABLE"
	CategoryAnnotation     Category = "ANNOTATION"
	CategoryFutureInstance Category = "FUTURE_INSTANCE"
	CategoryPose           Category = "POSE"
	CategoryUIPrimitive    Category = "UI_PRIMITIVE"
)

// ScalarType says which list of [Values] a stream uses.
type ScalarType string

// The scalar types.
const (
	ScalarFloat  ScalarType = "FLOAT"
	ScalarInt32  ScalarType = "INT32"
	ScalarString ScalarType = "STRING"
	ScalarBool   ScalarType = "BOOL"
)

// PrimitiveType says which list of [Primitives] a stream uses.
type PrimitiveType string

// The primitive types.
const (
	PrimitiveCircle   PrimitiveType = "CIRCLE"
	PrimitiveImage    PrimitiveType = "IMAGE"
	PrimitivePoint    PrimitiveType = "POINT"
	PrimitivePolygon  PrimitiveType = "POLYGON"
	PrimitivePolyline PrimitiveType = "POLYLINE"
	PrimitiveStadium  PrimitiveType = "STADIUM"
	PrimitiveText     PrimitiveType = "TEXT"
)

// Coordinate is the frame of reference of a stream's geometry.
type Coordinate string

// The frames of reference; the default is [Identity].
const (
	Geographic      Coordinate = "GEOGRAPHIC" // longitude, latitude, altitude
	Identity        Coordinate = "IDENTITY"
	Dynamic         Coordinate = "DYNAMIC" // by TransformCallback
	VehicleRelative Coordinate = "VEHICLE_RELATIVE"
)

// Camera describes a camera. Its matrices are flat.
type Camera struct {
	HumanName string
	// Source is a URL, or empty if the images are in the log.
	Source                  string
	VehiclePosition         []float64 // 3
	VehicleOrientation      []float64 // 3x3
	PixelWidth, PixelHeight float64
	RectificationProjection []float64 // 3x3
	GLProjection            []float64 // 4x4
	Extra                   Extra
}
