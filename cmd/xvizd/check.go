package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/xvizd/xvizd/cmd/internal/probe"
	"github.com/xvizd/xvizd/cmd/xvizd/internal/check"
)

func init() { subcommands = append(subcommands, newCheckCommand) }

func newCheckCommand() *cobra.Command {
	var session probe.Options
	var output check.Output
	var data string
	command := &cobra.Command{
		Use:   "check PATH|URL|RECORDING",
		Short: "Say why a viewer shows nothing of an XVIZ log or server, or verify a recording",
		Long: `Read an XVIZ folder, every log under a folder, one frame file, or a session with any XVIZ
server, and name the file, stream and field of each fault. The exit status is 1 if there
is an error: something that blanks or crashes a stock viewer, or loses data in it.
A recording, given by its name or its .xvrec file, is read whole and checked for damage.`,
		Example: `  xvizd check logs/run-12
  xvizd check ws://127.0.0.1:3000/demo-lap
  xvizd check --json --strict logs`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			session.URL = check.FindRecording(args[0], data)
			session.Start, session.End = givenTime(command.Flags(), "start"), givenTime(command.Flags(), "end")
			return check.Run(command.Context(), command.OutOrStdout(), session, output)
		},
	}
	flags := command.Flags()
	addProbeFlags(flags, &session)
	flags.StringVar(&data, "data", defaultDataDir(), "look for recordings in `DIR`")
	flags.DurationVar(&session.Listen, "listen", 5*time.Second, "how long to listen to a live session")
	flags.BoolVar(&output.JSON, "json", false, "print one line of JSON for each log")
	flags.BoolVar(&output.All, "all", false, "list every stream that has a fault, not the first few")
	flags.BoolVar(&output.Strict, "strict", false, "fail on warnings too")
	return command
}
