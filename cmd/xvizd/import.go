package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"
	"unicode"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/xvizd/xvizd/cmd/xvizd/internal/locate"
	"github.com/xvizd/xvizd/internal/names"
	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/formats"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/logs/text"
	"github.com/xvizd/xvizd/rta"
)

func init() { subcommands = append(subcommands, newImportCommand) }

type importFlags struct {
	name, data, config string
	replace            bool
	options            formats.Options
}

func newImportCommand() *cobra.Command {
	var f importFlags
	cmd := &cobra.Command{
		Use:   "import FILE",
		Short: "Make a recording of a telemetry file",
		Long: `Import makes a recording of a logger's file, a CAN log or a table of values, and
says what it understood. A server that uses the same --data serves it at once.
The flags below --dbc override guesses about a table; columns go by name, or by number from 1.`,
		Example: `  xvizd import session.csv
  xvizd import run7.vbo.gz --name monza-q1 --replace
  xvizd import drive.blf --dbc powertrain.dbc
  xvizd import rig.txt --time-column Uptime --time-unit ms --start 2025-06-01T14:30:00`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.name, "name", "", "the recording's `NAME` (default: the file's, without its ending)")
	flags.StringVar(&f.data, "data", "", "keep the recording in this `DIR` (default "+defaultDataDir()+")")
	flags.BoolVar(&f.replace, "replace", false, "replace a recording of the same name")
	flags.StringVar(&f.config, "config", "", "take data and the import rules from this YAML `FILE`")
	addDBCFlag(flags, &f.options.CAN.DBC)
	bindImportOptions(flags, &f.options.Text)
	cobra.CheckErr(errors.Join(cmd.MarkFlagDirname("data"), cmd.MarkFlagFilename("config", "yaml", "yml")))
	return cmd
}

func bindImportOptions(flags *pflag.FlagSet, o *text.Options) {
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
}

// resolve puts the flags that were given over the configuration's rule for the file.
func (f *importFlags) resolve(given *pflag.FlagSet, path string) error {
	config := defaultConfig()
	if f.config != "" {
		if err := config.Load(f.config); err != nil {
			return err
		}
	}
	options := locate.Options(config, path)
	bound := pflag.NewFlagSet("", pflag.ContinueOnError)
	bindImportOptions(bound, &options.Text)
	var err error
	given.Visit(func(flag *pflag.Flag) {
		if bound.Lookup(flag.Name) != nil {
			err = errors.Join(err, bound.Set(flag.Name, flag.Value.String()))
		}
	})
	if options.CAN.Timezone = options.Text.Timezone; given.Changed("dbc") {
		options.CAN.DBC = f.options.CAN.DBC
	}
	f.options, f.data, f.name = options, cmp.Or(f.data, config.Data, defaultDataDir()), cmp.Or(f.name, recordingName(path))
	if !fs.ValidPath(f.name) || f.name == "." || strings.ContainsFunc(f.name, unicode.IsControl) {
		return fmt.Errorf("%q cannot be the path of a URL; give another --name", f.name)
	}
	return errors.Join(err, options.Text.Validate())
}

func recordingName(path string) string {
	name := filepath.Base(path)
	if strings.EqualFold(filepath.Ext(name), ".gz") {
		name = name[:len(name)-len(".gz")]
	}
	return strings.TrimSuffix(name, filepath.Ext(name))
}

func (f *importFlags) run(cmd *cobra.Command, path string) (err error) {
	if err := f.resolve(cmd.Flags(), path); err != nil {
		return err
	}
	// A file of ten thousand channels keeps 100 MB in use, which would double under Go's default.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(50)
	}
	recordings, err := store.Open(filepath.Join(f.data, names.RecordingsFolder), store.Options{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, recordings.Close()) }()
	if _, err := recordings.Stat(f.name); !f.replace && !errors.Is(err, rta.ErrNotFound) {
		return cmp.Or(err, fmt.Errorf("%s already has a recording named %q; give another --name, or --replace", f.data, f.name))
	}
	report, err := f.importFile(cmd.Context(), recordings, path, cmd.ErrOrStderr())
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "Imported %s as %q in %s\n%s", path, f.name, f.data, report.Text)
	return err
}

func (f *importFlags) importFile(ctx context.Context, into *store.Store, path string, stderr io.Writer) (report files.Report, err error) {
	known := formats.All(func(string) formats.Options { return f.options })
	first := path
	format, parts := files.PartsOf(known, os.DirFS(path), ".")
	if format != nil {
		first = filepath.Join(path, parts[0])
	}
	// Opening a pipe would wait for its writer.
	if info, err := os.Stat(first); err == nil && !info.Mode().IsRegular() {
		return report, fmt.Errorf("%s is not a file; import reads one file or a ROS 2 bag's folder, and may read it twice", path)
	}
	opened, err := os.Open(first)
	if err != nil {
		return report, err
	}
	defer opened.Close()
	progress := newImportProgress(stderr, filepath.Base(path))
	defer progress.clear()
	resolved, err := filepath.EvalSymlinks(path)
	if err != nil {
		return report, err
	}
	file := files.File{ReaderAt: opened, Name: filepath.Base(resolved), Folder: os.DirFS(filepath.Dir(resolved)), Progress: progress.show}
	if file.Info, err = opened.Stat(); err != nil {
		return report, err
	}
	// What no format claims is tried as text, whatever its name.
	report, err = cmp.Or(format, files.Detect(known, file), &known[len(known)-1]).Import(ctx, into, f.name, file, nil)
	if errors.Is(err, context.Canceled) {
		return report, fmt.Errorf("%s: interrupted; nothing was kept", path)
	} else if err != nil {
		return report, fmt.Errorf("%s: %w", path, err)
	}
	return report, nil
}
