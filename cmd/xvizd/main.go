// Command xvizd puts vehicle and test-rig data in front of any XVIZ viewer.
package main

import "github.com/spf13/cobra"

// subcommands is filled by each subcommand's own file.
var subcommands []func() *cobra.Command

func main() {}
