package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/xvizd/xvizd/server"
)

const tokenVariable = "XVIZD_TOKEN"

// serveFlags holds the flags of serve. Those with a key of their own go straight into config.
type serveFlags struct {
	config              server.Config
	file                string
	rta, mqtt, foxglove []string
	tokens, tokenFiles  []string
	delay               string
	scenarios           bool
	logFormat           string
	verbosity           int
}

// bindConfig adds the flags that set one key each, with config's values as their defaults.
func bindConfig(flags *pflag.FlagSet, c *server.Config) {
	flags.StringArrayVarP(&c.Directories, "directory", "d", c.Directories, "serve the XVIZ folders, telemetry files and bags under `DIR` (repeatable)")
	flags.StringArrayVar(&c.DBC, "dbc", c.DBC, "decode CAN logs with this DBC `FILE`, or BUS=FILE (repeatable; default: those beside each log)")
	flags.StringVar(&c.Data, "data", c.Data, "keep recordings and caches in `DIR`")
	flags.BoolVar(&c.Demo, "demo", c.Demo, "add a simulated car (demo-lap) and a live test bed (demo-rig)")
	flags.StringVar(&c.Host, "host", c.Host, "listen on this `ADDRESS`; beyond loopback it needs a token")
	flags.IntVar(&c.Port, "port", c.Port, "listen on this `PORT`; 0 picks a free one")
	flags.BoolVar(&c.AllowAnonymous, "allow-anonymous", c.AllowAnonymous, "listen beyond loopback with no token")
	flags.StringArrayVar(&c.AllowOrigins, "allow-origin", c.AllowOrigins, "let web pages from this `ORIGIN` connect (repeatable)")
	flags.StringArrayVar(&c.AllowHosts, "allow-host", c.AllowHosts, "on loopback, also answer to this `NAME`, such as a proxy's (repeatable)")
	flags.StringVar(&c.TLS.Cert, "tls-cert", c.TLS.Cert, "serve TLS with the certificate chain in this PEM `FILE`")
	flags.StringVar(&c.TLS.Key, "tls-key", c.TLS.Key, "the PEM `FILE` of the certificate's key")
	flags.StringVar(&c.PathPrefix, "path-prefix", c.PathPrefix, "serve every route under this `PATH`")
	flags.StringVar(&c.Format, "format", c.Format, "send stock loaders this `FORMAT`: json, glb, pbe or the Node server's names (default: as stored)")
	flags.BoolVar(&c.Compress, "compress", c.Compress, "offer permessage-deflate, for slow links")
	flags.BoolVar(&c.Pprof, "pprof", c.Pprof, "serve Go's profiles under /debug/pprof/")
	flags.BoolVar(&c.Static.NoScenarios, "no-scenarios", c.Static.NoScenarios, "do not serve scenario-circle and scenario-straight")
	addKafkaFlags(flags, &c.Kafka)
}

func defaultConfig() server.Config {
	return server.Config{Host: "127.0.0.1", Port: 3000, Data: defaultDataDir()}
}

func (f *serveFlags) addTo(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.file, "config", "", "read settings from this YAML `FILE`")
	flags.StringArrayVar(&f.tokens, "token", nil, "require this `TOKEN`, which has every right (repeatable; also $"+tokenVariable+")")
	flags.StringArrayVar(&f.tokenFiles, "token-file", nil, "the same, read from a `FILE`")
	f.config = defaultConfig()
	bindConfig(flags, &f.config)
	flags.StringArrayVar(&f.rta, "rta", nil, "serve the sessions of the RTA service at this `URL` (repeatable)")
	flags.StringArrayVar(&f.mqtt, "mqtt", nil, "record the MQTT topics at this `URL`, as in mqtt://HOST:1883/rig/%23 (repeatable)")
	flags.StringArrayVar(&f.foxglove, "foxglove", nil, "follow the foxglove_bridge or Foxglove SDK server at this `URL` (repeatable)")
	flags.StringVar(&f.delay, "delay", "0", "pause this many `MILLISECONDS` after each update of a request")
	flags.StringVar(&f.logFormat, "log-format", "text", "write the log as `text` or json")
	flags.CountVarP(&f.verbosity, "verbose", "v", "also log each session and refused request")

	// The Node server's other flags. It never reads the last three either.
	flags.BoolVar(&f.scenarios, "scenarios", true, "")
	flags.Bool("live", false, "")
	flags.Float64("duration", 30, "")
	flags.Float64("hz", 10, "")
	for _, name := range []string{"scenarios", "live", "duration", "hz"} {
		flags.Lookup(name).Hidden = true
	}

	cobra.CheckErr(errors.Join(
		cmd.MarkFlagDirname("directory"), cmd.MarkFlagDirname("data"), cmd.MarkFlagFilename("config", "yaml", "yml"),
		cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions([]string{"json", "glb", "pbe"}, cobra.ShellCompDirectiveNoFileComp)),
		cmd.RegisterFlagCompletionFunc("log-format", cobra.FixedCompletions([]string{"text", "json"}, cobra.ShellCompDirectiveNoFileComp)),
	))
}

