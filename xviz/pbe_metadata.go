package xviz

import (
	"cmp"
	"math"
	"reflect"

	"github.com/xvizd/xvizd/xviz/internal/pb"
)

func (c *pbeCodec) packMetadata(m *Metadata) *pb.Metadata {
	packed := &pb.Metadata{
		Version:       cmp.Or(m.Version, Version),
		Streams:       convertMap(m.Streams, packStreamMetadata),
		Cameras:       convertMap(m.Cameras, packCamera),
		StreamAliases: m.StreamAliases,
	}
	for name, panel := range m.UIConfig {
		put(&packed.UiConfig, name, &pb.UIPanelInfo{
			Name:          cmp.Or(panel.Name, name),
			NeededStreams: panel.NeededStreams,
			Config:        packStruct(c.toJSON(func(e *encoder) { e.component(&panel.Config) })),
		})
	}
	if start, end := finiteOrNil(m.LogInfo.StartTime), finiteOrNil(m.LogInfo.EndTime); start != nil || end != nil {
		packed.LogInfo = &pb.LogInfo{StartTime: start, EndTime: end}
	}
	return packed
}

func (c *pbeCodec) unpackMetadata(m *pb.Metadata) *Metadata {
	out := &Metadata{
		Version:       m.Version,
		Streams:       unpackPart(c, "streams", m.Streams, c.unpackStreamMetadata),
		Cameras:       convertMap(m.Cameras, unpackCamera),
		StreamAliases: m.StreamAliases,
		UIConfig:      convertMap(m.UiConfig, c.unpackPanel),
	}
	if info := m.LogInfo; info != nil {
		out.LogInfo.StartTime = finiteOrNil(info.StartTime)
		out.LogInfo.EndTime = finiteOrNil(info.EndTime)
	}
	return out
}

func (c *pbeCodec) unpackPanel(p *pb.UIPanelInfo) UIPanel {
	panel := UIPanel{Name: p.Name, NeededStreams: p.NeededStreams}
	c.fromJSON(c.unpackStruct(p.Config), func(d *decoder) { d.component(&panel.Config) })
	return panel
}

func packStreamMetadata(s StreamMetadata) *pb.StreamMetadata {
	s = s.completed()
	return &pb.StreamMetadata{
		Source:          s.Source,
		Units:           s.Units,
		Category:        categories.number(s.Category),
		ScalarType:      scalarTypes.number(s.ScalarType),
		PrimitiveType:   primitiveTypes.number(s.PrimitiveType),
		UiPrimitiveType: uiPrimitiveTypes.number(s.UIPrimitiveType),
		AnnotationType:  annotationTypes.number(s.AnnotationType),
		StreamStyle:     packStyle(s.StreamStyle),
		StyleClasses: convertList(s.StyleClasses, func(class StyleClass) *pb.StyleClass {
			return &pb.StyleClass{Name: class.Name, Style: packStyle(&class.Style)}
		}),
		Coordinate:        coordinates.number(s.Coordinate),
		Transform:         s.Transform,
		TransformCallback: s.TransformCallback,
	}
}

func (c *pbeCodec) unpackStreamMetadata(s *pb.StreamMetadata) StreamMetadata {
	return StreamMetadata{
		Source:          s.Source,
		Units:           s.Units,
		Category:        categories.name(s.Category),
		ScalarType:      scalarTypes.name(s.ScalarType),
		PrimitiveType:   primitiveTypes.name(s.PrimitiveType),
		UIPrimitiveType: uiPrimitiveTypes.name(s.UiPrimitiveType),
		AnnotationType:  annotationTypes.name(s.AnnotationType),
		StreamStyle:     c.unpackStyle(s.StreamStyle),
		StyleClasses: convertList(s.StyleClasses, func(class *pb.StyleClass) StyleClass {
			return StyleClass{Name: class.Name, Style: *cmp.Or(c.unpackStyle(class.Style), &Style{})}
		}),
		Coordinate:        coordinates.name(s.Coordinate),
		Transform:         s.Transform,
		TransformCallback: s.TransformCallback,
	}
}

func packCamera(c Camera) *pb.CameraInfo {
	return &pb.CameraInfo{
		HumanName: c.HumanName, Source: c.Source,
		VehiclePosition: c.VehiclePosition, VehicleOrientation: c.VehicleOrientation,
		PixelWidth: c.PixelWidth, PixelHeight: c.PixelHeight,
		RectificationProjection: c.RectificationProjection, GlProjection: c.GLProjection,
	}
}

