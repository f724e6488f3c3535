// Package formats lists the kinds of telemetry file that xvizd reads.
package formats

import (
	"github.com/xvizd/xvizd/logs/can"
	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/mdf"
	"github.com/xvizd/xvizd/logs/motec"
	"github.com/xvizd/xvizd/logs/parquet"
	"github.com/xvizd/xvizd/logs/ros"
	"github.com/xvizd/xvizd/logs/tdms"
	"github.com/xvizd/xvizd/logs/text"
	"github.com/xvizd/xvizd/logs/xlsx"
)

// Options says how to read one file.
type Options struct {
	Text text.Options
	CAN  can.Options
}

// All returns the formats in the order in which they are tried. Text has no
// mark of its own, so it comes last. optionsFor is given a file's name.
func All(optionsFor func(name string) Options) []files.Format {
	table := func(name string) text.Options { return optionsFor(name).Text }
	bus := func(name string) can.Options { return optionsFor(name).CAN }
	return []files.Format{
		ros.Format(),
		mdf.Format(bus),
		tdms.Format(),
		motec.Format(func(name string) string { return table(name).Timezone }),
		can.Format(bus),
		parquet.Format(table),
		xlsx.Format(table),
		text.Format(table),
	}
}
