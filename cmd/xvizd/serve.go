package main

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/xvizd/xvizd/server"
)

func init() { subcommands = append(subcommands, newServeCommand) }

func newServeCommand() *cobra.Command {
	flags := &serveFlags{}
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Serve logs and live data to XVIZ viewers",
		Long: `Serve XVIZ folders, telemetry files, recordings and live data, all on one port.
Flags override the --config file, and add to its lists.`,
		Example: `  xvizd serve --demo
  xvizd serve -d ~/logs -d /mnt/track --port 8081
  xvizd serve --rta http://rta.example.com/rta/v2
  xvizd serve --host 0.0.0.0 --token-file token.txt --tls-cert cert.pem --tls-key key.pem
  xvizd serve --config /etc/xvizd/xvizd.yaml`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 {
				return fmt.Errorf("unexpected argument %q: name a folder with -d", args[0])
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, _ []string) error {
			config, err := flags.resolve(cmd.Flags())
			if err != nil {
				return err
			}
			if config.Logger, err = newLogger(cmd.ErrOrStderr(), flags.logFormat, flags.verbosity); err != nil {
				return err
			}
			return serve(cmd, config)
		},
	}
	flags.addTo(cmd)
	return cmd
}

func serve(cmd *cobra.Command, config server.Config) error {
	// Most of the heap is cached bytes, which cost the collector little to keep
	// and would double under Go's default.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(50)
	}
	listener, err := server.Listen(config)
	if err != nil {
		return err
	}
	s, err := server.New(config)
	if err != nil {
		return errors.Join(err, listener.Close())
	}
	if os.Getenv("GOMEMLIMIT") == "" {
		// SQLite and the program itself are outside Go's count.
		debug.SetMemoryLimit(s.MemoryLimit() / 4 * 3)
	}
	config.Logger.Info("serving", "address", listener.Addr().String(), "data", config.Data, "version", buildVersion())
	go printURLs(cmd.Context(), cmd.OutOrStdout(), s, config, listener.Addr())
	err = s.Serve(cmd.Context(), listener)
	config.Logger.Info("stopped")
	return err
}

func newLogger(w io.Writer, format string, verbosity int) (*slog.Logger, error) {
	options := &slog.HandlerOptions{}
	if verbosity > 0 {
		options.Level = slog.LevelDebug
	}
	switch format {
	case "text":
		return slog.New(slog.NewTextHandler(w, options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(w, options)), nil
	}
	return nil, fmt.Errorf("--log-format: want text or json, got %q", format)
}

// defaultDataDir returns where recordings go without --data: $XVIZD_DATA, or the
// system's place for a user's application data.
func defaultDataDir() string {
	if dir := os.Getenv("XVIZD_DATA"); dir != "" {
		return dir
	}
	base := os.Getenv("XDG_DATA_HOME")
	home, err := os.UserHomeDir()
	switch {
	case filepath.IsAbs(base):
	case err != nil:
		return "xvizd-data"
	case runtime.GOOS == "windows":
		base = filepath.Join(home, "AppData", "Local")
	case runtime.GOOS == "darwin":
		base = filepath.Join(home, "Library", "Application Support")
	default:
		base = filepath.Join(home, ".local", "share")
	}
	return filepath.Join(base, "xvizd")
}
