package main

import (
	"cmp"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/xvizd/xvizd/cmd/xvizd/internal/push"
)

func init() { subcommands = append(subcommands, newPushCommand) }

func newPushCommand() *cobra.Command {
	var options push.Options
	cmd := &cobra.Command{
		Use:   "push http://HOST:PORT/ingest/NAME",
		Short: "Stream JSON lines, CSV rows or CAN frames from standard input to a server",
		Long: `Stream standard input to a server as it comes: JSON lines, rows of CSV, or with --dbc
the lines of "candump -L". What the server has not acknowledged is kept and sent again,
also across its restart. A line without a time gets this machine's.`,
		Example: `  python3 sensor.py | xvizd push http://127.0.0.1:3000/ingest/rig
  xvizd push --columns 'rpm,oil (°C)' http://127.0.0.1:3000/ingest/rig < /dev/ttyUSB0
  candump -L can0 | xvizd push --dbc car.dbc http://127.0.0.1:3000/ingest/car`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			options.URL, options.Token = args[0], cmp.Or(options.Token, os.Getenv(tokenVariable))
			return push.Run(cmd.Context(), cmd.InOrStdin(), cmd.ErrOrStderr(), options)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&options.Token, "token", "", "the server's `TOKEN` (default: $"+tokenVariable+")")
	flags.StringArrayVar(&options.DBC, "dbc", nil, "decode candump's lines with this DBC `FILE`, or BUS=FILE (repeatable)")
	flags.StringSliceVar(&options.Columns, "columns", nil, "the `NAMES` of the columns, for rows that have no header")
	flags.StringVar(&options.TimeColumn, "time-column", "", "the `NAME` of the column that has the time, or none (default: by its name)")
	flags.StringVar(&options.TimeUnit, "time-unit", "", "the `UNIT` of times that are numbers: s, ms, us or ns (default: by their size)")
	flags.DurationVar(&options.Wait, "wait", 5*time.Minute, "how long to keep trying once the input has ended")
	flags.BoolVar(&options.End, "end", false, "close the session when the input ends")
	return cmd
}