func unpackCamera(c *pb.CameraInfo) Camera {
	return Camera{
		HumanName: c.HumanName, Source: c.Source,
		VehiclePosition: c.VehiclePosition, VehicleOrientation: c.VehicleOrientation,
		PixelWidth: c.PixelWidth, PixelHeight: c.PixelHeight,
		RectificationProjection: c.RectificationProjection, GLProjection: c.GlProjection,
	}
}

// packObjectStyle is for state updates, whose envelope has no JSON to fall back on.
func (c *pbeCodec) packObjectStyle(s *Style) *pb.Style {
	packed := packStyle(s)
	if s != nil && !reflect.DeepEqual(s, c.unpackStyle(packed)) {
		packed.Json = c.toJSON(func(e *encoder) { e.style(s) })
	}
	return packed
}

func packStyle(s *Style) *pb.Style {
	if s == nil {
		return nil
	}
	return &pb.Style{
		FillColor:            s.FillColor,
		StrokeColor:          s.StrokeColor,
		StrokeWidth:          packFloat(s.StrokeWidth),
		Radius:               packFloat(s.Radius),
		TextSize:             packFloat(s.TextSize),
		TextRotation:         packFloat(s.TextRotation),
		TextAnchor:           textAnchors.number(s.TextAnchor),
		TextBaseline:         textBaselines.number(s.TextBaseline),
		Height:               packFloat(s.Height),
		RadiusMinPixels:      packCount(s.RadiusMinPixels),
		RadiusMaxPixels:      packCount(s.RadiusMaxPixels),
		StrokeWidthMinPixels: packCount(s.StrokeWidthMinPixels),
		StrokeWidthMaxPixels: packCount(s.StrokeWidthMaxPixels),
		Opacity:              packFloat(s.Opacity),
		Stroked:              s.Stroked,
		Filled:               s.Filled,
		Extruded:             s.Extruded,
		RadiusPixels:         packCount(s.RadiusPixels),
		FontWeight:           packCount(s.FontWeight),
		FontFamily:           s.FontFamily,
		PointColorMode:       pointColorModes.number(s.PointColorMode),
		PointColorDomain:     convertList(s.PointColorDomain, narrow),
	}
}

func (c *pbeCodec) unpackStyle(s *pb.Style) (style *Style) {
	if s == nil {
		return nil
	}
	if len(s.Json) > 0 {
		c.fromJSON(s.Json, func(d *decoder) { style = d.style() })
		return style
	}
	return &Style{
		FillColor:            c.unpackColor("fill_color", s.FillColor),
		StrokeColor:          c.unpackColor("stroke_color", s.StrokeColor),
		StrokeWidth:          unpackFloat(s.StrokeWidth),
		Radius:               unpackFloat(s.Radius),
		TextSize:             unpackFloat(s.TextSize),
		TextRotation:         unpackFloat(s.TextRotation),
		TextAnchor:           textAnchors.name(s.TextAnchor),
		TextBaseline:         textBaselines.name(s.TextBaseline),
		Height:               unpackFloat(s.Height),
		RadiusMinPixels:      unpackCount(s.RadiusMinPixels),
		RadiusMaxPixels:      unpackCount(s.RadiusMaxPixels),
		StrokeWidthMinPixels: unpackCount(s.StrokeWidthMinPixels),
		StrokeWidthMaxPixels: unpackCount(s.StrokeWidthMaxPixels),
		Opacity:              unpackFloat(s.Opacity),
		Stroked:              s.Stroked,
		Filled:               s.Filled,
		Extruded:             s.Extruded,
		RadiusPixels:         unpackCount(s.RadiusPixels),
		FontWeight:           unpackCount(s.FontWeight),
		FontFamily:           s.FontFamily,
		PointColorMode:       pointColorModes.name(s.PointColorMode),
		PointColorDomain:     convertList(s.PointColorDomain, widen),
	}
}

// unpackColor also takes the text of a hex colour, which some writers put in the bytes.
func (c *pbeCodec) unpackColor(field string, color []byte) Color {
	if n := len(color); n == 0 || n == 3 || n == 4 {
		return nonEmpty(color)
	}
	c.note(field, "%.20q is no colour to the stock viewer: want 3 or 4 bytes", color)
	return parseHexColor(color)
}

func packFloat(f *float64) *float32 {
	if finiteOrNil(f) == nil {
		return nil
	}
	return new(float32(*f))
}

func unpackFloat(f *float32) *float64 {
	if f == nil {
		return nil
	}
	return new(widen(*f))
}

// packCount rounds up, so that half a pixel stays visible.
func packCount(f *float64) *uint32 {
	if finiteOrNil(f) == nil {
		return nil
	}
	return new(uint32(min(max(math.Ceil(*f), 0), math.MaxUint32)))
}

func unpackCount(n *uint32) *float64 {
	if n == nil {
		return nil
	}
	return new(float64(*n))
}
