package xviz

// Color is red, green, blue and optionally alpha. Hex strings decode to it.
type Color []uint8

// Style says how to draw an object or a stream.
type Style struct {
	FillColor    Color
	StrokeColor  Color
	StrokeWidth  *float64
	Radius       *float64
	TextSize     *float64
	TextRotation *float64
	TextAnchor   string // START, MIDDLE or END
	TextBaseline string // TOP, CENTER or BOTTOM
	Height       *float64

	// The rest is for a stream's style only.
	RadiusMinPixels      *float64
	RadiusMaxPixels      *float64
	StrokeWidthMinPixels *float64
	StrokeWidthMaxPixels *float64
	Opacity              *float64
	Stroked              *bool
	Filled               *bool
	Extruded             *bool
	RadiusPixels         *float64
	FontWeight           *float64
	FontFamily           string
	PointColorMode       string    // ELEVATION or DISTANCE_TO_VEHICLE
	PointColorDomain     []float64 // 2

	// Extra also holds a known key whose value is of another shape.
	Extra Extra
}

// StyleClass is a style for the objects that name it in [Base.Classes].
type StyleClass struct {
	Name  string
	Style Style
	Extra Extra
}

// field ties a JSON key to its place in a struct, for both reading and writing.
type field[T any] struct {
	key   string
	value *T
}

func (s *Style) numbers() [12]field[*float64] {
	return [...]field[*float64]{
		{"height", &s.Height},
		{"stroke_width", &s.StrokeWidth},
		{"radius", &s.Radius},
		{"text_size", &s.TextSize},
		{"text_rotation", &s.TextRotation},
		{"radius_min_pixels", &s.RadiusMinPixels},
		{"radius_max_pixels", &s.RadiusMaxPixels},
		{"stroke_width_min_pixels", &s.StrokeWidthMinPixels},
		{"stroke_width_max_pixels", &s.StrokeWidthMaxPixels},
		{"opacity", &s.Opacity},
		{"radius_pixels", &s.RadiusPixels},
		{"font_weight", &s.FontWeight},
	}
}

func (s *Style) flags() [3]field[*bool] {
	return [...]field[*bool]{{"stroked", &s.Stroked}, {"filled", &s.Filled}, {"extruded", &s.Extruded}}
}
