// Package text reads telemetry from the text files that loggers and
// spreadsheets write, and writes it as CSV. Its rules for clocks, units, position
// and laps also serve the other formats that hold a table.
//
// [Import] makes a recording of one file, and [Folder] serves all the files
// below a folder. Both work out each file's dialect; docs/import.md says how.
package text

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/scan"
	"github.com/xvizd/xvizd/logs/internal/table"
	"github.com/xvizd/xvizd/logs/internal/zone"
	"github.com/xvizd/xvizd/logs/text/internal/clock"
)

// None stands in place of a column, to say that a file has no such column.
const None = "none"

// Options overrides what is otherwise worked out from a file. A zero field
// leaves its guess alone. Columns are given by name, or by number from 1.
type Options struct {
	// Encoding is a name such as utf-8 or windows-1250.
	Encoding string `yaml:"encoding"`
	// Separator is one character, or comma, semicolon, tab or space.
	Separator string `yaml:"separator"`
	// Decimal is the decimal mark: "." or ",".
	Decimal string `yaml:"decimal"`
	// HeaderLine is the line of the column names, or -1 if there are none.
	HeaderLine int `yaml:"header_line"`
	// Sheet is the name of a workbook's sheet, or its number from 1.
	Sheet string `yaml:"sheet"`

	TimeColumn string `yaml:"time_column"`
	// TimeUnit is ns, us, ms, s, min, h, hhmmss, or excel for a spreadsheet's days.
	TimeUnit string `yaml:"time_unit"`
	// Rate times the rows by their number, at so many a second.
	Rate float64 `yaml:"rate"`
	// DateOrder is dmy, mdy or ymd.
	DateOrder string `yaml:"date_order"`
	// Timezone is that of times which state none, as Europe/Rome or +02:00. The default is UTC.
	Timezone string `yaml:"timezone"`
	// Start is the date and time from which a clock without dates counts.
	Start string `yaml:"start"`

	// NameColumn and ValueColumn are those of a file with one reading in each row. NameColumn
	// may be [None], which also keeps the rows of several sensors in the same channels.
	NameColumn  string `yaml:"name_column"`
	ValueColumn string `yaml:"value_column"`

	Latitude  string `yaml:"latitude"`
	Longitude string `yaml:"longitude"`
	// PositionUnit is deg, rad, arcmin, nmea (ddmm.mm), semicircles, e6 or e7 (degrees times 10⁶ or 10⁷).
	PositionUnit string `yaml:"position_unit"`
	// PositiveLongitude is east or west.
	PositiveLongitude string `yaml:"positive_longitude"`
	// LapColumn holds the lap's number. It may be [None].
	LapColumn string `yaml:"lap_column"`
}

// Validate reports the first field that has no meaning.
func (o Options) Validate() error {
	_, _, err := o.hints()
	return err
}

var separatorNames = map[string]byte{"comma": ',', "semicolon": ';', "tab": '\t', `\t`: '\t', "space": scan.Spaces}

func (o Options) hints() (layout table.Hints, timing clock.Hints, err error) {
	if err := o.checkChoices(); err != nil {
		return layout, timing, err
	}
	layout = table.Hints{Encoding: o.Encoding, Separator: separatorNames[o.Separator], HeaderLine: o.HeaderLine, Sheet: o.Sheet}
	timing = clock.Hints{Column: o.TimeColumn, Unit: o.TimeUnit, Order: cell.Order(o.DateOrder), Rate: o.Rate}
	if o.Decimal != "" {
		layout.Point = o.Decimal[0]
	}
	if o.Separator != "" && layout.Separator == 0 {
		if layout.Separator = o.Separator[0]; len(o.Separator) > 1 || strings.ContainsAny(o.Separator, "\"\r\n") {
			return layout, timing, fmt.Errorf("the separator is %q, but must be one character, or comma, semicolon, tab or space", o.Separator)
		}
	}
	if o.Start != "" {
		stamp, ok := cell.ParseStamp([]byte(o.Start))
		if !ok || !stamp.HasDate {
			return layout, timing, fmt.Errorf("the start is %q, but must be a date such as 2025-06-01T14:30:00", o.Start)
		}
		timing.Start = &table.Start{Stamp: stamp, Text: o.Start}
	}
	timing.Zone, err = zone.Parse(o.Timezone)
	return layout, timing, err
}

func (o Options) checkChoices() error {
	for _, choice := range []struct{ name, value, allowed string }{
		{"decimal mark", o.Decimal, ". ,"},
		{"time unit", o.TimeUnit, "ns us ms s min h hhmmss excel"},
		{"date order", o.DateOrder, "dmy mdy ymd"},
		{"position unit", o.PositionUnit, "deg rad arcmin nmea semicircles e6 e7"},
		{"positive longitude", o.PositiveLongitude, "east west"},
	} {
		if allowed := strings.Fields(choice.allowed); choice.value != "" && !slices.Contains(allowed, choice.value) {
			return fmt.Errorf("the %s is %q, but must be one of %q", choice.name, choice.value, allowed)
		}
	}
	switch {
	case o.Rate != 0 && (o.Rate < 1e-6 || o.Rate > 1e8 || math.IsNaN(o.Rate)):
		return fmt.Errorf("the rate is %g, but must be from 0.000001 to 100000000 rows a second", o.Rate)
	case (o.Latitude == "") != (o.Longitude == ""):
		return fmt.Errorf("latitude and longitude must be given together, not just %q", o.Latitude+o.Longitude)
	case o.Encoding != "":
		_, err := scan.Encoding(o.Encoding)
		return err
	}
	return nil
}
