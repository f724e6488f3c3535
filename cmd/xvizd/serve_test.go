package main

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"

	"github.com/xvizd/xvizd/server"
)

func resolveServeFlags(t *testing.T, args ...string) (server.Config, error) {
	t.Helper()
	flags, cmd := &serveFlags{}, &cobra.Command{}
	flags.addTo(cmd)
	if err := cmd.ParseFlags(args); err != nil {
		t.Fatal(err)
	}
	return flags.resolve(cmd.Flags())
}

func TestFlagsWithNoSubcommandMeanServe(t *testing.T) {
	for args, want := range map[string]string{
		"": "", "--help": "--help", "--version": "--version", "dump -v": "dump -v",
		"-d logs": "serve -d logs", "-v": "serve -v", "__complete --de": "__complete serve --de",
	} {
		if got := strings.Join(withSubcommand(strings.Fields(args)), " "); got != want {
			t.Errorf("%q became %q, want %q", args, got, want)
		}
	}
}

func TestNodeServerFlags(t *testing.T) {
	for _, scenarios := range []string{"--scenarios=false", "--scenarios false", "--no-scenarios"} {
		args := "-d a,b --directory c --port 8081 --format JSON_BUFFER --delay 50 --live true --duration 5 --hz 2 -vv " + scenarios
		got, err := resolveServeFlags(t, withSubcommand(strings.Fields(args))[1:]...)
		if err != nil || !slices.Equal(got.Directories, []string{"a,b", "c"}) || got.Port != 8081 || got.Format != "JSON_BUFFER" ||
			got.Delay != 50*time.Millisecond || !got.Static.NoScenarios {
			t.Errorf("%s: got %+v and %v", scenarios, got, err)
		}
	}
	for text, want := range map[string]time.Duration{"0": 0, "0.5": 0, "-1": 0, "1.5": 1500 * time.Microsecond, "2s": 2 * time.Second} {
		if got, err := parseDelay(text); err != nil || got != want {
			t.Errorf("the delay %s: got %v and %v", text, got, err)
		}
	}
}

func TestFlagsOverrideTheFileAndAddToItsLists(t *testing.T) {
	dir := t.TempDir()
	file := filepath.Join(dir, "xvizd.yaml")
	text := "port: 1\nhost: localhost\ndemo: true\ndelay: 1s\ndirectories: [a]\nkafka: {topics: [t1]}\ntokens: [{secret: file}]\n"
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv(tokenVariable, "environment")
	t.Setenv("XVIZD_DATA", dir)
	got, err := resolveServeFlags(t, "--port", "2", "--config", file, "--demo=false", "-d", "b", "--topic", "t2",
		"--token", "flag", "--token-file", "name", "--rta", "http://localhost/1")
	want := server.Config{
		Port: 2, Host: "localhost", Delay: time.Second, Data: dir, Directories: []string{filepath.Join(dir, "a"), "b"},
		Kafka:  server.KafkaConfig{Topics: []string{"t1", "t2"}},
		RTA:    []server.RTAConfig{{URL: "http://localhost/1"}},
		Tokens: []server.Token{{Secret: "file"}, {Secret: "flag"}, {File: "name"}, {Env: tokenVariable}},
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v and %v\nwant %+v", got, err, want)
	}
}

func TestAnEmptyTokenNeverMeansNone(t *testing.T) {
	if _, err := resolveServeFlags(t, "--token", ""); err == nil {
		t.Error("an empty --token was accepted")
	}
}
