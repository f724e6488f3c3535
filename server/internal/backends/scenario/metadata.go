package scenario

import (
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

const (
	bodyStream     = "/vehicle/body"
	pathStream     = "/vehicle/path"
	speedStream    = "/vehicle/speed"
	distanceStream = "/vehicle/distance"
	edgeStream     = "/road/edges"
	postStream     = "/road/posts"
	signStream     = "/road/signs"
	trafficStream  = "/traffic/cars"
	gapStream      = "/traffic/gap"
	lidarStream    = "/lidar/points"
)

func (s *scene) metadata(end *float64) *xviz.Metadata {
	shape := func(kind xviz.PrimitiveType, frame xviz.Coordinate, style xviz.Style) xviz.StreamMetadata {
		return xviz.StreamMetadata{Category: xviz.CategoryPrimitive, PrimitiveType: kind, Coordinate: frame, StreamStyle: &style}
	}
	solid := func(color xviz.Color) xviz.Style {
		return xviz.Style{FillColor: color, Extruded: new(true), Height: new(1.4)}
	}
	line := func(color xviz.Color, width float64) xviz.Style {
		return xviz.Style{StrokeColor: color, StrokeWidth: &width, StrokeWidthMinPixels: new(1.0)}
	}
	series := func(units string) xviz.StreamMetadata {
		return xviz.StreamMetadata{Category: xviz.CategoryTimeSeries, ScalarType: xviz.ScalarFloat, Units: units}
	}
	metric := func(title, stream string) xviz.Component {
		return xviz.Component{Type: xviz.ComponentMetric, Title: title, Streams: []string{stream}}
	}
	grey := xviz.Color{140, 148, 160}
	return &xviz.Metadata{
		LogInfo: xviz.LogInfo{StartTime: &s.epoch, EndTime: end, Extra: xviz.Extra{"description": "A simulated scene"}},
		Streams: map[string]xviz.StreamMetadata{
			backend.PoseStream: {Category: xviz.CategoryPose},

			bodyStream:    shape(xviz.PrimitivePolygon, xviz.VehicleRelative, solid(xviz.Color{40, 130, 240})),
			pathStream:    shape(xviz.PrimitivePolyline, xviz.Identity, line(xviz.Color{60, 190, 120, 160}, 1.2)),
			edgeStream:    shape(xviz.PrimitivePolyline, xviz.Identity, line(grey, 0.2)),
			postStream:    shape(xviz.PrimitiveCircle, xviz.Identity, xviz.Style{FillColor: xviz.Color{240, 140, 40}}),
			signStream:    shape(xviz.PrimitiveText, xviz.Identity, xviz.Style{FillColor: grey, TextSize: new(16.0)}),
			trafficStream: shape(xviz.PrimitivePolygon, xviz.Identity, solid(xviz.Color{220, 70, 90})),
			lidarStream:   shape(xviz.PrimitivePoint, xviz.VehicleRelative, xviz.Style{RadiusPixels: new(2.0)}),

			speedStream: series("m/s"), distanceStream: series("m"), gapStream: series("m"),
		},
		UIConfig: map[string]xviz.UIPanel{"Metrics": {Config: xviz.Component{
			Type: xviz.ComponentPanel, Name: "Metrics",
			Children: []xviz.Component{
				metric("Speed", speedStream), metric("Distance", distanceStream), metric("Gap to the other car", gapStream),
			},
		}}},
	}
}
