package store

// Field names a quantity for a [Recorder]. App and Name identify it. The rest
// describe it: what is left empty keeps its earlier value, so a description
// need be given only once, and may come after the samples.
type Field struct {
	// App defaults to rta.DefaultApp.
	App  string
	Name string

	Unit        string
	Description string
	// Format is a printf format for display, such as %5.1f.
	Format string
	// Group places the field in the parameter tree; slashes nest groups.
	Group string
	// Min and Max are the expected range, and are unset when both are 0.
	Min, Max         float64
	WarnMin, WarnMax *float64
}

// Series is a run of one field's values, in any order of time. It has either a
// number or a text for each time. With no times it only describes the field,
// which becomes a parameter with its first value.
type Series struct {
	Field
	Times   []int64
	Numbers []float64
	Texts   []string
}
