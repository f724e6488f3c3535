package mapping

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/xvizd/xvizd/internal/names"
	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

const mostWarnings = 100

// derivedStreams declares the streams that are no parameter's.
var derivedStreams = map[string]xviz.StreamMetadata{
	backend.PoseStream: {Category: xviz.CategoryPose},
	shapeStream: {
		Category: xviz.CategoryPrimitive, PrimitiveType: xviz.PrimitivePolygon, Coordinate: xviz.VehicleRelative,
		StreamStyle: &xviz.Style{FillColor: xviz.Color{255, 128, 0}, Extruded: new(true), Stroked: new(false), Height: new(1.0)},
	},
	trailStream:               lineStream(xviz.Color{255, 128, 0, 200}, 0.8),
	outlineStream:             lineStream(xviz.Color{128, 136, 148, 110}, 6),
	lapNumberStream:           {Category: xviz.CategoryTimeSeries, ScalarType: xviz.ScalarFloat},
	lapTimeStream:             {Category: xviz.CategoryTimeSeries, ScalarType: xviz.ScalarFloat, Units: "s"},
	lapsStream:                {Category: xviz.CategoryUIPrimitive},
	eventsStream:              {Category: xviz.CategoryUIPrimitive},
	names.SamplesOptionStream: {Category: xviz.CategoryVariable, ScalarType: xviz.ScalarString},
	names.RateOptionStream:    {Category: xviz.CategoryVariable, ScalarType: xviz.ScalarString},
}

func lineStream(color xviz.Color, width float64) xviz.StreamMetadata {
	return xviz.StreamMetadata{
		Category: xviz.CategoryPrimitive, PrimitiveType: xviz.PrimitivePolyline, Coordinate: xviz.Identity,
		StreamStyle: &xviz.Style{StrokeColor: color, StrokeWidth: &width, StrokeWidthMinPixels: new(2.0)},
	}
}

// Metadata describes the session as a log.
func (v *View) Metadata(ctx context.Context) (*xviz.Metadata, error) {
	names := []string{backend.PoseStream, names.SamplesOptionStream, names.RateOptionStream}
	position, err := v.positionKind(ctx)
	if err != nil {
		return nil, err
	}
	if v.axes != nil {
		names = append(names, shapeStream, trailStream, outlineStream)
	}
	if v.showsLaps() {
		names = append(names, lapNumberStream, lapTimeStream, lapsStream)
	}
	if shown, err := v.showsEvents(ctx); err != nil {
		return nil, err
	} else if shown {
		names = append(names, eventsStream)
	}

	m := &xviz.Metadata{Streams: make(map[string]xviz.StreamMetadata, len(v.streams)+len(names))}
	for _, name := range names {
		if v.keeps(name) {
			m.Streams[name] = derivedStreams[name]
		}
	}
	for _, s := range v.streams {
		declared := xviz.StreamMetadata{Category: xviz.CategoryTimeSeries, ScalarType: xviz.ScalarFloat, Units: s.parameter.Unit}
		if s.text {
			declared.ScalarType = xviz.ScalarString
		}
		m.Streams[s.name] = declared
	}
	m.UIConfig = panels(v.streams, m.Streams)
	m.LogInfo = v.logInfo(position)
	return m, nil
}

func (v *View) positionKind(ctx context.Context) (string, error) {
	if v.axes == nil {
		return "none", nil
	}
	if !v.growing {
		if first, err := v.firstFix(ctx); first == nil {
			return "none", err
		}
	}
	if v.axes.Geographic {
		return "geographic", nil
	}
	return "local", nil
}

func (v *View) logInfo(position string) xviz.LogInfo {
	parameters := make(map[string]any, len(v.streams))
	for _, s := range v.streams {
		if about := s.about(); len(about) > 0 {
			parameters[s.name] = about
		}
	}
	details := v.session.Details
	if details == nil {
		details = map[string]any{}
	}
	info := xviz.LogInfo{Extra: xviz.Extra{
		"state":      string(v.session.State),
		"session":    sessionInfo(v.session),
		"details":    details,
		"laps":       v.lapInfo(),
		"lap_count":  len(v.session.Laps),
		"position":   position,
		"parameters": parameters,
		"options":    map[string]any{"rate": v.options.Rate, "samples": string(v.options.Samples)},
	}}
	if warnings := v.schema.warnings; len(warnings) > mostWarnings {
		info.Extra["warnings"] = append(slices.Clone(warnings[:mostWarnings]), fmt.Sprintf("and %d more", len(warnings)-mostWarnings))
	} else if len(warnings) > 0 {
		info.Extra["warnings"] = warnings
	}
	if extent, ok := Extent(v.session); ok {
		info.StartTime, info.EndTime = new(rta.Seconds(extent.Start)), new(rta.Seconds(extent.End))
		// The stock loader refuses a log of no length.
		if *info.EndTime == *info.StartTime {
			*info.EndTime += rta.Seconds(v.grid.period)
		}
	}
	return info
}

func sessionInfo(s rta.Session) map[string]any {
	info := map[string]any{"identity": s.Identity, "identifier": s.Identifier}
	if !s.Timestamp.IsZero() {
		info["timestamp"] = s.Timestamp.Format(time.RFC3339Nano)
	}
	putText(info, "type", s.Type)
	putText(info, "group", s.Group)
	putText(info, "version", s.Version)
	if len(s.Children) > 0 {
		info["children"] = s.Children
	}
	if len(s.Alternates) > 0 {
		info["alternates"] = s.Alternates
	}
	if len(s.ExtDetails) > 0 {
		info["ext_details"] = s.ExtDetails
	}
	return info
}

func (s *stream) about() map[string]any {
	p, about := &s.parameter, map[string]any{}
	if p.Description != p.Name {
		putText(about, "description", p.Description)
	}
	putText(about, "format", p.Format)
	putText(about, "group", s.group)
	if (p.Min != 0 || p.Max != 0) && number.Finite(p.Min) && number.Finite(p.Max) {
		about["min"], about["max"] = p.Min, p.Max
	}
	if p.WarnMin != nil && number.Finite(*p.WarnMin) {
		about["warn_min"] = *p.WarnMin
	}
	if p.WarnMax != nil && number.Finite(*p.WarnMax) {
		about["warn_max"] = *p.WarnMax
	}
	return about
}

func putText(object map[string]any, key, text string) {
	if text != "" {
		object[key] = text
	}
}