// resolve returns the defaults, under the file, under the flags that were given.
func (f *serveFlags) resolve(given *pflag.FlagSet) (config server.Config, err error) {
	config = f.config
	if f.file != "" {
		if config, err = overFile(f.file, given); err != nil {
			return config, err
		}
	}
	for _, address := range f.rta {
		config.RTA = append(config.RTA, server.RTAConfig{URL: address})
	}
	for _, address := range f.mqtt {
		config.MQTT = append(config.MQTT, server.MQTTConfig{URL: address})
	}
	for _, address := range f.foxglove {
		config.Foxglove = append(config.Foxglove, server.FoxgloveConfig{URL: address})
	}
	for _, secret := range f.tokens {
		if secret == "" {
			return config, errors.New("--token is empty")
		}
		config.Tokens = append(config.Tokens, server.Token{Secret: secret})
	}
	for _, file := range f.tokenFiles {
		config.Tokens = append(config.Tokens, server.Token{File: file})
	}
	if os.Getenv(tokenVariable) != "" && !slices.ContainsFunc(config.Tokens, func(t server.Token) bool { return t.Env == tokenVariable }) {
		config.Tokens = append(config.Tokens, server.Token{Env: tokenVariable})
	}
	if given.Changed("scenarios") {
		config.Static.NoScenarios = !f.scenarios
	}
	if given.Changed("delay") {
		config.Delay, err = parseDelay(f.delay)
	}
	if config.Data == "" {
		config.Data = defaultDataDir() // Never the temporary folder that an embedded server would use.
	}
	return config, err
}

// overFile loads a file, and gives the flags again to a set that is bound to the result.
func overFile(path string, given *pflag.FlagSet) (server.Config, error) {
	config := defaultConfig()
	bound := pflag.NewFlagSet("", pflag.ContinueOnError)
	bindConfig(bound, &config)
	err := config.Load(path)
	given.Visit(func(flag *pflag.Flag) {
		target := bound.Lookup(flag.Name)
		if target == nil || err != nil {
			return
		}
		if list, ok := target.Value.(pflag.SliceValue); ok {
			err = list.Replace(append(list.GetSlice(), flag.Value.(pflag.SliceValue).GetSlice()...))
		} else {
			err = target.Value.Set(flag.Value.String())
		}
	})
	return config, err
}

// joinSwitchValues lets the Node server's switches be followed by true or false, as there.
func joinSwitchValues(args []string) (joined []string) {
	for i, arg := range args {
		if i > 0 && (arg == "true" || arg == "false") && (args[i-1] == "--scenarios" || args[i-1] == "--live") {
			joined[len(joined)-1] += "=" + arg
		} else {
			joined = append(joined, arg)
		}
	}
	return joined
}

// parseDelay reads milliseconds, of which under 1 is none as in the Node server, or a duration.
func parseDelay(text string) (time.Duration, error) {
	if milliseconds, err := strconv.ParseFloat(text, 64); err == nil {
		if milliseconds < 1 {
			return 0, nil
		}
		text += "ms"
	}
	delay, err := time.ParseDuration(text)
	if err != nil {
		return 0, fmt.Errorf("--delay: want milliseconds or a duration, got %q", text)
	}
	return delay, nil
}
