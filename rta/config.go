package rta

// Config maps application names to what each logs. Its JSON form is RTA's. A
// published Config never changes, so it may be cached by identifier and shared.
type Config map[string]*App

// DefaultApp holds the parameters of sources that have no applications, such
// as files and pushed data. Its name is left out of stream names.
const DefaultApp = "telemetry"

// App is one application's part of a configuration.
type App struct {
	Description string            `json:"desc,omitempty"`
	Tree        Tree              `json:"tree,omitzero"`
	Parameters  []Parameter       `json:"parameters,omitempty"`
	Channels    []Channel         `json:"channels,omitempty"`
	Conversions []Conversion      `json:"conversions,omitempty"`
	Events      []EventDefinition `json:"events,omitempty"`
	Errors      []ErrorDefinition `json:"errors,omitempty"`
	Identity    *AppIdentity      `json:"identity,omitempty"`
	RDA         *RDA              `json:"rda,omitempty"`
}

// Tree arranges an application's parameters, by id, for display.
type Tree struct {
	Groups     []Group  `json:"groups,omitempty"`
	Parameters []string `json:"params,omitempty"`
}

// Group is a branch of a [Tree].
type Group struct {
	ID          string   `json:"id"`
	Description string   `json:"desc,omitempty"`
	Groups      []Group  `json:"groups,omitempty"`
	Parameters  []string `json:"params,omitempty"`
}

// Parameter is a quantity in engineering units, read from one or more channels.
type Parameter struct {
	// ID conventionally reads name:app.
	ID          string `json:"id"`
	Name        string `json:"name"`
	Description string `json:"desc"`
	// Conversion names one of the application's; empty means identity.
	Conversion string   `json:"conv"`
	Channels   []uint32 `json:"channels,omitempty"`
	// Type is "std" (the default) or "virt", which is computed by Function.
	Type    string   `json:"type,omitempty"`
	Min     float64  `json:"min,omitempty"`
	Max     float64  `json:"max,omitempty"`
	WarnMin *float64 `json:"warnMin,omitempty"`
	WarnMax *float64 `json:"warnMax,omitempty"`
	// Unit and Format override the conversion's.
	Unit   string `json:"unit,omitempty"`
	Format string `json:"format,omitempty"`
	// ByteOrder is "le" (the default) or "be".
	ByteOrder string `json:"byteOrder,omitempty"`
	// Shift (positive is right) and then Mask (hexadecimal) apply to integer channels.
	Shift     int    `json:"shift,omitempty"`
	Mask      string `json:"mask,omitempty"`
	ErrorMask string `json:"errorMask,omitempty"`
	// Offset is added after the conversion.
	Offset   float64   `json:"offset,omitempty"`
	Function *Function `json:"func,omitempty"`
}

// Function is the source code of a virtual parameter.
type Function struct {
	Code     string `json:"code"`
	Language string `json:"lang,omitempty"`
}

// Channel is a sequence of raw samples.
type Channel struct {
	ID     uint32        `json:"id"`
	Name   string        `json:"name,omitempty"`
	Source ChannelSource `json:"source,omitempty"`
	Type   SampleType    `json:"type,omitempty"`
	// Interval is the time between periodic samples, and otherwise 0.
	Interval int64 `json:"interval,omitempty"`
}

// ChannelSource is the form in which a channel's samples travel.
type ChannelSource string

// The forms of data.
const (
	Timestamped ChannelSource = "timestamped"
	Periodic    ChannelSource = "periodic"
	Row         ChannelSource = "row"
)

// Canonical resolves the default (row) and the alias "synchro".
func (s ChannelSource) Canonical() ChannelSource {
	switch s {
	case "":
		return Row
	case "synchro":
		return Timestamped
	}
	return s
}

// Conversion turns raw values into engineering units or text. With none of its
// four kinds set it is the identity.
type Conversion struct {
	Name     string              `json:"name"`
	Unit     string              `json:"unit,omitempty"`
	Format   string              `json:"format,omitempty"`
	Rational *RationalConversion `json:"rational,omitempty"`
	Table    *TableConversion    `json:"table,omitempty"`
	Text     *TextConversion     `json:"text,omitempty"`
	Formula  *FormulaConversion  `json:"formula,omitempty"`
}

// RationalConversion is (c1·x² + c2·x + c3) / (c4·x² + c5·x + c6).
type RationalConversion struct {
	Coefficients []float64 `json:"coeffs"`
}

// TableConversion looks a value up in Raw, which ascends.
type TableConversion struct {
	Raw          []float64 `json:"raw"`
	Calibrated   []float64 `json:"calibrated"`
	Interpolated bool      `json:"interpolated,omitempty"`
}

// TextConversion names raw values.
type TextConversion struct {
	Keys    []float64 `json:"keys"`
	Values  []string  `json:"values"`
	Default string    `json:"default,omitempty"`
}

// FormulaConversion is source code in a language with no public grammar. A [Decoder]
// computes one that is a single expression of one variable, and refuses others.
type FormulaConversion struct {
	Code string `json:"code"`
}

// EventDefinition describes a kind of [Event].
type EventDefinition struct {
	ID          int32  `json:"id"`
	Code        string `json:"code,omitempty"`
	Description string `json:"desc,omitempty"`
	// Priority is debug (the default), low, medium or high.
	Priority string `json:"pri,omitempty"`
	// Conversions names one conversion for each of the event's values.
	Conversions []string `json:"convs,omitempty"`
}

// ErrorDefinition ties a fault to one bit of two parameters.
type ErrorDefinition struct {
	Name        string `json:"name"`
	Group       string `json:"group"`
	Current     string `json:"current"`
	Logged      string `json:"logged"`
	Description string `json:"desc,omitempty"`
	Bit         int    `json:"bit,omitempty"`
}

// AppIdentity locates an application on its control unit.
type AppIdentity struct {
	CommsPath            string `json:"commsPath"`
	ApplicationVersionID string `json:"applicationVersionId"`
}

// RDA is an application's restricted data access setting.
type RDA struct {
	OwnerID int    `json:"ownerId"`
	Support string `json:"support"`
}
