package xviz

import "slices"

// enum lists the names of a protobuf enum's values from 1 up.
type enum[T ~string] []T

var (
	sessionTypes     = enum[SessionType]{SessionLive, SessionLog, SessionUnbufferedLog}
	messageFormats   = enum[string]{"JSON", "BINARY"}
	reconfigureTypes = enum[ReconfigureType]{Delta, Full}
	updateTypes      = enum[UpdateType]{Snapshot, Incremental, CompleteState, Persistent}
	categories       = enum[Category]{
		CategoryPrimitive, CategoryTimeSeries, CategoryVariable, CategoryAnnotation,
		CategoryFutureInstance, CategoryPose, CategoryUIPrimitive,
	}
	scalarTypes    = enum[ScalarType]{ScalarFloat, ScalarInt32, ScalarString, ScalarBool}
	primitiveTypes = enum[PrimitiveType]{
		PrimitiveCircle, PrimitiveImage, PrimitivePoint, PrimitivePolygon,
		PrimitivePolyline, PrimitiveStadium, PrimitiveText,
	}
	uiPrimitiveTypes = enum[string]{"TREETABLE"}
	annotationTypes  = enum[string]{"VISUAL"}
	coordinates      = enum[Coordinate]{Geographic, Identity, Dynamic, VehicleRelative}
	columnTypes      = enum[ColumnType]{ColumnInt32, ColumnDouble, ColumnString, ColumnBoolean}
	textAnchors      = enum[string]{"START", "MIDDLE", "END"}
	textBaselines    = enum[string]{"TOP", "CENTER", "BOTTOM"}
	pointColorModes  = enum[string]{"ELEVATION", "DISTANCE_TO_VEHICLE"}
)

// number returns 0 for a name that is not listed.
func (e enum[T]) number(name T) int32 { return int32(slices.Index(e, name) + 1) }

// name returns "" for a number that is not listed.
func (e enum[T]) name(number int32) T {
	if number < 1 || int(number) > len(e) {
		return ""
	}
	return e[number-1]
}
