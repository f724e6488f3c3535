package xviz

// UpdateType says what an update means for the streams that it omits.
type UpdateType string

// The update types.
const (
	// CompleteState empties the streams that it omits, but for persistent ones.
	CompleteState UpdateType = "COMPLETE_STATE"
	// Incremental leaves the streams that it omits as they are.
	Incremental UpdateType = "INCREMENTAL"
	// Persistent holds from its time on, under any ordinary data.
	Persistent UpdateType = "PERSISTENT"
	// Snapshot is an old name of Incremental.
	Snapshot UpdateType = "SNAPSHOT"
)

// StateUpdate carries the data of streams.
type StateUpdate struct {
	// UpdateType is written as [Incremental] if empty.
	UpdateType UpdateType
	Updates    []StreamSet
	Extra      Extra
}

// TimeBounds returns the least and greatest timestamp of the stream sets, or
// zeros if there are none.
func (u *StateUpdate) TimeBounds() (start, end float64) {
	for i := range u.Updates {
		t := u.Updates[i].Timestamp
		if i == 0 {
			start, end = t, t
		}
		start, end = min(start, t), max(end, t)
	}
	return start, end
}

// StreamSet is the data of one instant. Its maps are keyed by stream name.
type StreamSet struct {
	Timestamp       float64
	Poses           map[string]Pose
	Primitives      map[string]Primitives
	TimeSeries      []TimeSeries
	Variables       map[string]Variables
	FutureInstances map[string]FutureInstances
	Annotations     map[string]Annotations
	UIPrimitives    map[string]UIPrimitives
	// Links places a stream relative to a pose.
	Links map[string]Link
	// NoDataStreams marks streams as empty. It crashes the stock LogViewer:
	// prefer an empty [Primitives].
	NoDataStreams []string
	Extra         Extra
}

// Pose is a position and attitude, relative to MapOrigin if there is one.
type Pose struct {
	Timestamp   *float64
	MapOrigin   *MapOrigin
	Position    [3]float64
	Orientation [3]float64 // roll, pitch, yaw
	Extra       Extra
}

// MapOrigin is a place on Earth, in degrees and metres.
type MapOrigin struct {
	Longitude, Latitude, Altitude float64
	Extra                         Extra
}

// TimeSeries holds one sample of each of several streams. Samples that are NaN
// or infinite are left out when it is written.
type TimeSeries struct {
	Timestamp float64
	Streams   []string
	// Values has one value per stream, in the same order.
	Values   Values
	ObjectID string
	Extra    Extra
}

// Matched reports whether each stream has a value. Viewers drop a series otherwise.
func (s *TimeSeries) Matched() bool { return s.Values.Len() == len(s.Streams) || s.Extra.OffSchema() }

// Values is a list of one type: set one field.
type Values struct {
	Doubles []float64
	Int32s  []int32
	Bools   []bool
	Strings []string
	Extra   Extra
}

// Len returns the number of values.
func (v *Values) Len() int {
	return max(len(v.Doubles), len(v.Int32s), len(v.Bools), len(v.Strings))
}

// Variables is the state of a variable stream.
type Variables struct {
	Variables []Variable
	Extra     Extra
}

// Variable is a list of values, such as one axis of a plot.
type Variable struct {
	Base   Base
	Values Values
	Extra  Extra
}

// FutureInstances predicts a stream: Primitives[i] is for Timestamps[i].
type FutureInstances struct {
	Timestamps []float64
	Primitives []Primitives
	Extra      Extra
}

// Annotations is the state of an annotation stream.
type Annotations struct {
	Visuals []Visual
	Extra   Extra
}

// Visual restyles the object that Base names.
type Visual struct {
	Base         Base
	StyleClasses []string
	InlineStyle  *Style
	Extra        Extra
}

// UIPrimitives is the state of a UI primitive stream.
type UIPrimitives struct {
	TreeTable TreeTable
	Extra     Extra
}

// TreeTable is a table whose rows may nest.
type TreeTable struct {
	Columns []TreeTableColumn
	// Nodes lists parents before their children.
	Nodes []TreeTableNode
	Extra Extra
}

// ColumnType says how to read the text of a column's cells.
type ColumnType string

// The column types.
const (
	ColumnInt32   ColumnType = "INT32"
	ColumnDouble  ColumnType = "DOUBLE"
	ColumnString  ColumnType = "STRING"
	ColumnBoolean ColumnType = "BOOLEAN"
)

// TreeTableColumn heads a column.
type TreeTableColumn struct {
	DisplayText string
	Type        ColumnType
	Unit        string
	Extra       Extra
}

// TreeTableNode is a row.
type TreeTableNode struct {
	ID int32
	// Parent is nil for a root.
	Parent       *int32
	ColumnValues []string
	Extra        Extra
}

// Link names the pose stream that a stream is relative to.
type Link struct {
	TargetPose string
	Extra      Extra
}
