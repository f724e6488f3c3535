package server

import (
	"log/slog"
	"time"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/limits"
)

// Config says what a server serves. Its YAML form is the --config file.
type Config struct {
	// Directories hold XVIZ folders and telemetry files, and are never written to.
	Directories []string `yaml:"directories"`
	// Data is the folder for recordings and caches. If empty, a temporary one is
	// used, and removed by Close.
	Data string `yaml:"data"`
	// DBC names the DBC files that decode CAN logs, where no import rule names any.
	DBC []string `yaml:"dbc"`
	// Demo adds the simulated demo-lap and demo-rig.
	Demo bool `yaml:"demo"`

	// Host and Port are where [Listen] listens: by default on 127.0.0.1, at any free port.
	Host string    `yaml:"host"`
	Port int       `yaml:"port"`
	TLS  TLSConfig `yaml:"tls"`
	// PathPrefix is put before every route, for a proxy that does not strip it.
	PathPrefix string `yaml:"path_prefix"`

	// Tokens, if there are any, guard every route but health and the viewer's files.
	Tokens []Token `yaml:"tokens"`
	// AllowAnonymous permits listening beyond loopback with no token.
	AllowAnonymous bool `yaml:"allow_anonymous"`
	// AllowOrigins holds globs of the web origins that may use the server, beside
	// its own and those on loopback.
	AllowOrigins []string `yaml:"allow_origins"`
	// AllowHosts holds globs of further names that a loopback server answers to.
	AllowHosts []string `yaml:"allow_hosts"`

	// Profiles holds options documents by name. Each builds on the one named default.
	Profiles map[string]Profile `yaml:"profiles"`
	// Format is json, glb or pbe, for clients that state neither a version nor a
	// format. If empty, they get stored frames as they are and the rest as GLB.
	Format string `yaml:"format"`
	// Delay is a pause after each update of a transform_log.
	Delay time.Duration `yaml:"delay"`
	// Compress offers permessage-deflate to viewers.
	Compress bool `yaml:"compress"`
	// Pprof serves Go's profiles under /debug/pprof/.
	Pprof bool `yaml:"pprof"`

	Static    StaticConfig     `yaml:"static"`
	Import    ImportConfig     `yaml:"import"`
	Recording RecordingConfig  `yaml:"recording"`
	RTA       []RTAConfig      `yaml:"rta"`
	Kafka     KafkaConfig      `yaml:"kafka"`
	MQTT      []MQTTConfig     `yaml:"mqtt"`
	Foxglove  []FoxgloveConfig `yaml:"foxglove"`
	Alarms    []AlarmRule      `yaml:"alarms"`
	// Limits that are zero take their defaults.
	Limits limits.Limits `yaml:"limits"`

	// Backends and Sources are a program's own logs and telemetry. Their names come first.
	Backends []backend.Backend `yaml:"-"`
	Sources  []rta.Source      `yaml:"-"`
	// Logger defaults to slog's.
	Logger *slog.Logger `yaml:"-"`
}

// Profile is an options document, with the keys that [backend.Options] has in JSON.
type Profile map[string]any

// TLSConfig names the PEM files of a certificate chain and its key.
type TLSConfig struct {
	Cert string `yaml:"cert"`
	Key  string `yaml:"key"`
}

// Token grants rights to the holders of a secret. Set one of Secret, File and Env.
type Token struct {
	Secret string `yaml:"secret"`
	// File and Env name a file or an environment variable that holds the secret.
	File string `yaml:"file"`
	Env  string `yaml:"env"`
	// Read and Ingest hold globs of the logs that may be read, and written. If both
	// are nil, the token has every right.
	Read   []string `yaml:"read"`
	Ingest []string `yaml:"ingest"`
}
