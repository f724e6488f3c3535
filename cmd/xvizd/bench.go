package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/xvizd/xvizd/cmd/internal/bench"
)

func init() { subcommands = append(subcommands, newBenchCommand) }

func newBenchCommand() *cobra.Command {
	var options bench.Options
	command := &cobra.Command{
		Use:   "bench URL",
		Short: "Put load on an XVIZ server on this machine",
		Long: `Open a session from several viewers at once, and measure how fast a log arrives or how
late live updates do. It works with any XVIZ server, but only at a loopback address.`,
		Example: `  xvizd bench --viewers 8 ws://127.0.0.1:3000/demo-lap
  xvizd bench --viewers 1000 --stalled 100 ws://127.0.0.1:3000/demo-rig`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			options.URL = args[0]
			options.Request.Start, options.Request.End = givenTime(command.Flags(), "start"), givenTime(command.Flags(), "end")
			return bench.Run(command.Context(), command.OutOrStdout(), options)
		},
	}
	flags := command.Flags()
	addRequestFlags(flags, &options.Token, &options.Timeout)
	flags.IntVar(&options.Viewers, "viewers", 1, "how many sessions to open")
	flags.BoolVar(&options.Compress, "compress", false, "ask for permessage-deflate")
	flags.StringSliceVar(&options.Request.Streams, "streams", nil, "ask a log for these streams only")
	flags.IntVar(&options.Runs, "runs", 5, "how often to ask for a log, after once to warm up")
	flags.DurationVar(&options.Duration, "duration", 10*time.Second, "how long to measure a live session")
	flags.DurationVar(&options.Settle, "settle", 2*time.Second, "how long to let a live session settle first")
	flags.IntVar(&options.Stalled, "stalled", 0, "how many of the live viewers stop reading")
	return command
}
