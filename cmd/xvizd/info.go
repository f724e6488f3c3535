package main

import (
	"cmp"
	"encoding/json"

	"github.com/spf13/cobra"

	"github.com/xvizd/xvizd/cmd/xvizd/internal/info"
	"github.com/xvizd/xvizd/cmd/xvizd/internal/locate"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

func init() { subcommands = append(subcommands, newInfoCommand) }

func newInfoCommand() *cobra.Command {
	var (
		source logFlags
		asJSON bool
	)
	command := &cobra.Command{
		Use:   "info LOG",
		Short: "Print a log's span, details and streams",
		Long:  "LOG is a telemetry file, a bag, an XVIZ folder, the name of a recording, or demo-lap.",
		Example: `  xvizd info session.csv
  xvizd info drive.blf --dbc powertrain.dbc
  xvizd info --json logs/drive-0005 | jq .data.streams`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			log, err := source.open(command, args[0])
			if err != nil {
				return err
			}
			defer log.Close()
			metadata, err := locate.Metadata(command.Context(), log, backend.DefaultOptions())
			if err != nil {
				return err
			}
			if asJSON {
				encoded, err := xviz.Encode(metadata, xviz.JSON)
				if err != nil {
					return err
				}
				return json.NewEncoder(command.OutOrStdout()).Encode(json.RawMessage(encoded))
			}
			entry := log.Entry()
			entry.Name = cmp.Or(entry.Name, args[0])
			return info.Write(command.OutOrStdout(), entry, metadata)
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, "print the log's metadata message instead")
	source.addTo(command, logConfigUsage)
	return command
}
