package xviz

import "cmp"

func (e *encoder) metadata(m *Metadata) {
	e.open('{')
	e.key("version").string(cmp.Or(m.Version, Version))
	encodeMap(e, "streams", m.Streams, streamOrVerbatim((*encoder).streamMetadata))
	encodeMap(e, "cameras", m.Cameras, streamOrVerbatim((*encoder).camera))
	encodeMap(e, "stream_aliases", m.StreamAliases, (*encoder).string)
	if len(m.UIConfig) > 0 {
		e.key("ui_config").open('{')
		encodeMembers(e, m.UIConfig, (*encoder).uiPanel)
		e.close('}')
	}
	start := len(e.buf)
	e.key("log_info").open('{')
	e.optionalFloat("start_time", m.LogInfo.StartTime)
	e.optionalFloat("end_time", m.LogInfo.EndTime)
	e.end(m.LogInfo.Extra)
	e.omitIfEmpty(start)
	encodeMap(e, "map_info", m.MapInfo, (*encoder).value)
	encodeMap(e, "vehicle_info", m.VehicleInfo, (*encoder).value)
	e.end(m.Extra)
}

// completed fills in the types that the schema demands and that have one choice.
func (s StreamMetadata) completed() StreamMetadata {
	switch {
	case s.Category == CategoryUIPrimitive && s.Extra["ui_primitive_type"] == nil:
		s.UIPrimitiveType = cmp.Or(s.UIPrimitiveType, "TREETABLE")
	case s.Category == CategoryAnnotation && s.Extra["annotation_type"] == nil:
		s.AnnotationType = cmp.Or(s.AnnotationType, "VISUAL")
	}
	return s
}

func (e *encoder) streamMetadata(s StreamMetadata) {
	s = s.completed()
	e.open('{')
	e.optionalString("category", string(s.Category))
	e.optionalString("scalar_type", string(s.ScalarType))
	e.optionalString("primitive_type", string(s.PrimitiveType))
	e.optionalString("ui_primitive_type", s.UIPrimitiveType)
	e.optionalString("annotation_type", s.AnnotationType)
	e.optionalString("source", s.Source)
	e.optionalString("units", s.Units)
	e.optionalString("coordinate", string(s.Coordinate))
	e.optionalFloats("transform", s.Transform)
	e.optionalString("transform_callback", s.TransformCallback)
	e.optionalStyle("stream_style", s.StreamStyle)
	if len(s.StyleClasses) > 0 {
		encodeList(e.key("style_classes"), s.StyleClasses, (*encoder).styleClass)
	}
	e.end(s.Extra)
}

func (e *encoder) styleClass(class *StyleClass) {
	e.open('{')
	e.key("name").string(class.Name)
	e.key("style").style(&class.Style)
	e.end(class.Extra)
}

func (e *encoder) optionalStyle(key string, s *Style) {
	if s != nil {
		start := len(e.buf)
		e.key(key).style(s)
		e.omitIfEmpty(start)
	}
}

func (e *encoder) style(s *Style) {
	e.open('{')
	e.optionalColor("fill_color", s.FillColor)
	e.optionalColor("stroke_color", s.StrokeColor)
	for _, field := range s.numbers() {
		e.optionalFloat(field.key, *field.value)
	}
	for _, field := range s.flags() {
		if flag := *field.value; flag != nil {
			e.key(field.key).bool(*flag)
		}
	}
	e.optionalString("text_anchor", s.TextAnchor)
	e.optionalString("text_baseline", s.TextBaseline)
	e.optionalString("font_family", s.FontFamily)
	e.optionalString("point_color_mode", s.PointColorMode)
	e.optionalFloats("point_color_domain", s.PointColorDomain)
	e.end(s.Extra)
}

func (e *encoder) optionalColor(key string, color Color) {
	if len(color) > 0 {
		e.key(key).bytes(color)
	}
}

func (e *encoder) camera(c Camera) {
	e.open('{')
	e.key("human_name").string(c.HumanName)
	e.key("source").string(c.Source)
	e.optionalFloats("vehicle_position", c.VehiclePosition)
	e.optionalFloats("vehicle_orientation", c.VehicleOrientation)
	if width, height := orZero(c.PixelWidth), orZero(c.PixelHeight); width != 0 || height != 0 {
		e.key("pixel_width").float(width)
		e.key("pixel_height").float(height)
	}
	e.optionalFloats("rectification_projection", c.RectificationProjection)
	e.optionalFloats("gl_projection", c.GLProjection)
	e.end(c.Extra)
}

func (e *encoder) uiPanel(name string, p UIPanel) {
	if v := p.Extra.verbatim(); v != nil {
		e.value(v.value)
		return
	}
	e.open('{')
	e.key("name").string(cmp.Or(p.Name, name))
	e.optionalStrings("needed_streams", p.NeededStreams)
	if _, isText := p.Extra["config"]; !isText {
		e.key("config").component(&p.Config)
	}
	e.end(p.Extra)
}

func (e *encoder) component(c *Component) {
	e.open('{')
	for _, field := range c.texts() {
		e.optionalString(field.key, *field.value)
	}
	for _, field := range c.lists() {
		if *field.value != nil {
			e.key(field.key).strings(*field.value)
		}
	}
	if c.Children != nil {
		encodeList(e.key("children"), c.Children, (*encoder).component)
	}
	if c.Regions != nil {
		encodeList(e.key("regions"), c.Regions, (*encoder).plotRegion)
	}
	if c.DisplayObjectID != nil {
		e.key("displayObjectId").bool(*c.DisplayObjectID)
	}
	if c.OnChange != nil {
		e.key("onchange").object(Extra{"target": c.OnChange.Target})
	}
	e.end(c.Extra)
}

func (e *encoder) plotRegion(r *PlotRegion) {
	e.object(Extra{"x": r.X, "yMin": r.YMin, "yMax": r.YMax})
}
