package server

import (
	"log/slog"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/limits"
)

// Config says what a server serves. Its YAML form is the --config file.
type Config struct {
	// Directories hold XVIZ folders and telemetry files, and are never written to.
	Directories []string `yaml:"directories"`
	// Data is the folder for recordings and caches.
	Data string `yaml:"data"`
	// Demo adds the simulated demo-lap and demo-rig.
	Demo bool `yaml:"demo"`

	Static    StaticConfig    `yaml:"static"`
	Import    ImportConfig    `yaml:"import"`
	Recording RecordingConfig `yaml:"recording"`
	RTA       []RTAConfig     `yaml:"rta"`
	Kafka     KafkaConfig     `yaml:"kafka"`
	Limits    limits.Limits   `yaml:"limits"`

	// Backends and Sources are a program's own logs and telemetry. Their names come first.
	Backends []backend.Backend `yaml:"-"`
	Sources  []rta.Source      `yaml:"-"`
	// Logger defaults to slog's.
	Logger *slog.Logger `yaml:"-"`
}
