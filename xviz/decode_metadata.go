package xviz

import (
	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/xviz/internal/jsonio"
)

func (d *decoder) metadata() *Metadata {
	m := &Metadata{}
	if d.timesOnly {
		d.Skip()
		return m
	}
	d.Object(func(key []byte) {
		switch string(key) {
		case "version":
			m.Version = d.text()
		case "streams":
			m.Streams = dictionary(d, d.keep, (*decoder).streamMetadata)
		case "cameras":
			m.Cameras = dictionary(d, nil, (*decoder).camera)
		case "stream_aliases":
			m.StreamAliases = dictionary(d, nil, func(d *decoder, name *string) { *name = d.string() })
		case "ui_config":
			m.UIConfig = dictionary(d, nil, (*decoder).uiPanel)
		case "log_info":
			d.logInfo(&m.LogInfo)
		case "map_info":
			lenient(d, &m.MapInfo, (*decoder).extras, key, &m.Extra)
		case "vehicle_info":
			lenient(d, &m.VehicleInfo, (*decoder).extras, key, &m.Extra)
		default:
			d.extra(key, &m.Extra)
		}
	})
	return m.Filter(d.keep)
}

func (d *decoder) logInfo(info *LogInfo) {
	d.Object(func(key []byte) {
		switch string(key) {
		case "start_time":
			info.StartTime = d.optionalTime()
		case "end_time":
			info.EndTime = d.optionalTime()
		default:
			d.extra(key, &info.Extra)
		}
	})
	info.fallBack(&info.StartTime, "log_start_time")
	info.fallBack(&info.EndTime, "log_end_time")
}

// fallBack fills a missing bound from its older spelling.
func (info *LogInfo) fallBack(bound **float64, key string) {
	if t, ok := info.Extra[key].(float64); ok && *bound == nil && number.Finite(t) {
		*bound = &t
		if delete(info.Extra, key); len(info.Extra) == 0 {
			info.Extra = nil
		}
	}
}

func (d *decoder) streamMetadata(s *StreamMetadata) {
	d.Object(func(key []byte) {
		switch string(key) {
		case "category":
			s.Category = Category(d.enum())
		case "scalar_type":
			s.ScalarType = ScalarType(d.enum())
		case "primitive_type":
			s.PrimitiveType = PrimitiveType(d.enum())
		case "ui_primitive_type":
			s.UIPrimitiveType = d.enum()
		case "annotation_type":
			s.AnnotationType = d.enum()
		case "source":
			s.Source = d.string()
		case "units":
			s.Units = d.text()
		case "coordinate":
			s.Coordinate = Coordinate(d.enum())
		case "transform":
			// The stock viewer looks here for the name of a callback.
			lenient(d, &s.Transform, (*decoder).transform, key, &s.Extra)
		case "transform_callback":
			s.TransformCallback = d.string()
		case "stream_style":
			s.StreamStyle = d.style()
		case "style_classes":
			s.StyleClasses = nonEmpty(list(d, (*decoder).styleClass))
		default:
			d.extra(key, &s.Extra)
		}
	})
}

func (d *decoder) styleClass(class *StyleClass) {
	d.Object(func(key []byte) {
		switch string(key) {
		case "name":
			class.Name = d.text()
		case "style":
			if style := d.style(); style != nil {
				class.Style = *style
			}
		default:
			d.extra(key, &class.Extra)
		}
	})
}

func (d *decoder) camera(c *Camera) {
	d.Object(func(key []byte) {
		switch string(key) {
		case "human_name":
			c.HumanName = d.string()
		case "source":
			c.Source = d.string()
		case "vehicle_position":
			c.VehiclePosition, _ = d.matrix()
		case "vehicle_orientation":
			c.VehicleOrientation, _ = d.matrix()
		case "pixel_width":
			c.PixelWidth = d.Float()
		case "pixel_height":
			c.PixelHeight = d.Float()
		case "rectification_projection":
			c.RectificationProjection, _ = d.matrix()
		case "gl_projection":
			c.GLProjection, _ = d.matrix()
		default:
			d.extra(key, &c.Extra)
		}
	})
}

