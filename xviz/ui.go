package xviz

// UIPanel is one entry of a log's declarative UI.
type UIPanel struct {
	// Name is written as the entry's key if empty.
	Name          string
	NeededStreams []string
	// Config is the panel itself, of type [ComponentPanel].
	Config Component
	Extra  Extra
}

// ComponentType is the kind of a [Component]. Stock viewers tell "table" from
// "TABLE", so unlike other enums it keeps the case that it came in.
type ComponentType string

// The component types.
const (
	ComponentPanel     ComponentType = "PANEL"
	ComponentContainer ComponentType = "CONTAINER"
	ComponentMetric    ComponentType = "METRIC"
	ComponentPlot      ComponentType = "PLOT"
	ComponentTable     ComponentType = "TABLE"
	ComponentTreeTable ComponentType = "TREETABLE"
	ComponentVideo     ComponentType = "VIDEO"
	ComponentSelect    ComponentType = "SELECT"
)

// Component is a node of a panel. Which fields apply depends on Type.
type Component struct {
	Type        ComponentType
	Title       string
	Description string

	// Panels and containers.
	Name         string
	Children     []Component
	Layout       string   // VERTICAL or HORIZONTAL
	Interactions []string // REORDERABLE, DRAG_OUT

	// Streams holds a metric's time series.
	Streams []string

	// Plots, of variable streams.
	IndependentVariable string
	DependentVariables  []string
	Regions             []PlotRegion

	// Stream holds a table's rows or a select's options.
	Stream          string
	DisplayObjectID *bool

	// Cameras names a video's image streams.
	Cameras []string

	OnChange *OnChange

	// Extra also holds a known key whose value is of another shape.
	Extra Extra
}

// PlotRegion names the variable streams that bound an area of a plot.
type PlotRegion struct {
	X    string
	YMin string
	YMax string
}

// OnChange says what a select changes.
type OnChange struct {
	// Target is an RFC 6901 pointer into the session's configuration.
	Target string
}

func (c *Component) texts() []field[string] {
	return []field[string]{
		{"type", (*string)(&c.Type)},
		{"name", &c.Name},
		{"title", &c.Title},
		{"description", &c.Description},
		{"layout", &c.Layout},
		{"independentVariable", &c.IndependentVariable},
		{"stream", &c.Stream},
	}
}

func (c *Component) lists() []field[[]string] {
	return []field[[]string]{
		{"interactions", &c.Interactions},
		{"streams", &c.Streams},
		{"dependentVariables", &c.DependentVariables},
		{"cameras", &c.Cameras},
	}
}
