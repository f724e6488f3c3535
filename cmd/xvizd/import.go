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

	"github.com/xvizd/xvizd/cmd/xvizd/internal/locate"
	"github.com/xvizd/xvizd/internal/names"
	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/formats"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

func init() { subcommands = append(subcommands, newImportCommand) }

type importFlags struct {
	name    string
	replace bool
	log     logFlags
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
	cmd.Flags().StringVar(&f.name, "name", "", "the recording's `NAME` (default: the file's, without its ending)")
	cmd.Flags().BoolVar(&f.replace, "replace", false, "replace a recording of the same name")
	f.log.addTo(cmd, logConfigUsage)
	return cmd
}

func recordingName(path string) string {
	name := filepath.Base(path)
	if strings.EqualFold(filepath.Ext(name), ".gz") {
		name = name[:len(name)-len(".gz")]
	}
	return strings.TrimSuffix(name, filepath.Ext(name))
}

func (f *importFlags) run(cmd *cobra.Command, path string) (err error) {
	config, err := f.log.resolve(path)
	if err != nil {
		return err
	}
	f.name = cmp.Or(f.name, recordingName(path))
	if !fs.ValidPath(f.name) || f.name == "." || strings.ContainsFunc(f.name, unicode.IsControl) {
		return fmt.Errorf("%q cannot be the path of a URL; give another --name", f.name)
	}
	// A file of ten thousand channels keeps 100 MB in use, which would double under Go's default.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(50)
	}
	recordings, err := store.Open(filepath.Join(config.Data, names.RecordingsFolder), store.Options{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, recordings.Close()) }()
	if _, err := recordings.Stat(f.name); !f.replace && !errors.Is(err, rta.ErrNotFound) {
		return cmp.Or(err, fmt.Errorf("%s already has a recording named %q; give another --name, or --replace", config.Data, f.name))
	}
	report, err := f.importFile(cmd.Context(), recordings, path, locate.Options(config, path), cmd.ErrOrStderr())
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "Imported %s as %q in %s\n%s", path, f.name, config.Data, report.Text)
	return err
}

func (f *importFlags) importFile(ctx context.Context, into *store.Store, path string, options formats.Options, stderr io.Writer) (report files.Report, err error) {
	known := formats.All(func(string) formats.Options { return options })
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