func (d *decoder) uiPanel(p *UIPanel) {
	ahead := decoder{Reader: d.Reader}
	if ahead.findMember("config") == nil {
		d.component(&p.Config)
		p.Name = p.Config.Name
		return
	}
	d.Object(func(key []byte) {
		switch {
		case string(key) == "name":
			p.Name = d.string()
		case string(key) == "needed_streams":
			p.NeededStreams = nonEmpty(d.strings())
		case string(key) == "config" && d.Kind() != jsonio.String:
			d.component(&p.Config)
		default:
			d.extra(key, &p.Extra)
		}
	})
}

// component is lenient throughout, as apps define components of their own.
func (d *decoder) component(c *Component) {
	d.Object(func(key []byte) {
		for _, field := range c.texts() {
			if field.key == string(key) {
				lenient(d, field.value, (*decoder).string, key, &c.Extra)
				return
			}
		}
		for _, field := range c.lists() {
			if field.key == string(key) {
				lenient(d, field.value, (*decoder).strings, key, &c.Extra)
				return
			}
		}
		switch string(key) {
		case "children":
			lenient(d, &c.Children, func(d *decoder) []Component { return list(d, (*decoder).component) }, key, &c.Extra)
		case "regions":
			lenient(d, &c.Regions, func(d *decoder) []PlotRegion { return list(d, (*decoder).plotRegion) }, key, &c.Extra)
		case "displayObjectId":
			lenient(d, &c.DisplayObjectID, (*decoder).optionalBool, key, &c.Extra)
		case "onchange":
			lenient(d, &c.OnChange, (*decoder).onChange, key, &c.Extra)
		default:
			d.extra(key, &c.Extra)
		}
	})
}

// plotRegion fails on an unknown key, which sends the whole list to Extra.
func (d *decoder) plotRegion(r *PlotRegion) {
	d.Object(func(key []byte) {
		switch string(key) {
		case "x":
			r.X = d.string()
		case "yMin":
			r.YMin = d.string()
		case "yMax":
			r.YMax = d.string()
		default:
			d.Fail("unknown key")
		}
	})
}

func (d *decoder) onChange() (change *OnChange) {
	d.Object(func(key []byte) {
		if string(key) != "target" {
			d.Fail("unknown key")
		}
		change = &OnChange{Target: d.string()}
	})
	return change
}

func (d *decoder) style() *Style {
	var s *Style
	d.Object(func(key []byte) {
		if s == nil {
			s = &Style{}
		}
		d.styleMember(s, key)
	})
	return s
}

func (d *decoder) styleMember(s *Style, key []byte) {
	for _, field := range s.numbers() {
		if field.key == string(key) {
			lenient(d, field.value, (*decoder).optionalFloat, key, &s.Extra)
			return
		}
	}
	for _, field := range s.flags() {
		if field.key == string(key) {
			lenient(d, field.value, (*decoder).optionalBool, key, &s.Extra)
			return
		}
	}
	switch string(key) {
	case "fill_color":
		lenient(d, &s.FillColor, (*decoder).color, key, &s.Extra)
	case "stroke_color":
		lenient(d, &s.StrokeColor, (*decoder).color, key, &s.Extra)
	case "text_anchor":
		lenient(d, &s.TextAnchor, (*decoder).enum, key, &s.Extra)
	case "text_baseline":
		lenient(d, &s.TextBaseline, (*decoder).enum, key, &s.Extra)
	case "font_family":
		lenient(d, &s.FontFamily, (*decoder).string, key, &s.Extra)
	case "point_color_mode":
		lenient(d, &s.PointColorMode, (*decoder).enum, key, &s.Extra)
	case "point_color_domain":
		lenient(d, &s.PointColorDomain, (*decoder).numbers, key, &s.Extra)
	default:
		d.extra(key, &s.Extra)
	}
}
