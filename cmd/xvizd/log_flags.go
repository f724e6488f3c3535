package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/xvizd/xvizd/cmd/xvizd/internal/locate"
	"github.com/xvizd/xvizd/logs/text"
	"github.com/xvizd/xvizd/server"
)

// logFlags say where a command's log is, and how to read it if it is a file.
type logFlags struct {
	config, data string
	dbc          []string
	// overrides holds the flags that override guesses about a file.
	overrides *pflag.FlagSet
}

// addTo comes after the command's own flags, which keep their names: export has its own --rate.
func (f *logFlags) addTo(command *cobra.Command, configUsage string) {
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.data, "data", "", "recordings are kept in this `DIR` (default "+defaultDataDir()+")")
	flags.StringVar(&f.config, "config", "", configUsage)
	addDBCFlag(flags, &f.dbc)
	f.overrides = overrideFlags(&text.Options{})
	flags.AddFlagSet(f.overrides)
	cobra.CheckErr(errors.Join(command.MarkFlagDirname("data"), command.MarkFlagFilename("config", "yaml", "yml")))
}

const logConfigUsage = "take data and the import rules from this YAML `FILE`"

func addDBCFlag(flags *pflag.FlagSet, dbc *[]string) {
	flags.StringArrayVar(dbc, "dbc", nil, "decode CAN frames with this DBC `FILE`, or BUS=FILE (repeatable; default: those beside the log)")
}

func overrideFlags(o *text.Options) *pflag.FlagSet {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.SortFlags = false
	flags.StringVar(&o.Encoding, "encoding", o.Encoding, "the `ENCODING`, such as utf-8 or windows-1250")
	flags.StringVar(&o.Separator, "separator", o.Separator, "one `CHARACTER`, or comma, semicolon, tab or space")
	flags.StringVar(&o.Decimal, "decimal", o.Decimal, "the decimal `MARK`: . or ,")
	flags.IntVar(&o.HeaderLine, "header-line", o.HeaderLine, "the `LINE` of the column names, or -1 for none")
	flags.StringVar(&o.Sheet, "sheet", o.Sheet, "a workbook's `SHEET`, by name or number")
	flags.StringVar(&o.TimeColumn, "time-column", o.TimeColumn, "the `COLUMN` of times")
	flags.StringVar(&o.TimeUnit, "time-unit", o.TimeUnit, "its `UNIT`: ns, us, ms, s, min, h, hhmmss or excel")
	flags.Float64Var(&o.Rate, "rate", o.Rate, "time the rows by their number, at `HZ`")
	flags.StringVar(&o.DateOrder, "date-order", o.DateOrder, "the `ORDER` of dates such as 01/02/2025: dmy, mdy or ymd")
	flags.StringVar(&o.Timezone, "timezone", o.Timezone, "the `ZONE` of times that state none, as Europe/Rome or +02:00 (default UTC)")
	flags.StringVar(&o.Start, "start", o.Start, "the `TIME` from which a clock without dates counts")
	flags.StringVar(&o.NameColumn, "name-column", o.NameColumn, "with one reading in each row, the `COLUMN` of names, or none")
	flags.StringVar(&o.ValueColumn, "value-column", o.ValueColumn, "and the `COLUMN` of values")
	flags.StringVar(&o.Latitude, "latitude", o.Latitude, "the `COLUMN` of latitudes")
	flags.StringVar(&o.Longitude, "longitude", o.Longitude, "the `COLUMN` of longitudes")
	flags.StringVar(&o.PositionUnit, "position-unit", o.PositionUnit, "their `UNIT`: deg, rad, arcmin, nmea, semicircles, e6 or e7")
	flags.StringVar(&o.PositiveLongitude, "positive-longitude", o.PositiveLongitude, "the `SIDE` that is positive: east or west")
	flags.StringVar(&o.LapColumn, "lap-column", o.LapColumn, "the `COLUMN` of lap numbers, or none")
	return flags
}

// resolve returns the configuration, with the flags that were given put over its rule for the target.
func (f *logFlags) resolve(target string) (server.Config, error) {
	config := defaultConfig()
	if f.config != "" {
		if err := config.Load(f.config); err != nil {
			return config, err
		}
	}
	config.Data = cmp.Or(f.data, config.Data, defaultDataDir())
	options := config.FileOptions(filepath.ToSlash(target))
	if f.dbc != nil {
		options.CAN.DBC = f.dbc
	}
	var err error
	var given string
	overRule := overrideFlags(&options.Text)
	f.overrides.VisitAll(func(flag *pflag.Flag) {
		if flag.Changed {
			given, err = flag.Name, errors.Join(err, overRule.Set(flag.Name, flag.Value.String()))
		}
	})
	if _, absent := os.Stat(target); absent != nil && given != "" {
		return config, fmt.Errorf("--%s says how to read a file: %w", given, absent)
	}
	config.DBC, config.Import = options.CAN.DBC, server.ImportConfig{{Options: options.Text}}
	return config, errors.Join(err, options.Text.Validate())
}

func (f *logFlags) open(command *cobra.Command, target string) (*server.Log, error) {
	config, err := f.resolve(target)
	if err != nil {
		return nil, err
	}
	return locate.Open(command.Context(), target, config)
}
