package xviz

import (
	"unicode"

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
			readPart(d, &m.Streams, key, &m.Extra, d.keep, (*decoder).streamMetadata, func(x Extra) StreamMetadata { return StreamMetadata{Extra: x} })
		case "cameras":
			readPart(d, &m.Cameras, key, &m.Extra, nil, (*decoder).camera, func(x Extra) Camera { return Camera{Extra: x} })
		case "stream_aliases":
			tolerate(d, &m.StreamAliases, func(d *decoder) map[string]string {
				return dictionary(d, nil, func(d *decoder, name *string) { *name = d.string() })
			}, key, &m.Extra)
		case "ui_config":
			readPart(d, &m.UIConfig, key, &m.Extra, nil, (*decoder).uiPanel, func(x Extra) UIPanel { return UIPanel{Extra: x} })
		case "log_info":
			d.orIgnore("log_info", func() { d.logInfo(&m.LogInfo) })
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
			info.StartTime = d.bound("log_info.start_time")
		case "end_time":
			info.EndTime = d.bound("log_info.end_time")
		default:
			d.extra(key, &info.Extra)
		}
	})
	info.fallBack(&info.StartTime, "log_start_time")
	info.fallBack(&info.EndTime, "log_end_time")
}

// orIgnore passes over a value that cannot be read, and that a server can do without.
func (d *decoder) orIgnore(key string, read func()) (ignored []byte) {
	if problem := d.attempt(read); problem != nil {
		d.note(key, problem)
		return d.Skip()
	}
	return nil
}

func (d *decoder) bound(key string) (t *float64) {
	if ignored := d.orIgnore(key, func() { t = d.optionalTime() }); ignored != nil {
		return finiteOrNil(new(quotedTime(ignored)))
	}
	return t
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

func enumOf[T ~string](d *decoder) T { return T(d.enum()) }

func (d *decoder) streamMetadata(s *StreamMetadata) {
	d.Object(func(key []byte) {
		switch string(key) {
		case "category":
			tolerate(d, &s.Category, enumOf, key, &s.Extra)
		case "scalar_type":
			tolerate(d, &s.ScalarType, enumOf, key, &s.Extra)
		case "primitive_type":
			tolerate(d, &s.PrimitiveType, enumOf, key, &s.Extra)
		case "ui_primitive_type":
			tolerate(d, &s.UIPrimitiveType, enumOf, key, &s.Extra)
		case "annotation_type":
			tolerate(d, &s.AnnotationType, enumOf, key, &s.Extra)
		case "source":
			tolerate(d, &s.Source, (*decoder).string, key, &s.Extra)
		case "units":
			tolerate(d, &s.Units, (*decoder).text, key, &s.Extra)
		case "coordinate":
			tolerate(d, &s.Coordinate, enumOf, key, &s.Extra)
		case "transform":
			// The stock viewer looks here for the name of a callback.
			lenient(d, &s.Transform, (*decoder).transform, key, &s.Extra)
		case "transform_callback":
			tolerate(d, &s.TransformCallback, (*decoder).string, key, &s.Extra)
		case "stream_style":
			tolerate(d, &s.StreamStyle, (*decoder).style, key, &s.Extra)
		case "style_classes":
			tolerate(d, &s.StyleClasses, func(d *decoder) []StyleClass { return nonEmpty(list(d, (*decoder).styleClass)) }, key, &s.Extra)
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
			tolerate(d, field.value, (*decoder).optionalFloat, key, &s.Extra)
			return
		}
	}
	for _, field := range s.flags() {
		if field.key == string(key) {
			tolerate(d, field.value, (*decoder).optionalBool, key, &s.Extra)
			return
		}
	}
	switch string(key) {
	case "fill_color":
		d.styleColor(&s.FillColor, key, &s.Extra)
	case "stroke_color":
		d.styleColor(&s.StrokeColor, key, &s.Extra)
	case "text_anchor":
		tolerate(d, &s.TextAnchor, (*decoder).enum, key, &s.Extra)
	case "text_baseline":
		tolerate(d, &s.TextBaseline, (*decoder).enum, key, &s.Extra)
	case "font_family":
		tolerate(d, &s.FontFamily, (*decoder).string, key, &s.Extra)
	case "point_color_mode":
		tolerate(d, &s.PointColorMode, (*decoder).enum, key, &s.Extra)
	case "point_color_domain":
		tolerate(d, &s.PointColorDomain, (*decoder).numbers, key, &s.Extra)
	default:
		d.extra(key, &s.Extra)
	}
}

// styleColor finds no fault with a word, as the stock viewer knows colours by name.
func (d *decoder) styleColor(color *Color, key []byte, extra *Extra) {
	problem := fieldOrExtra(d, color, (*decoder).color, key, extra)
	if problem == nil {
		return
	}
	if name, _ := (*extra)[string(key)].(string); name == "" || !unicode.IsLetter(rune(name[0])) {
		d.note(string(key), problem)
	}
}
