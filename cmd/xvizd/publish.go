package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/xvizd/xvizd/cmd/xvizd/internal/locate"
	"github.com/xvizd/xvizd/server"
)

func init() { subcommands = append(subcommands, newPublishCommand) }

func newPublishCommand() *cobra.Command {
	var config server.Config
	var source logFlags
	var options server.PublishOptions
	var partition int
	cmd := &cobra.Command{
		Use:   "publish LOG --kafka HOST:PORT --topic TOPIC",
		Short: "Play a telemetry log into Kafka as an ATLAS Advanced Stream",
		Long: `Play a telemetry file, a recording or a demo into one partition of a Kafka topic,
as an ATLAS Advanced Stream. A live log is followed until it ends, or until Ctrl-C.`,
		Example: `  xvizd publish demo-rig --kafka localhost:9092 --topic telemetry --name rig-1
  xvizd publish lap.csv --kafka localhost:9092 --topic telemetry --speed 0`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			reading, err := source.resolve(args[0])
			if err != nil {
				return err
			}
			config.Data = reading.Data
			reader, err := locate.Telemetry(cmd.Context(), args[0], reading)
			if err != nil {
				return err
			}
			defer reader.Close()
			if cmd.Flags().Changed("partition") {
				options.Partition = &partition
			}
			samples, err := server.Publish(cmd.Context(), config, reader, options)
			if err == nil {
				_, err = fmt.Fprintf(cmd.OutOrStdout(), "sent %d samples to %s\n", samples, config.Kafka.Topics[0])
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.StringSliceVar(&config.Kafka.Topics, "topic", nil, "send to this Kafka `TOPIC`")
	flags.StringVar(&options.Session, "name", "", "the session's `ID` in the stream (default: the log's name)")
	flags.Float64Var(&options.Speed, "speed", 1, "play at this `MULTIPLE` of real time; 0 is flat out")
	flags.IntVar(&partition, "partition", 0, "send to the partition of this `NUMBER` (default: any one)")
	addBrokerFlags(flags, &config.Kafka)
	source.addTo(cmd, logConfigUsage)
	cobra.CheckErr(cmd.MarkFlagRequired("kafka"))
	cobra.CheckErr(cmd.MarkFlagRequired("topic"))
	return cmd
}
