package main

import (
	"github.com/spf13/pflag"

	"github.com/xvizd/xvizd/server"
)

// addLogFlags adds those of the commands that take a LOG.
func addLogFlags(flags *pflag.FlagSet, config *server.Config) {
	flags.StringVar(&config.Data, "data", defaultDataDir(), "look for recordings in `DIR`")
	addDBCFlag(flags, &config.DBC)
}

func addDBCFlag(flags *pflag.FlagSet, dbc *[]string) {
	flags.StringArrayVar(dbc, "dbc", nil, "decode CAN frames with this DBC `FILE`, or BUS=FILE (repeatable; default: those beside the log)")
}
