package main

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/xvizd/xvizd/cmd/internal/probe"
	"github.com/xvizd/xvizd/cmd/xvizd/internal/check"
	"github.com/xvizd/xvizd/cmd/xvizd/internal/locate"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server"
)

func init() { subcommands = append(subcommands, newCheckCommand) }

func newCheckCommand() *cobra.Command {
	var session probe.Options
	var output check.Output
	var source logFlags
	var name string
	command := &cobra.Command{
		Use:   "check PATH|URL|RECORDING",
		Short: "Say why a viewer shows nothing of an XVIZ log or server, verify a recording, or judge alarm rules on a log",
		Long: `Read an XVIZ folder, every log under a folder, one frame file, or a session with any XVIZ
server, and name the file, stream and field of each fault. The exit status is 1 if there
is an error: something that blanks or crashes a stock viewer, or loses data in it.
A recording, given by its name or its .xvrec file, is read whole and checked for damage.

With --config, the file's alarm rules are judged on a recording or telemetry file instead.
Each violation is listed with its span and peak, and the exit status is 1 if there is any.`,
		Example: `  xvizd check logs/run-12
  xvizd check ws://127.0.0.1:3000/demo-lap
  xvizd check --json --strict logs
  xvizd check cell-3/run-7 --config rig.yaml`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			session.Start, session.End = givenTime(command.Flags(), "start"), givenTime(command.Flags(), "end")
			config, err := source.resolve(args[0])
			if err != nil {
				return err
			}
			if source.config != "" {
				if len(config.Alarms) == 0 {
					return fmt.Errorf("%s has no alarms to judge", source.config)
				}
				return checkAlarms(command, args[0], name, config, session, output)
			}
			session.URL = check.FindRecording(args[0], config.Data)
			return check.Run(command.Context(), command.OutOrStdout(), session, output)
		},
	}
	flags := command.Flags()
	addProbeFlags(flags, &session)
	flags.StringVar(&name, "as", "", "with --config, judge the rules for the log of this `NAME`")
	flags.DurationVar(&session.Listen, "listen", 5*time.Second, "how long to listen to a live session")
	flags.BoolVar(&output.JSON, "json", false, "print one line of JSON for each log")
	flags.BoolVar(&output.All, "all", false, "list every stream that has a fault, not the first few")
	flags.BoolVar(&output.Strict, "strict", false, "fail on warnings too")
	source.addTo(command, "judge the alarm rules in this YAML `FILE`")
	return command
}

func checkAlarms(command *cobra.Command, target, name string, config server.Config, part probe.Options, output check.Output) error {
	log, err := locate.Open(command.Context(), target, config)
	if err != nil {
		return err
	}
	defer log.Close()
	within := rta.RangeOfSeconds(*cmp.Or(part.Start, new(math.Inf(-1))), *cmp.Or(part.End, new(math.Inf(1))))
	report, err := log.CheckAlarms(command.Context(), cmp.Or(name, filepath.ToSlash(filepath.Clean(target))), within)
	if err != nil {
		return err
	}
	return check.Alarms(command.OutOrStdout(), target, report, output)
}
