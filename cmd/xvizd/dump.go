package main

import (
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/xvizd/xvizd/cmd/internal/probe"
	"github.com/xvizd/xvizd/cmd/xvizd/internal/dump"
)

func init() { subcommands = append(subcommands, newDumpCommand) }

func newDumpCommand() *cobra.Command {
	var options dump.Options
	command := &cobra.Command{
		Use:   "dump URL",
		Short: "Print the messages of a session with any XVIZ server",
		Long: `Print each message of a session as one line of JSON, whatever its format on the wire.
A log is requested whole; a live session runs until interrupted.`,
		Example: `  xvizd dump --summary ws://127.0.0.1:3000/demo-lap
  xvizd dump --metadata ws://127.0.0.1:3000/demo-lap | jq .data.log_info
  xvizd dump --count 5 'ws://127.0.0.1:3000/demo-lap?rate=1&samples=minmax'`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			flags := command.Flags()
			options.URL = args[0]
			options.Start, options.End, options.At = givenTime(flags, "start"), givenTime(flags, "end"), givenTime(flags, "at")
			return dump.Run(command.Context(), command.OutOrStdout(), options)
		},
	}
	flags := command.Flags()
	addProbeFlags(flags, &options.Options)
	flags.Float64("at", 0, "ask for the state at this time, in `seconds`")
	flags.StringSliceVar(&options.Streams, "streams", nil, "ask a log for these streams only")
	flags.DurationVar(&options.Listen, "listen", 0, "leave a live session after this long")
	flags.BoolVarP(&options.Summary, "summary", "s", false, "print each message's type, format, size and time in place of its JSON")
	flags.BoolVar(&options.MetadataOnly, "metadata", false, "stop after the metadata")
	command.MarkFlagsMutuallyExclusive("at", "start")
	command.MarkFlagsMutuallyExclusive("at", "end")
	return command
}

func addProbeFlags(flags *pflag.FlagSet, options *probe.Options) {
	addRequestFlags(flags, &options.Token, &options.Timeout)
	flags.IntVarP(&options.Count, "count", "n", 0, "stop after this many updates")
}

// addRequestFlags adds what every command that opens a session takes.
func addRequestFlags(flags *pflag.FlagSet, token *string, timeout *time.Duration) {
	flags.StringVar(token, "token", "", "the server's bearer token")
	flags.Float64("start", 0, "ask a log from this time on, in `seconds`")
	flags.Float64("end", 0, "ask a log up to this time, in `seconds`")
	flags.DurationVar(timeout, "timeout", probe.DefaultTimeout, "how long to wait for a message that is due")
}

// givenTime returns nil for a flag that was left out, since 0 is a time too.
func givenTime(flags *pflag.FlagSet, name string) *float64 {
	t, err := flags.GetFloat64(name)
	if err != nil || !flags.Changed(name) {
		return nil
	}
	return &t
}
