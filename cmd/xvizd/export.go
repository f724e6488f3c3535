package main

import (
	"math"

	"github.com/spf13/cobra"

	"github.com/xvizd/xvizd/cmd/xvizd/internal/export"
	"github.com/xvizd/xvizd/server/backend"
)

func init() { subcommands = append(subcommands, newExportCommand) }

func newExportCommand() *cobra.Command {
	var source logFlags
	request := export.Request{Options: backend.DefaultOptions(), Start: math.Inf(-1), End: math.Inf(1)}
	command := &cobra.Command{
		Use:   "export LOG [OUTPUT]",
		Short: "Write a log as CSV or Parquet, or as an XVIZ folder",
		Long: `LOG is a telemetry file, a bag, an XVIZ folder, the name of a recording, or demo-lap.
An OUTPUT that ends in .csv or .parquet gets every sample, and so does none, as CSV.
Any other is made a folder of GLB frames, unless --format says otherwise.`,
		Example: `  xvizd export rig-7 rig-7.csv
  xvizd export demo-lap --streams '/telemetry/*Speed*' | head
  xvizd export session.csv frames --format json --rate 10`,
		Args: cobra.RangeArgs(1, 2),
		RunE: func(command *cobra.Command, args []string) error {
			if len(args) > 1 {
				request.Output = args[1]
			}
			if start := givenTime(command.Flags(), "start"); start != nil {
				request.Start = *start
			}
			if end := givenTime(command.Flags(), "end"); end != nil {
				request.End = *end
			}
			request.Stdout, request.Stderr = command.OutOrStdout(), command.ErrOrStderr()
			log, err := source.open(command, args[0])
			if err != nil {
				return err
			}
			defer log.Close()
			return export.Run(command.Context(), log, request)
		},
	}
	flags := command.Flags()
	flags.StringVarP(&request.Output, "output", "o", "", "another way to give `OUTPUT`")
	flags.StringVar(&request.Format, "format", "", "csv or parquet, or json, glb or pbe for an XVIZ folder")
	flags.Float64("start", 0, "leave out what is before this time, in `seconds`")
	flags.Float64("end", 0, "leave out what is after this time, in `seconds`")
	flags.StringSliceVar(&request.Options.Streams, "streams", nil, "keep only these streams or globs")
	flags.Float64Var(&request.Options.Rate, "rate", request.Options.Rate, "XVIZ frames per second of telemetry")
	flags.StringVar((*string)(&request.Options.Samples), "samples", string(backend.Last), "what an XVIZ frame holds of telemetry: last, all or minmax")
	flags.BoolVarP(&request.Force, "force", "f", false, "replace a CSV or Parquet file that exists")
	source.addTo(command, logConfigUsage)
	return command
}
