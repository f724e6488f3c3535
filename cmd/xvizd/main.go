// Command xvizd puts vehicle and test-rig data in front of any XVIZ viewer.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	_ "time/tzdata" // Windows and bare containers have no time zones of their own.

	"github.com/spf13/cobra"
)

// subcommands is filled by each subcommand's own file.
var subcommands []func() *cobra.Command

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // A second signal kills.
	root := newRootCommand()
	root.SetArgs(withSubcommand(os.Args[1:]))
	if err := root.ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "xvizd:", err)
		os.Exit(1)
	}
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "xvizd",
		Short: "Put vehicle and test-rig data in front of any XVIZ viewer",
		Long: `xvizd puts vehicle and test-rig data in front of any XVIZ viewer, or its own.
Flags with no command mean "xvizd serve".`,
		Example: `  xvizd --demo                  # a simulated car and rig, at http://127.0.0.1:3000/
  xvizd -d ~/logs               # the XVIZ folders, telemetry files and bags under ~/logs
  xvizd import lap.csv          # keep a file as a recording
  source <(xvizd completion bash)`,
		Version:       buildVersion(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.Flags().Bool("version", false, "print the version")
	root.SetVersionTemplate("xvizd {{.Version}}\n")
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w (see %s --help)", err, cmd.CommandPath())
	})
	for _, newCommand := range subcommands {
		root.AddCommand(newCommand())
	}
	return root
}

// withSubcommand puts serve before arguments that start with one of its flags.
func withSubcommand(args []string) []string {
	if len(args) > 1 && strings.HasPrefix(args[0], cobra.ShellCompRequestCmd) {
		return append(args[:1:1], withSubcommand(args[1:])...)
	}
	if len(args) == 0 || !strings.HasPrefix(args[0], "-") || slices.Contains([]string{"-h", "--help", "--version"}, args[0]) {
		return args
	}
	return append([]string{"serve"}, joinSwitchValues(args)...)
}
